"""Which strategies may be called the best."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from backtester.analysis.statistics import is_ruined
from backtester.record import SELECTED, Record
from backtester.settings import cost_levels

# Nobody can choose these, so a sweep over them is a stress test and not a contest.
COSTS = ("cost_bps", "fixed_fee", "slippage_bps", "fee", "short_fee", "margin_rate", "delisting_loss")


def ranked(record: Record) -> list[str]:
    """By Sharpe ratio, but the ruined come after the rest, and variants that only assume lower costs last."""
    cheaper = undercharged(record)
    return sorted(record.labels, key=lambda own: (own in cheaper, is_ruined(record.returns[own].to_numpy())))


def rivals(record: Record) -> list[str]:
    """The strategies that one could choose between, best first."""
    left_out = {*undercharged(record), selection(record)}
    return [
        label
        for label in record.labels
        if label not in left_out and not is_ruined(record.returns[label].to_numpy())
    ]


def selection(record: Record) -> str | None:
    """The label of the strategy that `select` added, if any."""
    return SELECTED if record.info.settings.get("select") and SELECTED in record.returns else None


def undercharged(record: Record) -> dict[str, str]:
    """Each strategy that the run also tried at higher costs, with the label of the dearest such variant."""
    ran = [own for own in record.info.strategies if own.label in record.returns]
    siblings: dict[str, list[str]] = {}
    for own in ran:
        rest = sorted((name, repr(value)) for name, value in own.settings.items() if name not in COSTS)
        siblings.setdefault(repr((own.spec, own.description, rest)), []).append(own.label)

    costs = {own.label: charges(partial(record.info.setting, own.label)) for own in ran}
    dearest = {label: max(group, key=costs.__getitem__) for group in siblings.values() for label in group}
    return {label: dearest[label] for label in costs if costs[label] < costs[dearest[label]]}


def charges(setting: Callable[[str], Any]) -> list[float]:
    """A key to sort strategies from cheap to dear."""
    return [cost_level(setting(name)) for name in COSTS]


def cost_level(cost: object) -> float:
    """Costs by asset count by their mean, and a dated or unset rate as 0."""
    return float(np.mean(cost_levels(cost))) if isinstance(cost, int | float | dict) else 0.0
