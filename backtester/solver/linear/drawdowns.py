"""Moves for drawdowns: a trough may take weight, measured from any earlier peak.

The drawdown at t is the largest fall from a row s ≤ t, so there is a move for each pair. Where the tail
is long, neighbouring rows move as one block, which keeps the LP small.
"""

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.linear.dual import RestrictedDual
from backtester.solver.measures.safeties import peaks_of
from backtester.solver.problem import Point
from backtester.solver.ranking import smallest
from backtester.solver.scenarios import Scenarios

_BLOCKS_IN_TAIL = 150
_BATCH = 150
_ABSENT = -1


class DrawdownMoves:
    """Each row carries up to 1/(share × T) and all together up to 1, from a start with no weight at all."""

    def __init__(self, scenarios: Scenarios, share: float, outcomes: Floats) -> None:
        rows, assets = scenarios.returns.shape
        self._paths = np.zeros((rows + 1, assets))
        np.cumsum(scenarios.returns, axis=0, out=self._paths[1:])
        self._tail = max(share * rows, 1.0)
        self._length = int(np.ceil(self._tail / _BLOCKS_IN_TAIL))
        self._row_of_block = np.full(int(np.ceil(rows / self._length)), _ABSENT)
        self._outcomes = outcomes
        self._tolerance = 1e-12 * scenarios.scale
        self.start: Floats = np.zeros(assets)
        self.unit = self._length / self._tail

    def seed(self, dual: RestrictedDual) -> None:
        self._total = dual.add_balances(np.array([-np.inf]), np.ones(1))
        depths, peaks = peaks_of(self._outcomes)
        deepest = np.sort(smallest(-depths, int(1.2 * self._tail) + 20))
        self._add_moves(dual, deepest, peaks[deepest])

    def extend(self, dual: RestrictedDual, trial: Point, best: Point) -> bool:
        level = -float(dual.threshold(self._total)[0])
        present = self._row_of_block != _ABSENT
        rents = -dual.threshold(self._row_of_block) * present * self._length
        path = np.concatenate([[0.0], np.cumsum(trial.outcomes)])
        # The trial overshoots, and peaks from near the best point describe the optimum better.
        for stride in (0.3, 1.0):
            depths, peaks = peaks_of(best.outcomes + stride * (trial.outcomes - best.outcomes))
            troughs = np.flatnonzero(depths > level)
            blocks = troughs // self._length
            excess = path[peaks[troughs]] - path[troughs + 1] - level
            gains = np.bincount(blocks, excess, len(rents)) - rents
            useful = np.flatnonzero(gains > self._tolerance)
            if useful.size:
                troughs = troughs[np.isin(blocks, useful[smallest(-gains[useful], _BATCH)])]
                dual.drop_idle_moves(self._row_of_block[present])
                self._add_moves(dual, troughs, peaks[troughs])
                return True
        return False

    def _add_moves(self, dual: RestrictedDual, troughs: Ints, peaks: Ints) -> None:
        """One move for each block of these sorted troughs."""
        blocks, firsts, sizes = np.unique(troughs // self._length, return_index=True, return_counts=True)
        falls = np.add.reduceat(self._paths[troughs + 1] - self._paths[peaks], firsts) / self._length
        new = blocks[self._row_of_block[blocks] == _ABSENT]
        self._row_of_block[new] = dual.add_balances(np.full(len(new), -np.inf), np.full(len(new), self.unit))
        # The block's balance is the real limit. A looser one here leaves its price on that row.
        balances = [(self._row_of_block[blocks], np.ones(len(sizes))), (self._total, sizes / self._length)]
        dual.add_moves(falls, 2 * self.unit, balances)
