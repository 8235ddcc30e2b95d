"""Which strategies may be called the best."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from backtester.analysis.statistics import is_ruined
from backtester.record import Record, StrategyInfo

SELECTED = "selected"
# Nobody can choose these, so a sweep over them is a stress test and not a contest.
COSTS = ("cost_bps", "fixed_fee", "slippage_bps", "fee", "short_fee", "margin_rate", "delisting_loss")


def ranked(record: Record) -> list[str]:
    """By Sharpe ratio, but variants that only assume lower costs come after the rest, and the ruined last."""
    cheaper = undercharged(record)
    return sorted(record.labels, key=lambda own: (is_ruined(record.returns[own].to_numpy()), own in cheaper))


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
    siblings: dict[str, list[StrategyInfo]] = {}
    for own in ran:
        rest = sorted((name, repr(value)) for name, value in own.settings.items() if name not in COSTS)
        siblings.setdefault(repr((own.spec, own.description, rest)), []).append(own)

    def charges(own: StrategyInfo) -> list[float]:
        return [_level(record.info.setting(own.label, name)) for name in COSTS]

    dearest = {own.label: max(group, key=charges) for group in siblings.values() for own in group}
    return {own.label: dearest[own.label].label for own in ran if charges(own) < charges(dearest[own.label])}


def _level(cost: Any) -> float:
    """Costs by asset are compared by their mean."""
    if isinstance(cost, Mapping):
        return float(np.mean([*cost.values()] or [0.0]))
    return float(cost) if isinstance(cost, int | float) else 0.0
