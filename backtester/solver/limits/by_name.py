"""A run's limits, by asset name, and their region for one window's universe."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from backtester.arrays import Floats, Names
from backtester.settings.ranges import EVERY, Range, spelled
from backtester.solver.limits.region import SLACK, Region
from backtester.solver.limits.rules import Bounds, Cap, Holdings, Linear, Position, Rule, Turnover


@dataclass(frozen=True)
class Limits:
    """A bound named "*" holds for each asset or group that has none of its own."""

    min_return: float | None = 0.0
    caps: Mapping[int, float] = field(default_factory=dict)
    bounds: Mapping[str, Range] = field(default_factory=dict)
    groups: Mapping[str, str] = field(default_factory=dict)
    group_bounds: Mapping[str, Range] = field(default_factory=dict)
    max_turnover: float | None = None
    max_holdings: int | None = None
    min_position: float | None = None
    trading_cost: float = 0.0

    def region(
        self, assets: Names, held: Floats, sold: float = 0.0, budget: float = 1.0
    ) -> tuple[Region, list[str]]:
        """All limits but the floor, which needs the scenarios; and a note for each that had to give way."""
        names = [str(asset) for asset in assets] if self.bounds or self.group_bounds else []
        rules: list[Rule] = [Cap(f"cap {k}={limit:g}", k, limit) for k, limit in sorted(self.caps.items())]
        rules += self._asset_rules(names) + self._group_rules(names)
        notes = [
            f"The lower bound on {asset} was not applied: it is not in this window's universe."
            for asset, (lower, _) in self.bounds.items()
            if lower and lower > 0 and asset != EVERY and asset not in names
        ]
        if self.max_turnover is not None:
            forced = sold + abs(budget - float(held.sum()))
            if forced > self.max_turnover + SLACK:
                cause = (
                    "investing cash and replacing assets that may not be held"
                    if held.any() or sold
                    else "buying from cash"
                )
                notes.append(f"max_turnover {self.max_turnover:g} was raised to {forced:.4g} for {cause}.")
            rules.append(Turnover(f"max_turnover {self.max_turnover:g}", max(self.max_turnover, forced)))
        if self.max_holdings is not None:
            rules.append(Holdings(f"max_holdings {self.max_holdings}", self.max_holdings))
        if self.min_position:
            rules.append(Position(f"min_position {self.min_position:g}", self.min_position))
        return Region(held, tuple(rules), sold, self.trading_cost, budget), notes

    def _asset_rules(self, names: list[str]) -> list[Rule]:
        keys = np.array([name if name in self.bounds else EVERY for name in names], dtype=object)
        return [
            Bounds(f"bound {key}={spelled(ends)}", np.flatnonzero(keys == key), *_closed(ends))
            for key, ends in self.bounds.items()
        ]

    def _group_rules(self, names: list[str]) -> list[Rule]:
        rules: list[Rule] = []
        for group in sorted(set(self.groups.values())):
            lower, upper = _closed(
                self.group_bounds.get(group) or self.group_bounds.get(EVERY) or (None, None)
            )
            members = np.array([self.groups.get(name) == group for name in names], dtype=np.float64)
            if lower > 0:
                rules.append(Linear(f"group {group} at least {lower:g}", -members, -lower))
            if upper < 1:
                rules.append(Linear(f"group {group} at most {upper:g}", members, upper))
        return rules


def _closed(ends: Range) -> tuple[float, float]:
    lower, upper = ends
    return -np.inf if lower is None else lower, np.inf if upper is None else upper
