"""A run's limits, by asset name, and their region for one window's universe."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from backtester.arrays import Floats, Names
from backtester.settings import EVERY, Draws, Range, spelled
from backtester.solver.by_asset import texts_of
from backtester.solver.limits.region import SLACK, Region
from backtester.solver.limits.rules import Bounds, Cap, Holdings, Linear, Position, Rule, Turnover


@dataclass(frozen=True)
class Limits:
    """A bound named "*" holds for each asset or group that has none of its own.

    `trading_cost` is one rate, or one for each asset of the universe.
    """

    min_return: float | None = 0.0
    caps: Mapping[int, float] = field(default_factory=dict)
    bounds: Mapping[str, Range] = field(default_factory=dict)
    groups: Mapping[str, str] = field(default_factory=dict)
    group_bounds: Mapping[str, Range] = field(default_factory=dict)
    max_turnover: float | None = None
    max_holdings: int | None = None
    min_position: float | None = None
    trading_cost: Floats | float = 0.0
    max_short: float = 0.0
    budget: float = 1.0
    relative: bool = False
    max_tracking_error: float | None = None
    draws: Draws | None = None
    max_volatility: float | None = None
    max_active: float | None = None
    max_group_active: float | None = None

    @property
    def moves_weights(self) -> bool:
        """Whether any limit can move a strategy's own weights."""
        rules = (
            self.min_return,
            self.caps,
            self.bounds,
            self.group_bounds,
            self.max_holdings,
            self.min_position,
        )
        ceilings = (
            self.max_turnover,
            self.max_tracking_error,
            self.max_volatility,
            self.max_active,
            self.max_group_active,
        )
        return any(rules) or any(ceiling is not None for ceiling in ceilings)

    @property
    def counts_turnover(self) -> bool:
        return self.max_turnover is not None or bool(np.any(self.trading_cost))

    @property
    def index_flag(self) -> str | None:
        """A setting that needs the index's returns, if there is one."""
        if self.max_tracking_error is not None:
            return "--max-tracking-error"
        return "--relative" if self.relative else None

    def region(
        self, assets: Names, held: Floats, sold: float = 0.0, budget: float | None = None
    ) -> tuple[Region, list[str]]:
        """All limits but those that need the scenarios, without costs; and a note for each that gave way."""
        if budget is None:
            budget = self.budget
        goes_by_name = self.bounds.keys() - {EVERY} or self.group_bounds
        names = texts_of(assets) if goes_by_name else [EVERY] * len(assets)
        rules: list[Rule] = []
        for largest, limit in sorted(self.caps.items()):
            rules.append(Cap(f"cap {largest}={limit:g}", largest, limit))
        rules += asset_rules(self.bounds, names, "bound") + self._group_rules(names, budget)
        notes = self.lapsed_bounds(names)
        if self.max_turnover is not None:
            forced = sold + self._unavoidable(held, budget)
            if forced > self.max_turnover + SLACK:
                cause = self._why_unavoidable(held, sold)
                notes.append(f"max_turnover {self.max_turnover:g} was raised to {forced:.4g} for {cause}.")
            rules.append(Turnover(f"max_turnover {self.max_turnover:g}", max(self.max_turnover, forced)))
        if self.max_holdings is not None:
            rules.append(Holdings(f"max_holdings {self.max_holdings}", self.max_holdings))
        if self.min_position:
            rules.append(Position(f"min_position {self.min_position:g}", self.min_position))
        region = Region(held=held, rules=tuple(rules), sold=sold, budget=budget, max_short=self.max_short)
        return region, notes

    def lapsed_bounds(self, names: list[str]) -> list[str]:
        """A note for each bound that requires an asset outside the universe."""
        notes = []
        for asset, ends in self.bounds.items():
            lower, upper = _closed(ends)
            if not lower <= 0 <= upper and asset != EVERY and asset not in names:
                end = "lower" if lower > 0 else "upper"
                notes.append(
                    f"The {end} bound on {asset} was not applied: it is not in this window's universe."
                )
        return notes

    def _why_unavoidable(self, held: Floats, sold: float) -> str:
        if not (held.any() or sold):
            return "buying from cash"
        cause = "investing cash and replacing assets that may not be held"
        if self.max_short:
            cause += ", or covering shorts that have grown too large"
        return cause

    def _unavoidable(self, held: Floats, budget: float) -> float:
        """The least turnover that brings the weights to the budget and the shorts within their limit."""
        cover = max(0.0, -float(held[held < 0].sum()) - self.max_short)
        return cover + abs(budget - float(held.sum()) - cover)

    def _group_rules(self, names: list[str], budget: float) -> list[Rule]:
        if not self.group_bounds:
            return []
        rules: list[Rule] = []
        for group in sorted(set(self.groups.values())):
            ends = self.group_bounds.get(group) or self.group_bounds.get(EVERY) or (None, None)
            lower, upper = _closed(ends)
            members = np.array([self.groups.get(name) == group for name in names], dtype=np.float64)
            if lower > -self.max_short:
                rules.append(Linear(f"group {group} at least {lower:g}", -members, -lower))
            if upper < budget + self.max_short:
                rules.append(Linear(f"group {group} at most {upper:g}", members, upper))
        return rules


def asset_rules(bounds: Mapping[str, Range], names: list[str], called: str) -> list[Rule]:
    if bounds.keys() <= {EVERY}:
        keys = np.full(len(names), EVERY)
    else:
        keys = np.array([name if name in bounds else EVERY for name in names], dtype=object)
    return [
        Bounds(f"{called} {key}={spelled(ends)}", np.flatnonzero(keys == key), *_closed(ends))
        for key, ends in bounds.items()
    ]


def _closed(ends: Range) -> tuple[float, float]:
    lower, upper = ends
    return -np.inf if lower is None else lower, np.inf if upper is None else upper
