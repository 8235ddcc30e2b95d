"""Moves for Gini: a pair of scenarios may swap places, which shifts 2·p·p' of weight between them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from backtester.arrays import Floats, Ints
from backtester.solver.linear.dual import RestrictedDual
from backtester.solver.linear.moves import TooManyMoves
from backtester.solver.measures.curve import Curve
from backtester.solver.problem import Point
from backtester.solver.ranking import smallest
from backtester.solver.scenarios import Scenarios

# Pairs looked at in one step. It bounds the memory, however many scenarios tie.
_BLOCK = 100_000


class PairMoves:
    """Scenarios are numbered by their guessed rank. A pair is a rank and a distance to a later one."""

    def __init__(self, scenarios: Scenarios, curve: Curve, outcomes: Floats, order: Ints, pairs: int) -> None:
        self._returns = scenarios.returns
        self._order = order
        self._guessed = outcomes[order]
        self._chances = scenarios.probabilities[order]
        self._height = float(curve.heights[0])
        self._tolerance = 1e-12 * scenarios.scale
        self._batch = pairs
        self._room = 20 * pairs + 2000
        self._taken: Ints = np.zeros(0, dtype=np.intp)
        weights = np.diff(curve.area(np.concatenate([[0.0], np.cumsum(self._chances)])))
        self.start = scenarios.weighted_sum(order, weights)
        self.unit = self._height / len(order) ** 2

    def seed(self, dual: RestrictedDual) -> None:
        size = len(self._order)
        depth = min(size - 1, 2 + 12 * self._batch // size)
        if depth:
            gaps = _gaps(self._guessed, 1, depth).ravel()
            closest = smallest(gaps, self._batch)
            ranks, steps = np.divmod(closest[np.isfinite(gaps[closest])], depth)
            self._add_moves(dual, ranks, ranks + steps + 1)

    def extend(self, dual: RestrictedDual, trial: Point, best: Point) -> bool:
        ranked = trial.outcomes[self._order]
        size = len(self._order)
        depth = max(1, min(size - 1, _BLOCK // size))
        # Pairs at a distance of more than the taken ones' can be inverted only if nearer ones are.
        farthest = int((self._taken % size - self._taken // size).max(initial=0))
        for nearest in range(1, min(size, 2 * farthest + 2), depth):
            gaps = _gaps(ranked, nearest, depth)
            early, steps = np.nonzero(gaps < -self._tolerance)
            late = early + nearest + steps
            fresh = ~np.isin(early * size + late, self._taken)
            if fresh.any():
                early, late = early[fresh], late[fresh]
                before = self._guessed[late] - self._guessed[early] + self._tolerance
                first = smallest(before / (ranked[early] - ranked[late]), self._batch)
                self._add_moves(dual, early[first], late[first])
                return True
        return False

    def _add_moves(self, dual: RestrictedDual, early: Ints, late: Ints) -> None:
        if len(self._taken) > self._room:
            raise TooManyMoves
        moves = self._returns[self._order[late]] - self._returns[self._order[early]]
        dual.add_moves(moves, self._height * self._chances[early] * self._chances[late])
        self._taken = np.append(self._taken, early * len(self._order) + late)


def _gaps(values: Floats, nearest: int, depth: int) -> Floats:
    """[i, k] is values[i + nearest + k] − values[i], or infinity past the end."""
    padded = np.concatenate([values[nearest:], np.full(nearest + depth - 1, np.inf)])
    return np.asarray(sliding_window_view(padded, depth) - values[:, None])
