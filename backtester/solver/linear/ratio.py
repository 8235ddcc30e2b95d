"""A linear measure's ratio, by Dinkelbach's iteration: none is above ρ if gain − ρ × risk is at most 0."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.solver.failures import NoGain, OutOfTime
from backtester.solver.linear.guess import guess
from backtester.solver.measures.safeties import MEAN
from backtester.solver.problem import NEGLIGIBLE, Answer, Point, Problem

# Solves a problem that is no ratio, from an allowed portfolio if there is one.
Solver = Callable[[Problem, Floats | None], Answer]

_MOST_STEPS = 60
_GUESSES = 6


def highest_ratio(problem: Problem, solve: Solver, deadline: float, start: Floats | None = None) -> Answer:
    """`start` is an allowed portfolio."""
    typical = problem.scenarios.scale
    best = None if start is None else problem.at(start)
    if best is None or problem.gain(best.weights) <= NEGLIGIBLE * typical:
        highest_mean = solve(replace(problem, measure=MEAN, hurdle=None), start)
        best = problem.taking(highest_mean.point)
        if problem.gain(best.weights) <= NEGLIGIBLE * typical:
            raise OutOfTime if highest_mean.status == "time_limit" else NoGain
    # Aiming a little above the best so far leaves room for rounding in the proof.
    margin = NEGLIGIBLE
    for _ in range(_MOST_STEPS):
        if best.objective == np.inf or margin > 1e-3:
            break
        ratio = best.objective + margin * max(1.0, best.objective)
        try:
            found = solve(_dinkelbach_step(problem, ratio), best.weights)
        except OutOfTime:
            return problem.judge(best, np.inf, "time_limit")
        point = problem.taking(found.point)
        excess = ratio * found.bound - (problem.hurdle or 0.0)
        if excess <= NEGLIGIBLE * typical * ratio and point.objective <= ratio:
            # A vertex has exact zeros, so it wins a near tie.
            if point.objective >= best.objective - NEGLIGIBLE:
                best = point
            risk = problem.risk(best.weights, best.outcomes)
            return problem.judge(best, ratio + max(excess, 0.0) / risk)
        if point.objective <= ratio:  # neither a proof nor progress
            margin *= 8
        if point.objective > best.objective:
            best = point
        if found.status == "time_limit" or time.monotonic() > deadline:
            return problem.judge(best, np.inf, "time_limit")
    return problem.judge(best, np.inf)


def guessed_ratio(problem: Problem, deadline: float, start: Floats | None) -> Floats | None:
    """An allowed portfolio near the highest ratio, by the same iteration on guesses alone; else `start`."""
    typical = problem.scenarios.scale
    best = _allowed(problem, start)
    ratio = max(float(problem.scenarios.mean.max()) - (problem.hurdle or 0.0), 1e-3 * typical) / typical
    for _ in range(_GUESSES):
        guessed = guess(_dinkelbach_step(problem, ratio), deadline, best.weights if best else None)
        point = _allowed(problem, guessed.weights)
        if point is None or (best and point.objective <= best.objective):
            break
        best = point
        previous = ratio
        ratio = best.objective if best.objective > 0 else ratio / 10
        if ratio == np.inf or abs(ratio - previous) < 0.01 * ratio:
            break
    return best.weights if best else None


def _allowed(problem: Problem, weights: Floats | None) -> Point | None:
    return problem.at(weights) if weights is not None and problem.region.allows(weights) else None


def _dinkelbach_step(problem: Problem, ratio: float) -> Problem:
    """(gain − ratio × risk) / ratio, but for the hurdle."""
    mean_weight = 1 / ratio - problem.measure.mean_part
    return replace(problem, region=problem.region.at_cost(1 / ratio), mean_weight=mean_weight, hurdle=None)
