"""The objective as the guess sees it: each CVaR step spread over nearby ranks."""

from typing import NamedTuple

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.measures import Spectral
from backtester.solver.problem import Problem
from backtester.solver.ranking import worst_first

_BLURRED_RANKS = 10
# Between these numbers of cells a copy in single precision fits the cache and the matrix does not.
_WORTH_A_COPY = range(2_000_000, 20_000_000)


class Ranking(NamedTuple):
    """The objective, and the scenarios that weigh more than their part in the mean."""

    value: float
    rows: Ints
    shares: Floats


class Smoothed:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._scenarios = problem, problem.scenarios
        returns = problem.scenarios.returns
        self._coarse = returns.astype(np.float32) if returns.size in _WORTH_A_COPY else returns
        self._blur = min(0.25, _BLURRED_RANKS / len(returns))
        self._by_rank: Floats = np.zeros(0)
        self._spread: Floats = np.zeros(0)
        self._ranked_sum: Floats = np.zeros(0)

    def outcomes(self, weights: Floats) -> Floats:
        return np.asarray(self._coarse @ weights.astype(self._coarse.dtype), dtype=np.float64)

    def rank(self, weights: Floats, outcomes: Floats) -> Ranking:
        chances, measure = self._scenarios.probabilities, self._problem.measure
        if isinstance(measure, Spectral):
            rows = worst_first(outcomes, chances, measure._reach + 2 * self._blur)
            if len(rows) != len(self._by_rank) or not self._scenarios.equally_likely:
                self._by_rank = self._rank_weights(measure, chances[rows])
            shares = self._by_rank
        else:
            rows = np.flatnonzero(outcomes < chances @ outcomes)
            shares = chances[rows]
        rest = (1 - shares.sum()) * (self._scenarios.mean @ weights)
        return Ranking(
            float(shares @ outcomes[rows] + rest) + self._problem.side_terms(weights), rows, shares
        )

    def gradient(self, ranking: Ranking) -> Floats:
        spread = np.zeros(len(self._scenarios))
        spread[ranking.rows] = ranking.shares
        if not len(self._spread):
            self._ranked_sum = self._scenarios.weighted_sum(ranking.rows, ranking.shares)
        else:
            # Only the change is summed in single precision, so its error shrinks with the steps.
            change = spread - self._spread
            rows = np.flatnonzero(change) if 8 * len(ranking.rows) < len(spread) else slice(None)
            self._ranked_sum += np.dot(change[rows].astype(self._coarse.dtype), self._coarse[rows])
        self._spread = spread
        rest = 1 - float(ranking.shares.sum()) + self._problem.mean_weight
        return self._ranked_sum + rest * self._scenarios.mean

    def _rank_weights(self, measure: Spectral, chances: Floats) -> Floats:
        edges = np.concatenate([[0.0], np.cumsum(chances)])
        total = measure._curve.area(edges) if measure._curve else np.zeros(len(edges))
        for beta, weight in measure._tails:
            middle = max(beta, self._blur / 2)
            half = min(self._blur, middle, 1 - middle)
            into = np.clip(edges - (middle - half), 0.0, 2 * half)
            total += weight / middle * (np.minimum(edges, middle + half) - into**2 / (4 * half))
        return np.diff(total)
