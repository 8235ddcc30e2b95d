"""Moves for a sloping spectrum on few scenarios: each one's weight is a column, and cuts hold them in.

No set of scenarios may weigh more than the spectrum gives to as many of the worst. Only the sets that a
solve shows to matter get rows. Unlike bands, this copes with an optimum that ties a hundred scenarios.
"""

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.linear.dual import RestrictedDual
from backtester.solver.linear.moves import Ties, TooManyMoves
from backtester.solver.measures.curve import Curve
from backtester.solver.problem import Point
from backtester.solver.ranking import smallest
from backtester.solver.scenarios import Scenarios

# The most scenarios to join in one round.
_BATCH = 40
# With more cuts than this for each scenario, bands are quicker.
_CUTS_EACH = 5
# So few scenarios within the curve's reach always make a small LP.
_FEW_RANKS = 260


def suits_cuts(curve: Curve | None, rows: int, held: int = 0) -> bool:
    """About as many scenarios tie as assets are `held`. Bands are the quicker if that is a small share."""
    if curve is None or curve.is_gini:
        return False
    return curve.reach * rows <= max(_FEW_RANKS, 4 * held)


class CutMoves:
    """It begins with the scenarios within the curve's reach, those that tie with them, and `spare` more."""

    def __init__(self, scenarios: Scenarios, curve: Curve, ties: Ties, spare: int) -> None:
        self._scenarios = scenarios
        self._curve = curve
        covered = np.cumsum(scenarios.probabilities[ties.order])
        edge = ties.order[min(int(np.searchsorted(covered, curve.reach)), len(covered) - 1)]
        self._worst = ties.order[: np.count_nonzero(ties.outcomes <= ties.outcomes[edge]) + spare]
        self._room = _CUTS_EACH * len(self._worst) + 200
        self._total = curve.area(np.ones(1))
        self._rows: Ints = np.zeros(0, dtype=np.intp)
        self._moves: Ints = np.zeros(0, dtype=np.intp)
        self._weights: Floats = np.zeros(0)
        self.start: Floats = np.zeros(scenarios.returns.shape[1])
        self.unit = float(curve.heights[0]) / len(scenarios)

    def seed(self, dual: RestrictedDual) -> None:
        self._balance = dual.add_balances(self._total, self._total)
        dual.mend = self._mend
        self._add_moves(dual, self._worst)
        covered = np.cumsum(self._scenarios.probabilities[self._worst])
        self._add_cuts(dual, np.arange(len(covered)), np.flatnonzero(covered < self._curve.reach)[1:])

    def extend(self, dual: RestrictedDual, trial: Point, best: Point) -> bool:
        order, most = self._heaviest_first(self._weights)
        excess = np.cumsum(self._weights[order]) - most
        broken = np.flatnonzero(excess > 1e-9 * self.unit)
        self._add_cuts(dual, order, broken)

        margins = trial.outcomes - dual.threshold(self._balance)
        margins[self._rows] = np.inf
        missing = np.flatnonzero(margins < -1e-12 * self._scenarios.scale)
        self._add_moves(dual, missing[smallest(margins[missing], _BATCH)])
        return bool(broken.size or missing.size)

    def _mend(self, amounts: Floats) -> None:
        """Make the weights meet every cut, also those without a row, so that the bound holds."""
        self._weights = amounts[self._moves]
        order, most = self._heaviest_first(self._weights)
        sums = np.minimum(np.cumsum(self._weights[order]), most)
        amounts[self._moves[order]] = np.diff(sums, prepend=0.0)

    def _heaviest_first(self, weights: Floats) -> tuple[Ints, Floats]:
        """The order in which cuts are tightest, and the most that each leading set may weigh."""
        chances = self._scenarios.probabilities[self._rows]
        order = np.argsort(-weights / chances, kind="stable")
        return order, self._curve.area(np.cumsum(chances[order]))

    def _add_moves(self, dual: RestrictedDual, rows: Ints) -> None:
        most = self._curve.area(self._scenarios.probabilities[rows])
        moves = dual.add_moves(self._scenarios.returns[rows], most, [(self._balance, 1.0)])
        self._moves = np.append(self._moves, moves)
        self._rows = np.append(self._rows, rows)

    def _add_cuts(self, dual: RestrictedDual, order: Ints, lasts: Ints) -> None:
        """A cut for the scenarios in this order up to each of the `lasts`."""
        self._room -= len(lasts)
        if self._room < 0:
            raise TooManyMoves
        cuts, places = np.nonzero(np.arange(len(order)) <= lasts[:, None])
        covered = np.cumsum(self._scenarios.probabilities[self._rows[order]])
        dual.add_cuts(cuts, self._moves[order[places]], self._curve.area(covered[lasts]))
