"""The portfolios that a set of rules allows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.limits.rules import Bounds, Cap, Holdings, Linear, Position, Rule, Turnover

# A limit counts as met when it is broken by no more than this share of wealth.
SLACK = 1e-9
# Solvers leave dust where they mean zero.
DUST = 1e-11

Kind = TypeVar("Kind", bound=Rule)


@dataclass(frozen=True)
class Region:
    """x ≥ 0 and Σx = budget, under the rules.

    Turnover is measured from `held`, plus `sold`, the holdings that have left the universe. Each unit
    of it takes `trading_cost` off the objective.
    """

    held: Floats
    rules: tuple[Rule, ...] = ()
    sold: float = 0.0
    trading_cost: float = 0.0
    budget: float = 1.0

    @property
    def size(self) -> int:
        return len(self.held)

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        return [rule for rule in self.rules if isinstance(rule, kind)]

    def adding(self, *rules: Rule) -> "Region":
        return replace(self, rules=self.rules + rules)

    def with_floor(self, mean: Floats, floor: float) -> "Region":
        # Scaled to the size of a share, so that SLACK means the same whatever the returns' unit.
        # The last term keeps a floor at the very highest mean from being lost to rounding.
        unit = float(np.abs(mean).max()) or 1.0
        return self.adding(Linear(f"min_return {floor:g}", -mean / unit, 1e-13 - floor / unit))

    @cached_property
    def lower(self) -> Floats:
        lower = np.zeros(self.size)
        for rule in self.of_kind(Bounds):
            lower[rule.assets] = np.maximum(lower[rule.assets], rule.lower)
        return lower

    @cached_property
    def upper(self) -> Floats:
        upper = np.full(self.size, min([1.0, *(cap.limit for cap in self.of_kind(Cap) if cap.largest == 1)]))
        for rule in self.of_kind(Bounds):
            upper[rule.assets] = np.minimum(upper[rule.assets], rule.upper)
        return upper

    @cached_property
    def sum_caps(self) -> list[Cap]:
        """The caps that are not plain upper bounds."""
        return [cap for cap in self.of_kind(Cap) if cap.largest > 1 and cap.limit < self.budget]

    @property
    def max_turnover(self) -> float:
        return min([np.inf, *(rule.limit for rule in self.of_kind(Turnover))])

    @property
    def max_holdings(self) -> int:
        return min([self.size, *(rule.limit for rule in self.of_kind(Holdings))])

    @property
    def min_position(self) -> float:
        return max([0.0, *(rule.least for rule in self.of_kind(Position))])

    @property
    def needs_integers(self) -> bool:
        return self.max_holdings < self.size or self.min_position > 0

    @property
    def counts_turnover(self) -> bool:
        return self.trading_cost > 0 or self.max_turnover < np.inf

    def continuous(self) -> "Region":
        """Without the rules that need integers."""
        return replace(self, rules=tuple(r for r in self.rules if not isinstance(r, Holdings | Position)))

    def subset(self, assets: Ints) -> "Region":
        """The same region with all other assets at 0. Their lower bounds must allow that."""
        rules: list[Rule] = []
        for rule in self.rules:
            if isinstance(rule, Bounds):
                rules.append(replace(rule, assets=np.flatnonzero(np.isin(assets, rule.assets))))
            elif isinstance(rule, Linear):
                rules.append(replace(rule, coefficients=rule.coefficients[assets]))
            else:
                rules.append(rule)
        sold = self.sold + float(np.delete(self.held, assets).sum())
        return replace(self, held=self.held[assets], rules=tuple(rules), sold=sold)

    def turnover(self, weights: Floats) -> float:
        return float(np.abs(weights - self.held).sum()) + self.sold

    def allows(self, weights: Floats) -> bool:
        excess = [
            abs(weights.sum() - self.budget),
            (self.lower - weights).max(),
            (weights - self.upper).max(),
            *(rule.coefficients @ weights - rule.limit for rule in self.of_kind(Linear)),
            *(np.sort(weights)[-cap.largest :].sum() - cap.limit for cap in self.sum_caps),
        ]
        if self.counts_turnover:
            excess.append(self.turnover(weights) - self.max_turnover)
        if self.needs_integers:
            positions = weights[weights > 0]
            excess += [len(positions) - self.max_holdings, self.min_position - positions.min(initial=1.0)]
        return bool(np.max(excess) <= SLACK)

    def tidy(self, weights: Floats) -> Floats:
        """A solver's weights without their dust."""
        weights = np.where(weights > DUST, weights, 0.0)
        return weights * (self.budget / weights.sum()) if weights.any() else weights
