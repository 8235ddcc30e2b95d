"""The portfolios that a set of rules allows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from backtester.arrays import Bools, Floats, Ints
from backtester.solver.limits.impact import impact_costs
from backtester.solver.limits.rules import (
    Bounds,
    Cap,
    Holdings,
    Linear,
    Position,
    RiskLimit,
    Rule,
    Turnover,
)

# A limit counts as met when it is broken by no more than this share of wealth.
SLACK = 1e-9
# Solvers leave dust where they mean zero.
DUST = 1e-11

Kind = TypeVar("Kind", bound=Rule)


@dataclass(frozen=True)
class Region:
    """Σx = budget, with shorts that total at most `max_short`, under the rules.

    Turnover is measured from `held`, plus `sold`, the size of the holdings that have left the universe.
    Each unit traded takes `trading_cost` off the objective, which is one rate or one for each asset.
    A trade of z takes a further `impact` × |z|^1.5. `sunk` is what both take for `sold`.
    """

    held: Floats
    rules: tuple[Rule, ...] = ()
    sold: float = 0.0
    trading_cost: Floats | float = 0.0
    budget: float = 1.0
    max_short: float = 0.0
    sunk: float = 0.0
    impact: Floats | float = 0.0

    @property
    def size(self) -> int:
        return len(self.held)

    @property
    def max_long(self) -> float:
        return self.budget + self.max_short

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        return [rule for rule in self.rules if isinstance(rule, kind)]

    def adding(self, *rules: Rule) -> "Region":
        return replace(self, rules=self.rules + rules)

    def without(self, *kinds: type[Rule]) -> "Region":
        return replace(self, rules=tuple(rule for rule in self.rules if not isinstance(rule, kinds)))

    def with_floor(self, mean: Floats, floor: float, name: str = "") -> "Region":
        # Scaled to the size of a share, so that SLACK means the same whatever the returns' unit.
        unit = float(np.abs(mean).max()) or 1.0
        # A floor that is out of reach stays so, at a size that HiGHS does not take for infinity.
        scaled = min(floor / unit, 1e9)
        # This keeps a floor at the very highest mean from being lost to rounding.
        scaled -= 1e-13
        return self.adding(Linear(name or f"min_return {floor:g}", -mean / unit, -scaled))

    @cached_property
    def lower(self) -> Floats:
        lower = np.full(self.size, 0.0 - min(self.max_short, self._largest))
        for rule in self.of_kind(Bounds):
            lower[rule.assets] = np.maximum(lower[rule.assets], rule.lower)
        return lower

    @cached_property
    def upper(self) -> Floats:
        upper = np.full(self.size, min(self.max_long, self._largest))
        for rule in self.of_kind(Bounds):
            upper[rule.assets] = np.minimum(upper[rule.assets], rule.upper)
        return upper

    @property
    def _largest(self) -> float:
        return min([np.inf, *(cap.limit for cap in self.of_kind(Cap) if cap.largest == 1)])

    @property
    def required(self) -> Bools:
        """The assets whose bounds do not allow 0."""
        return (self.lower > 0) | (self.upper < 0)

    @cached_property
    def resting_weights(self) -> Floats:
        """Where most assets stay: at 0, or as they are held if trading is limited or priced."""
        return self.held if self.counts_turnover else np.zeros(self.size)

    @cached_property
    def limits_shorts(self) -> bool:
        """Whether the bounds alone would allow more shorts than `max_short`."""
        return self.max_short > 0 and bool(np.minimum(self.lower, 0.0).sum() < -self.max_short)

    @cached_property
    def sum_caps(self) -> list[Cap]:
        """The caps that are not plain bounds."""
        gross = self.max_long + self.max_short
        return [cap for cap in self.of_kind(Cap) if cap.largest > 1 and cap.limit < gross]

    @cached_property
    def risk_limits(self) -> list[RiskLimit]:
        return self.of_kind(RiskLimit)

    @cached_property
    def max_turnover(self) -> float:
        return min([np.inf, *(rule.limit for rule in self.of_kind(Turnover))])

    @cached_property
    def max_holdings(self) -> int:
        return min([self.size, *(rule.limit for rule in self.of_kind(Holdings))])

    @cached_property
    def min_position(self) -> float:
        return max([0.0, *(rule.least for rule in self.of_kind(Position))])

    @property
    def needs_integers(self) -> bool:
        return self.max_holdings < self.size or self.min_position > 0

    @cached_property
    def rates(self) -> Floats:
        return np.full(self.size, self.trading_cost)

    @cached_property
    def impacts(self) -> Floats:
        return np.full(self.size, self.impact)

    @cached_property
    def has_impact(self) -> bool:
        return bool(self.impacts.any())

    @cached_property
    def has_costs(self) -> bool:
        return bool(self.sunk or self.rates.any() or self.has_impact)

    @property
    def counts_turnover(self) -> bool:
        return self.has_costs or self.max_turnover < np.inf

    def at_cost(self, times: float) -> "Region":
        """With the cost of trading multiplied by `times`; 0 makes trading free."""
        return replace(
            self, trading_cost=self.trading_cost * times, sunk=self.sunk * times, impact=self.impact * times
        )

    def continuous(self) -> "Region":
        """Without the rules that need integers."""
        return self.without(Holdings, Position)

    def holding(self, sides: Floats, *, only: bool = True) -> "Region":
        """The continuous region that is long where `sides` is positive, and short where it is negative.

        The sides matter only under a least position. With `only`, nothing else is held.
        """
        least = self.min_position or -np.inf
        rules = [
            Bounds("min_position", np.flatnonzero(sides > 0), least, np.inf),
            Bounds("min_position", np.flatnonzero(sides < 0), -np.inf, -least),
            Bounds("max_holdings", np.flatnonzero((sides == 0) & only), 0.0, 0.0),
        ]
        return self.continuous().adding(*rules)

    def subset(self, assets: Ints) -> "Region":
        """The same region with all other assets at 0. Their bounds must allow that."""
        left = np.abs(self.held)
        left[assets] = 0.0
        return Region(
            held=self.held[assets],
            rules=tuple(rule.subset(assets, self.size) for rule in self.rules),
            sold=self.sold + float(left.sum()),
            trading_cost=self.rates[assets],
            budget=self.budget,
            max_short=self.max_short,
            sunk=self.sunk + self.cost_of_trades(left),
            impact=self.impacts[assets],
        )

    def cost(self, weights: Floats) -> float:
        return self.cost_of_trades(weights - self.held) + self.sunk if self.has_costs else 0.0

    def cost_of_trades(self, trades: Floats) -> float:
        cost = float(self.rates @ np.abs(trades))
        if self.has_impact:
            cost += float(impact_costs(self.impacts, trades).sum())
        return cost

    def turnover(self, weights: Floats) -> float:
        return float(np.abs(weights - self.held).sum()) + self.sold

    def allows(self, weights: Floats) -> bool:
        excess = [
            abs(weights.sum() - self.budget),
            (self.lower - weights).max(),
            (weights - self.upper).max(),
            *(rule.coefficients @ weights - rule.limit for rule in self.of_kind(Linear)),
            *(np.sort(np.abs(weights))[-cap.largest :].sum() - cap.limit for cap in self.sum_caps),
        ]
        if self.limits_shorts:
            excess.append(-weights[weights < 0].sum() - self.max_short)
        if self.counts_turnover:
            excess.append(self.turnover(weights) - self.max_turnover)
        if self.needs_integers:
            sizes = np.abs(weights[weights != 0])
            excess += [len(sizes) - self.max_holdings, self.min_position - sizes.min(initial=np.inf)]
        for rule in self.risk_limits:
            excess.append((rule.deviation(weights) - rule.limit) / rule.scenarios.scale)
        return bool(np.max(excess) <= SLACK)

    def tidy(self, weights: Floats, dust: float = DUST) -> Floats:
        """A solver's weights, put exactly at 0 or a bound where they nearly are, and with the right sum."""
        weights = np.minimum(np.maximum(weights, self.lower), self.upper)
        sizes = np.abs(weights)
        movable = sizes
        for mark in self._snap_points:
            near = np.abs(weights - mark) <= dust
            weights = np.where(near, mark, weights)
            movable = np.where(near, 0.0, movable)
        missing = self.budget - weights.sum()
        if movable.sum() < 1e4 * abs(missing):
            movable = sizes * (weights != 0)
        return np.asarray(weights + movable * (missing / (movable.sum() or 1.0)))

    @cached_property
    def _snap_points(self) -> list[Floats]:
        """Where optimal weights tend to rest."""
        marks = [self.held] if self.counts_turnover else []
        marks += [self.upper, self.lower]
        if self.lower.any():
            marks.append(np.zeros(self.size))
        return marks

    def best_corner(self, worth: Floats) -> Floats:
        """The portfolio of the most worth under the budget, the bounds and `max_short` alone."""
        order = np.argsort(-worth)
        corner = _filled(order, self.lower, self.upper, self.budget)
        if self.limits_shorts and corner[corner < 0].sum() < -self.max_short:
            longs = _filled(order, self.lower.clip(0.0), self.upper.clip(0.0), self.max_long)
            shorts = _filled(order[::-1], (-self.upper).clip(0.0), (-self.lower).clip(0.0), self.max_short)
            return longs - shorts
        return corner


def _filled(order: Ints, least: Floats, most: Floats, total: float) -> Floats:
    """Each takes as much as it may, in this order, until the total is reached."""
    room = (most - least)[order]
    amounts = least.copy()
    taken_before = np.cumsum(room) - room
    left = np.maximum(total - least.sum() - taken_before, 0.0)
    amounts[order] += np.minimum(left, room)
    return amounts
