"""A ceiling on CVaR as rows of a program, with variables only for the scenarios that need them."""

import numpy as np

from backtester.arrays import Floats
from backtester.solver.limits.inequalities import Inequalities
from backtester.solver.ranking import smallest, tail_mean, worst_first
from backtester.solver.scenarios import Scenarios

# While the CVaR is further than this above the ceiling, in units of a typical return, cuts alone are added.
_FAR = 2e-3
_MOST_CUTS = 25
# A tail of so few scenarios is quicker to take whole than to approach by cuts.
_SHORT_TAIL = 40


class CVaRCeiling:
    """The rows are always a relaxation: each is true of every portfolio under the ceiling.

    Cuts, one for the tail of each portfolio seen, bring the search near the optimum. There, scenarios
    near the VaR get a variable each, those deep in the tail share one, and the others are left out.
    """

    def __init__(self, scenarios: Scenarios, beta: float, ceiling: float, resting_weights: Floats) -> None:
        self._resting_weights = resting_weights
        self._scenarios = scenarios
        self._beta = beta
        self._ceiling = ceiling
        self._cuts: list[Floats] = []
        self._near, self._deep = np.zeros((2, len(scenarios)), dtype=bool)

    def include_all_scenarios(self) -> None:
        self._near[:] = True

    def tighten_if_near(self, weights: Floats) -> None:
        """A portfolio that only just meets the ceiling is likely to be near the optimum."""
        scenarios = self._scenarios
        loss = -tail_mean(scenarios.returns @ weights, scenarios.probabilities, self._beta)
        if loss > self._ceiling - _FAR * scenarios.scale:
            self.tighten_at(weights, closely=True)

    def tighten_at(self, weights: Floats, *, closely: bool = False) -> bool:
        """Add what makes the rows exact at this portfolio, or nearer to it. False if they are already."""
        scenarios = self._scenarios
        chances = self._scenarios.probabilities
        # About one scenario ties at the VaR for each weight that is free to move.
        outcomes = scenarios.returns @ weights
        width = 10 + int((weights != self._resting_weights).sum())
        order = worst_first(outcomes, chances, self._beta, spare=width)
        shares = np.diff(np.minimum(np.cumsum(chances[order]) / self._beta, 1.0), prepend=0.0)
        edge = int(np.flatnonzero(shares)[-1])
        excess = -float(shares @ outcomes[order]) - self._ceiling
        self._cuts.append(scenarios.weighted_sum(order, shares))
        if not self._near.any():
            far = excess > _FAR * scenarios.scale and len(self._cuts) < _MOST_CUTS
            if closely or edge <= _SHORT_TAIL or not far:
                self._near[order[max(0, edge - width) : edge + width + 1]] = True
                self._deep[order[: max(0, edge - width)]] = True
            return True
        margins = outcomes - outcomes[order[edge]]
        on_wrong_side = np.where(self._deep, margins >= 0, margins <= 0)
        wrong = np.flatnonzero(~self._near & on_wrong_side)
        batch = max(width, int(self._near.sum()) // 2)
        wrong = wrong[smallest(-np.abs(margins[wrong]), batch)]
        self._near[wrong] = True
        self._deep[wrong] = False
        return bool(wrong.size)

    def impose(self, limits: Inequalities) -> None:
        """(1/β)·Σp·d − v ≤ z and d ≥ v − y."""
        scenarios = self._scenarios
        most = self._ceiling / self._scenarios.scale
        if self._cuts:
            rows = limits.add_rows(-np.inf, np.full(len(self._cuts), most))
            limits.enter(rows[:, None], limits.shares, np.array(self._cuts) / -scenarios.scale)
        if not self._near.any():
            return
        returns = scenarios.returns[self._near]
        chances = scenarios.probabilities[self._near]
        deep = np.flatnonzero(self._deep)
        if deep.size:
            mass = scenarios.probabilities[deep]
            returns = np.vstack([returns, scenarios.weighted_sum(deep, mass / mass.sum())])
            chances = np.append(chances, mass.sum())
        var = limits.add_columns(np.zeros(1), -np.inf, np.inf)
        shortfalls = limits.add_columns(np.zeros(len(chances)), 0.0, np.inf)
        rows = limits.add_rows(-np.inf, np.zeros(len(chances)))
        limits.enter(
            rows[:, None],
            np.append(limits.shares, var),
            np.c_[returns / -scenarios.scale, np.ones(len(rows))],
        )
        limits.enter(rows, shortfalls, -1.0)
        total = limits.add_rows(-np.inf, np.array([most]))
        limits.enter(total, np.append(var, shortfalls), np.append(-1.0, chances / self._beta))
