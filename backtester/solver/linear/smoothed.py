"""The objective as the guess sees it: each CVaR step spread over nearby ranks."""

from typing import NamedTuple

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.measures.safeties import Drawdown, Shortfall, Spectral, peaks_of
from backtester.solver.problem import Problem
from backtester.solver.ranking import worst_first

_BLURRED_RANKS = 10
# Between these numbers of cells a copy in single precision fits the cache and the matrix does not.
_WORTH_A_COPY = range(2_000_000, 20_000_000)


class Ranking(NamedTuple):
    """The objective, the scenarios that have a weight of their own, and the mean's weight."""

    value: float
    rows: Ints
    shares: Floats
    mean_weight: float


class Smoothed:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._scenarios = problem.scenarios
        returns = problem.scenarios.returns
        self._coarse = returns.astype(np.float32) if returns.size in _WORTH_A_COPY else returns
        self._blur = min(0.25, _BLURRED_RANKS / len(returns))
        self._by_rank: Floats = np.zeros(0)
        self._spread: Floats = np.zeros(0)
        self._ranked_sum: Floats = np.zeros(0)

    def outcomes(self, weights: Floats) -> Floats:
        return np.asarray(self._coarse @ weights.astype(self._coarse.dtype), dtype=np.float64)

    def rank(self, weights: Floats, outcomes: Floats) -> Ranking:
        chances = self._scenarios.probabilities
        measure = self._problem.measure
        constant = 0.0
        if isinstance(measure, Spectral):
            rows, shares = self._ranked(measure, outcomes)
            mean_weight = 1 - float(shares.sum())
        elif isinstance(measure, Shortfall):
            rows = np.flatnonzero(outcomes < measure.threshold(outcomes, chances))
            shares = chances[rows]
            below = float(chances[rows].sum())
            if measure.target is None:
                mean_weight = 1 - below
            else:
                mean_weight = 1.0
                constant = -below * measure.target
        else:
            assert isinstance(measure, Drawdown)
            rows, shares = self._falls(measure, outcomes)
            mean_weight = 0.0
        safety = shares @ outcomes[rows] + mean_weight * (self._scenarios.mean @ weights) + constant
        value = float(safety) + self._problem.mean_and_cost_terms(weights)
        return Ranking(value=value, rows=rows, shares=shares, mean_weight=mean_weight)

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
        return self._ranked_sum + (ranking.mean_weight + self._problem.mean_weight) * self._scenarios.mean

    def _ranked(self, measure: Spectral, outcomes: Floats) -> tuple[Ints, Floats]:
        chances = self._scenarios.probabilities
        rows = worst_first(outcomes, chances, measure.reach + 2 * self._blur)
        if len(rows) != len(self._by_rank) or not self._scenarios.equally_likely:
            self._by_rank = self._rank_weights(measure, chances[rows])
        return rows, self._by_rank

    def _falls(self, measure: Drawdown, outcomes: Floats) -> tuple[Ints, Floats]:
        """A row weighs as much as the deep drawdowns that run through it."""
        depths, peaks = peaks_of(outcomes)
        troughs, shares = self._ranked(Spectral.of_levels([(min(measure.share, 0.999), 1.0)]), -depths)
        size = len(outcomes) + 1
        through = np.cumsum(
            np.bincount(peaks[troughs], shares, size) - np.bincount(troughs + 1, shares, size)
        )
        rows = np.flatnonzero(through[:-1] > 1e-12)
        return rows, through[rows]

    def _rank_weights(self, measure: Spectral, chances: Floats) -> Floats:
        edges = np.concatenate([[0.0], np.cumsum(chances)])
        total = measure.curve.area(edges) if measure.curve else np.zeros(len(edges))
        for beta, weight in measure.tails:
            middle = max(beta, self._blur / 2)
            half = min(self._blur, middle, 1 - middle)
            into = np.clip(edges - (middle - half), 0.0, 2 * half)
            total += weight / middle * (np.minimum(edges, middle + half) - into**2 / (4 * half))
        return np.diff(total)
