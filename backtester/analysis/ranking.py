"""Which strategies may be called the best."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from backtester.analysis.statistics import is_ruined
from backtester.record import SELECTED, Record
from backtester.settings import cost_levels

# Nobody can choose these, so a sweep over them is a stress test and not a contest.
COSTS = (
    "cost_bps",
    "fixed_fee",
    "slippage_bps",
    "fee",
    "short_fee",
    "margin_rate",
    "delisting_loss",
    "impact",
)
# Weights that stray by less than this share of their size, on average, never change.
_STILL = 0.01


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


def has_fixed_weights(record: Record, label: str) -> bool:
    """Whether it is a mix, asks for the same weights each time, or buys once and holds."""
    listed = record.info.strategy(label)
    if listed.fixed_weights or listed.origin == "mix":
        return True
    turnovers = record.windows["turnover"][record.windows["strategy"] == label]
    weights = record.weights[record.weights["strategy"] == label]
    wide = weights.pivot(index="date", columns="asset", values="weight").fillna(0.0).to_numpy()
    if not wide.size:
        return True
    gross = np.abs(wide).sum(axis=1).mean()
    after_buying = turnovers[turnovers > 0][1:].sum() / record.calendar.years
    # The median lets a few rows differ, as when one of its assets is missing for a while.
    distance = np.abs(wide - np.median(wide, axis=0)).sum(axis=1).mean()
    return bool(min(distance, after_buying) <= _STILL * gross)


def origin_of(record: Record, label: str) -> str:
    return record.info.strategy(label).origin


def selection(record: Record) -> str | None:
    """The label of the strategy that `select` added, if any."""
    return SELECTED if record.info.settings.get("select") and SELECTED in record.returns else None


def undercharged(record: Record) -> dict[str, str]:
    """Each strategy that the run also tried at higher costs, with the label of the dearest such variant."""
    ran = [own for own in record.info.strategies if own.label in record.returns]
    siblings: dict[str, list[str]] = {}
    for own in ran:
        rest = sorted((name, repr(value)) for name, value in own.settings.items() if name not in COSTS)
        # Two tables, mixes or Python functions may have one name, so only their entries tell them apart.
        entry = own.family if own.origin in ("table", "mix", "python") else ""
        siblings.setdefault(repr((own.spec, own.description, entry, rest)), []).append(own.label)

    costs = {own.label: charges(partial(record.info.setting, own.label)) for own in ran}
    dearest = {label: max(group, key=costs.__getitem__) for group in siblings.values() for label in group}
    return {label: dearest[label] for label in costs if costs[label] < costs[dearest[label]]}


def charges(setting: Callable[[str], Any]) -> list[float]:
    """A key to sort strategies from cheap to dear."""
    return [cost_level(setting(name)) for name in COSTS]


def cost_level(cost: object) -> float:
    """Costs by asset count by their mean, and a dated or unset rate as 0."""
    return float(np.mean(cost_levels(cost))) if isinstance(cost, int | float | dict) else 0.0
