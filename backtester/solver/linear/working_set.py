"""The exact method for every linear measure: guess, restrict, solve, check, certify."""

import time
from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.solver.linear.bands import BandMoves
from backtester.solver.linear.dual import RestrictedDual
from backtester.solver.linear.guess import guess
from backtester.solver.linear.moves import Moves
from backtester.solver.linear.pairs import PairMoves, TooManyPairs
from backtester.solver.linear.tails import ShortfallMoves, TailMoves
from backtester.solver.measures import Spectral
from backtester.solver.problem import Answer, Problem
from backtester.solver.ranking import smallest, worst_first

# The search goes on until the gap is this small, in units of a typical return.
_AIM = 1e-9
# Up to this many scenarios the LP takes nearly all of them, and the guess only has to pick assets.
_FEW_SCENARIOS = 200


def solve_linear(problem: Problem, deadline: float = np.inf) -> Answer:
    search = _Search(problem, deadline)
    try:
        return search.run(by_pairs=True)
    except TooManyPairs:
        return search.run(by_pairs=False)


class _Search:
    """Keeps the best portfolio and the least bound found so far."""

    def __init__(self, problem: Problem, deadline: float) -> None:
        self._problem, self._deadline = problem, deadline
        weights, self._worth = guess(problem, *_guessing_effort(problem))
        self._best, self._bound = problem.at(weights), np.inf
        if not problem.region.allows(weights):
            self._best = replace(self._best, objective=-np.inf)

    def run(self, *, by_pairs: bool) -> Answer:
        problem = self._problem
        parts = self._moves(by_pairs)
        dual = self._dual(parts)
        while True:
            trial = problem.at(dual.solve())
            self._bound = min(self._bound, dual.bound)
            aim = _AIM * max(problem.scale, abs(self._bound))
            # A vertex has exact zeros, so it wins a near tie with the guess.
            if trial.objective > self._best.objective or self._bound - trial.objective <= aim:
                self._best = trial
            late = time.monotonic() > self._deadline
            if late or self._bound - self._best.objective <= aim:
                break
            grown = [part.extend(dual, trial, self._best) for part in parts]
            if not (dual.admit_attractive_assets() or any(grown)):
                break
        return problem.judge(self._best, self._bound, "time_limit" if late else "unproven")

    def _moves(self, by_pairs: bool) -> list[Moves]:
        scenarios, measure, outcomes = self._problem.scenarios, self._problem.measure, self._untied_outcomes()
        held = int(np.count_nonzero(self._best.weights))
        width = held + 15
        if not isinstance(measure, Spectral):
            return [ShortfallMoves(scenarios, outcomes, width)]
        order = worst_first(outcomes, scenarios.probabilities, measure._reach, spare=width)
        parts: list[Moves] = [TailMoves(scenarios, *tail, outcomes, order, width) for tail in measure._tails]
        if measure._curve and measure._curve.is_gini and by_pairs:
            parts.append(PairMoves(scenarios, measure._curve, outcomes, order, 4 * held + 50))
        elif measure._curve:
            parts.append(BandMoves(scenarios, measure._curve, outcomes))
        return parts

    def _untied_outcomes(self) -> Floats:
        """All in cash, say, ranks no scenario below another. Then the market's return breaks the ties."""
        outcomes = self._best.outcomes
        sample = outcomes[:: 1 + len(outcomes) // 500]
        if 2 * len(np.unique(sample)) > len(sample):
            return outcomes
        return np.asarray(outcomes + 1e-9 * self._problem.scenarios.returns.mean(axis=1))

    def _dual(self, parts: list[Moves]) -> RestrictedDual:
        problem, measure = self._problem, self._problem.measure
        mean_weight = problem.mean_weight + (measure._mean_weight if isinstance(measure, Spectral) else 1.0)
        start = sum((part.start for part in parts), mean_weight * problem.scenarios.mean)
        # Any smaller, and rounding in the right-hand sides would exceed HiGHS's tolerances.
        unit = max(1e-4, min([1.0, *(part.unit for part in parts)]))
        held = np.flatnonzero(self._best.weights)
        dual = RestrictedDual(problem, start, unit, np.union1d(held, smallest(-self._worth, len(held) + 10)))
        for part in parts:
            part.seed(dual)
        return dual


def _guessing_effort(problem: Problem) -> tuple[int, float, bool]:
    """The most steps, the gain at which to stop, and whether rough steps will do."""
    rows, measure = len(problem.scenarios), problem.measure
    if isinstance(measure, Spectral) and measure._curve:
        # A sloping spectrum is nearly smooth: steps gain until its kinks show, at about rows⁻⁴.
        enough = max(5e-15, 1e4 / (rows * measure._curve.reach) ** 4)
        return 25 if measure._curve.is_gini else 60, enough, False
    return (2, 1e-3, True) if rows <= _FEW_SCENARIOS else (12, min(1e-4, 0.5 / rows), False)
