"""The exact method for every linear measure: guess, restrict, solve, check, certify."""

import time
from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.solver.failures import OutOfTime, Stalled
from backtester.solver.limits.vertices import repaired
from backtester.solver.linear.drawdowns import DrawdownMoves
from backtester.solver.linear.dual import RestrictedDual
from backtester.solver.linear.guess import guess
from backtester.solver.linear.moves import Moves, Ties, TooManyMoves
from backtester.solver.linear.pairs import PairMoves
from backtester.solver.linear.spectrum_bands import BandMoves
from backtester.solver.linear.spectrum_cuts import CutMoves, suits_cuts
from backtester.solver.linear.tails import ShortfallMoves, TailMoves
from backtester.solver.measures.safeties import Drawdown, Shortfall, Spectral
from backtester.solver.problem import NEGLIGIBLE, Answer, Problem, unproven_status
from backtester.solver.ranking import worst_first

# The first LP gives the first bound, so it may run this many seconds whatever the time limit.
_GRACE_SECONDS = 0.5
# Rounds without progress, after which only rounding can be calling for more moves.
_PATIENCE = 60
# Where the guess tells which scenarios tie, the LP begins with so many more on each side of them.
_SPARE_RANKS = 8


def solve_linear(problem: Problem, deadline: float = np.inf, start: Floats | None = None) -> Answer:
    """`start` is an allowed portfolio. Under a ceiling on risk there must be one."""
    search = _Search(problem, deadline, start)
    try:
        try:
            search.run(by_bands=False)
        except TooManyMoves:
            search.run(by_bands=True)
    except (OutOfTime, Stalled):
        answer = search.answer()
        if not problem.region.allows(answer.point.weights):
            raise
        return answer
    return search.answer()


class _Search:
    """Keeps the best portfolio and the least bound found so far."""

    def __init__(self, problem: Problem, deadline: float, start: Floats | None) -> None:
        self._problem = problem
        self._deadline = deadline
        self._start = start
        # Under impact the gap only shrinks, and never closes at a vertex. A ratio's proof needs the room.
        self._accuracy = NEGLIGIBLE / 20 if problem.region.has_impact else NEGLIGIBLE
        self._guess = guess(problem, deadline, start)
        self._best = problem.at(self._guess.weights)
        self._bound = np.inf
        if not problem.region.allows(self._guess.weights):
            self._best = replace(self._best, objective=-np.inf)

    def run(self, *, by_bands: bool) -> None:
        problem = self._problem
        idle = 0
        parts = self._moves(by_bands)
        dual = self._dual(parts)
        while idle < _PATIENCE:
            grace = time.monotonic() + _GRACE_SECONDS if self._bound == np.inf else 0.0
            trial = problem.at(dual.solve(max(self._deadline, grace)))
            gap_before = self._bound - self._best.objective
            self._bound = min(self._bound, dual.bound)
            aim = self._accuracy * max(problem.scale, abs(self._bound))
            # A vertex has exact zeros, so it wins a near tie with the guess.
            if trial.objective > self._best.objective or self._bound - trial.objective <= aim:
                self._best = trial
            gap = self._bound - self._best.objective
            if time.monotonic() > self._deadline or gap <= aim:
                return
            stuck_near_the_end = gap_before - aim / 100 < gap < 1e3 * aim
            if stuck_near_the_end:
                idle += 10 if problem.region.risk_limits else 1
            else:
                idle = 0
            grown = [part.extend(dual, trial, self._best) for part in parts]
            if problem.region.has_impact:
                grown.append(dual.tangents.refine(trial.weights, aim / 2))
            if not (dual.admit_attractive_assets() or any(grown)):
                return

    def answer(self) -> Answer:
        problem = self._problem
        best = self._best
        if best.objective == -np.inf or not problem.region.allows(best.weights):
            weights = repaired(problem.region, best.weights)
            if self._start is not None and not problem.region.allows(weights):
                weights = self._start
            best = problem.at(weights)
        return problem.judge(best, self._bound, unproven_status(self._deadline))

    def _moves(self, by_bands: bool) -> list[Moves]:
        scenarios = self._problem.scenarios
        measure = self._problem.measure
        outcomes = self._untied_outcomes()
        held = int(np.count_nonzero(self._best.weights))
        width = held + 15
        guessed_ties = None if by_bands else self._guess.ties
        spare = _SPARE_RANKS if guessed_ties else width
        if isinstance(measure, Shortfall):
            return [ShortfallMoves(scenarios, measure, outcomes, moves=width + spare)]
        if isinstance(measure, Drawdown):
            return [DrawdownMoves(scenarios, measure.share, outcomes)]
        assert isinstance(measure, Spectral)
        ties = guessed_ties or Ties(
            outcomes=outcomes,
            order=worst_first(outcomes, scenarios.probabilities, measure.reach, spare=width),
        )
        parts: list[Moves] = [
            TailMoves(scenarios, beta=beta, weight=weight, ties=ties, width=width, spare=spare)
            for beta, weight in measure.tails
        ]
        if measure.curve and measure.curve.is_gini and not by_bands:
            parts.append(PairMoves(scenarios, measure.curve, ties.outcomes, ties.order, pairs=4 * held + 50))
        elif measure.curve and guessed_ties and suits_cuts(measure.curve, len(scenarios), held):
            parts.append(CutMoves(scenarios, measure.curve, ties, spare))
        elif measure.curve:
            parts.append(BandMoves(scenarios, measure.curve, outcomes))
        return parts

    def _untied_outcomes(self) -> Floats:
        """All in cash, say, ranks no scenario below another. Then the market's return breaks the ties."""
        outcomes = self._best.outcomes
        sample = outcomes[:: 1 + len(outcomes) // 500]
        if 2 * len(np.unique(sample)) > len(sample):
            return outcomes
        return np.asarray(outcomes + 1e-9 * self._problem.scenarios.returns.mean(axis=1))

    def _dual(self, parts: list[Moves]) -> RestrictedDual:
        problem = self._problem
        measure = self._problem.measure
        mean_in_measure = measure.mean_weight if isinstance(measure, Spectral) else measure.mean_part
        mean_weight = problem.mean_weight + mean_in_measure
        start = sum((part.start for part in parts), mean_weight * problem.scenarios.mean)
        # Any smaller, and rounding in the right-hand sides would exceed HiGHS's tolerances.
        unit = max(1e-4, min([1.0, *(part.unit for part in parts)]))
        likely = np.union1d(np.flatnonzero(self._best.weights), self._guess.likely)
        if problem.region.risk_limits and self._start is not None and self._best.objective == -np.inf:
            likely = np.union1d(likely, np.flatnonzero(self._start))
        dual = RestrictedDual(problem, start, unit, likely)
        for part in parts:
            part.seed(dual)
        if problem.region.has_impact:
            dual.tangents.seed(self._best.weights)
        return dual
