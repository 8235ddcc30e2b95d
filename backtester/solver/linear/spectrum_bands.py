"""Moves for any sloping spectrum: a band of levels may take its weights from another ordering.

The curve is cut into horizontal slices, each a spectral measure of its own. An ordering of the
scenarios gives every slice valid weights, and so does any mixture of orderings. Memory does not grow
with the number of ties.
"""

from itertools import pairwise

import numpy as np

from backtester.arrays import Floats
from backtester.solver.linear.dual import RestrictedDual
from backtester.solver.measures.curve import Curve
from backtester.solver.problem import Point
from backtester.solver.ranking import worst_first
from backtester.solver.scenarios import Scenarios

_MOST_BANDS = 96


class BandMoves:
    unit = 1e-3

    def __init__(self, scenarios: Scenarios, curve: Curve, outcomes: Floats) -> None:
        self._scenarios = scenarios
        self._curve = curve
        self._edges = _edges(curve, len(scenarios))
        self._heights = curve.height(self._edges)
        self._first = self._slices(outcomes)
        self.start: Floats = self._first.sum(axis=0)

    def seed(self, dual: RestrictedDual) -> None:
        bands = len(self._first)
        self._balances = dual.add_balances(np.full(bands, -np.inf), np.full(bands, dual.unit))

    def extend(self, dual: RestrictedDual, trial: Point, best: Point) -> bool:
        # The trial overshoots, and orderings from near the best point describe the optimum far better.
        # Were the objective a parabola between the two, its top would be at a quarter of this stride.
        stride = 2 * (dual.bound - best.objective) / max(dual.bound - trial.objective, 1e-300)
        while True:
            stride = min(1.0, max(stride, 1e-9))
            outcomes = best.outcomes + stride * (trial.outcomes - best.outcomes)
            moves = (self._slices(outcomes) - self._first) / dual.unit
            gains = (dual.threshold(self._balances) - moves @ trial.weights) * dual.unit
            useful = gains > 1e-13 * self._scenarios.scale
            if useful.mean() > 0.3 or stride == 1:
                break
            stride *= 8
        if useful.any():
            dual.drop_idle_moves(self._balances)
            dual.add_moves(moves[useful], dual.unit, [(self._balances[useful], 1.0)])
        return bool(useful.any())

    def _slices(self, outcomes: Floats) -> Floats:
        """Rᵀu for each slice, with the scenarios in the order of these outcomes."""
        returns = self._scenarios.returns
        chances = self._scenarios.probabilities
        order = worst_first(outcomes, chances, self._curve.reach)
        ends = np.cumsum(chances[order])
        # Pieces of probability that lie in one scenario and one band.
        cuts = np.union1d(ends[ends < self._edges[-1]], self._edges)
        rows = order[np.minimum(np.searchsorted(ends, cuts[:-1], side="right"), len(order) - 1)]
        pieces = np.stack([np.diff(cuts), np.diff(self._curve.area(cuts))])
        starts = np.searchsorted(cuts, self._edges)
        sums = np.array([pieces[:, first:end] @ returns[rows[first:end]] for first, end in pairwise(starts)])
        plain = sums[:, 0]
        weighted = sums[:, 1]
        before = np.cumsum(plain, axis=0) - plain
        return np.asarray(
            -np.diff(self._heights)[:, None] * before + weighted - self._heights[1:, None] * plain
        )


def _edges(curve: Curve, scenarios: int) -> Floats:
    """Bands that are narrow where the curve is steep, and hold about one scenario at the least."""
    progress = curve.levels / curve.reach + (1 - curve.heights / curve.heights[0])
    inner = np.interp(np.linspace(0, 2, _MOST_BANDS + 1), progress, curve.levels)
    inner = np.round(inner * scenarios) / scenarios
    return np.unique(np.concatenate([[0.0, curve.reach], inner[inner < curve.reach - 1e-12]]))
