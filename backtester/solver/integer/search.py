"""A most number of holdings and a least position: relax, round, swap, then branch and bound."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from backtester.arrays import Floats
from backtester.errors import InfeasibleError
from backtester.solver.conic.variance import least_tracking
from backtester.solver.continuous import least_cvar, solve_continuous
from backtester.solver.failures import NoGain, NoPortfolio, OutOfTime, Stalled
from backtester.solver.integer.swaps import Swaps
from backtester.solver.integer.tree import branch_and_bound
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Tracking
from backtester.solver.linear.ratio import highest_ratio
from backtester.solver.measures.safeties import MEAN, Quadratic
from backtester.solver.problem import Answer, Point, Problem
from backtester.solver.textbook.runner import INTEGER_SECONDS, run_model, solve_model
from backtester.solver.textbook.size import coefficients

# How far the search goes: to the swaps, to a usual number of nodes, or through all of its time.
Effort = Literal["swaps", "usual", "all"]

# WindowData this size HiGHS does not finish the MILP's first LP in any usual time limit.
_MOST_COEFFICIENTS = 5_000_000
# The usual number of nodes of our own tree, which is less on large problems.
_MOST_NODES, _MOST_CELLS = 2000, 2e7
# Rounding must end with a portfolio, so it may take this many seconds whatever the time limit.
_GRACE = 1.0


def solve_integer(
    problem: Problem, deadline: float, start: Floats | None = None, effort: Effort = "usual"
) -> Answer:
    """`start` is an allowed portfolio."""
    deadline = deadline if deadline < np.inf else time.monotonic() + INTEGER_SECONDS
    relaxed = solve_continuous(replace(problem, region=problem.region.continuous()), deadline, start)
    bound = relaxed.bound
    if problem.region.allows(relaxed.point.weights):
        return problem.judge(relaxed.point, bound, relaxed.status)

    swaps = Swaps(problem, deadline)
    points = [swaps.shrunk(relaxed.point.weights), None if start is None else problem.at(start)]
    best = _best(points) or _some_point(problem, swaps, relaxed.point.weights, deadline)
    if best:
        best = swaps.improved(best, bound)
        if effort == "swaps" or problem.proves(best.objective, bound):
            return problem.judge(best, bound)
        best = swaps.restarted(best, bound)
    if (
        isinstance(problem.measure, Quadratic)
        or problem.region.tracking
        or coefficients(problem) > _MOST_COEFFICIENTS
    ):
        nodes = min(_MOST_NODES, _MOST_CELLS / problem.scenarios.returns.size) if best else _MOST_NODES
        best, bound = branch_and_bound(problem, best, bound, deadline, np.inf if effort == "all" else nodes)
        status = "size_limit"
    else:
        status = "unproven"
        with suppress(OutOfTime, Stalled, *([NoPortfolio] if best else [])):
            found = _solve_milp(problem, deadline, best.weights if best else None)
            tidier = swaps.best_on(found.point.weights) or (
                found.point if problem.allows(found.point) else None
            )
            best, bound = _best([best, tidier]), min(bound, found.bound)
            status = "time_limit" if found.status == "time_limit" else status
    if best is None and bound == -np.inf:
        raise NoPortfolio if problem.hurdle is None else NoGain
    if best is None:
        raise InfeasibleError(
            "The search found no portfolio within the limits, though there may be one. "
            "Loosen --max-holdings, --min-position or the ceiling on risk, or raise --time-limit."
        )
    return problem.judge(best, bound, "time_limit" if time.monotonic() > deadline else status)


def some_integer_portfolio(region: Region, favour: Floats, deadline: float = np.inf) -> Floats:
    """One that meets the linear rules, and holds what has most `favour` as far as it can."""
    from backtester.solver.textbook.primal import formulate_region  # PuLP is slow to import

    model = formulate_region(region.without(Tracking).at_cost(0), range(region.size), favour)
    model.reward(model.mean)
    return run_model(model, float(np.abs(favour).max()) or 1.0, deadline).weights


def _some_point(problem: Problem, swaps: Swaps, relaxed: Floats, deadline: float) -> Point | None:
    """When rounding fails, the limit that is hardest to meet becomes the objective."""
    region, measure = problem.region, problem.measure
    deadline = max(deadline, time.monotonic() + _GRACE)
    if isinstance(measure, Quadratic) and measure.max_cvar is not None:
        sides = solve_integer(least_cvar(problem), deadline, effort="swaps").point.weights
    elif region.tracking:
        sides = solve_integer(least_tracking(region), deadline, effort="swaps").point.weights
    elif problem.hurdle is not None:
        sides = solve_integer(replace(problem, measure=MEAN, hurdle=None), deadline).point.weights
    else:
        sides = some_integer_portfolio(region, relaxed, deadline)
    point = problem.at(sides)
    return swaps.best_on(sides) or (point if problem.allows(point) and problem.hurdle is None else None)


def _solve_milp(problem: Problem, deadline: float, start: Floats | None) -> Answer:
    from backtester.solver.textbook.primal import formulate  # PuLP is slow to import

    if problem.hurdle is not None:
        return highest_ratio(
            problem, lambda inner, known: _solve_milp(inner, deadline, known), deadline, start
        )
    # Copying the model and HiGHS's presolve cannot be stopped, and take a few times as long as building it.
    now = time.monotonic()
    try:
        model = formulate(problem, range(problem.region.size), now + (deadline - now) / 4)
    except OutOfTime:
        if start is None:
            raise
        return problem.judge(problem.at(start), np.inf, "time_limit")
    return solve_model(problem, model, deadline, None if start is None else problem.at(start))


def _best(points: list[Point | None]) -> Point | None:
    return max((point for point in points if point), key=lambda point: point.objective, default=None)
