"""A most number of holdings and a least position: relax, round, swap, then branch and bound."""

import time
from dataclasses import replace
from typing import Literal

import numpy as np

from backtester.arrays import Floats
from backtester.errors import InfeasibleError
from backtester.solver.conic.variance import least_risk
from backtester.solver.continuous import least_cvar, solve_continuous
from backtester.solver.failures import NoGain, NoPortfolio, OutOfTime, Stalled
from backtester.solver.integer.branch_and_bound import branch_and_bound
from backtester.solver.integer.swaps import Swaps
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import RiskLimit
from backtester.solver.linear.ratio import highest_ratio
from backtester.solver.measures.safeties import MEAN, Quadratic
from backtester.solver.problem import Answer, Point, Problem
from backtester.solver.textbook.runner import INTEGER_SECONDS, run_model, solve_model
from backtester.solver.textbook.size import coefficients

# How far the search goes: to the swaps, to a usual number of nodes, or through all of its time.
Effort = Literal["swaps", "usual", "all"]

# Above this size HiGHS does not finish the MILP's first LP in any usual time limit.
_MOST_COEFFICIENTS = 5_000_000
# The usual number of nodes of our own tree, which is less on large problems.
_MOST_NODES = 2000
_MOST_CELLS = 2e7
# Rounding must end with a portfolio, so it may take this many seconds whatever the time limit.
_GRACE_SECONDS = 1.0


def solve_integer(
    problem: Problem, deadline: float, start: Floats | None = None, effort: Effort = "usual"
) -> Answer:
    """`start` is an allowed portfolio."""
    if deadline == np.inf:
        deadline = time.monotonic() + INTEGER_SECONDS
    relaxed = solve_continuous(replace(problem, region=problem.region.continuous()), deadline, start)
    bound = relaxed.bound
    if problem.region.allows(relaxed.point.weights):
        return problem.judge(relaxed.point, bound, relaxed.status)

    swaps = Swaps(problem, deadline)
    points = [swaps.pruned(relaxed.point.weights), None if start is None else problem.at(start)]
    best = _best(points) or _some_point(problem, swaps, relaxed.point.weights, deadline)
    if best:
        best = swaps.improved(best, bound)
        if effort == "swaps" or problem.proves(best.objective, bound):
            return problem.judge(best, bound)
        best = swaps.restarted(best, bound)
    if _suits_highs(problem):
        best, bound, status = _search_with_highs(problem, swaps, best, bound, deadline)
    else:
        best, bound = branch_and_bound(problem, best, bound, deadline, _most_nodes(problem, best, effort))
        status = "size_limit"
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

    model = formulate_region(region.without(RiskLimit).at_cost(0), range(region.size), favour)
    model.reward(model.mean)
    return run_model(model, float(np.abs(favour).max()) or 1.0, deadline).weights


def _suits_highs(problem: Problem) -> bool:
    """With integers, HiGHS takes linear models only."""
    if isinstance(problem.measure, Quadratic) or problem.region.risk_limits:
        return False
    return coefficients(problem) <= _MOST_COEFFICIENTS


def _most_nodes(problem: Problem, best: Point | None, effort: Effort) -> float:
    if effort == "all":
        return np.inf
    if best is None:
        return _MOST_NODES
    return min(_MOST_NODES, _MOST_CELLS / problem.scenarios.returns.size)


def _search_with_highs(
    problem: Problem, swaps: Swaps, best: Point | None, bound: float, deadline: float
) -> tuple[Point | None, float, str]:
    """The best portfolio and the least bound so far, and the status if they do not meet."""
    try:
        found = _solve_milp(problem, deadline, best.weights if best else None)
    except (OutOfTime, Stalled):
        return best, bound, "unproven"
    except NoPortfolio:
        if best is None:
            raise
        return best, bound, "unproven"
    point = swaps.best_on(found.point.weights)
    if point is None and problem.allows(found.point):
        point = found.point
    status = "time_limit" if found.status == "time_limit" else "unproven"
    return _best([best, point]), min(bound, found.bound), status


def _some_point(problem: Problem, swaps: Swaps, relaxed: Floats, deadline: float) -> Point | None:
    """When rounding fails, the limit that is hardest to meet becomes the objective."""
    region = problem.region
    deadline = max(deadline, time.monotonic() + _GRACE_SECONDS)
    if problem.max_cvar is not None:
        sides = solve_integer(least_cvar(problem), deadline, effort="swaps").point.weights
    elif region.risk_limits:
        sides = solve_integer(least_risk(region), deadline, effort="swaps").point.weights
    elif problem.hurdle is not None:
        sides = solve_integer(replace(problem, measure=MEAN, hurdle=None), deadline).point.weights
    else:
        sides = some_integer_portfolio(region, relaxed, deadline)
    best = swaps.best_on(sides)
    if best or problem.hurdle is not None:
        return best
    point = problem.at(sides)
    return point if problem.allows(point) else None


def _solve_milp(problem: Problem, deadline: float, start: Floats | None) -> Answer:
    from backtester.solver.textbook.primal import formulate  # PuLP is slow to import

    def solve_step(step: Problem, known: Floats | None) -> Answer:
        return _solve_milp(step, deadline, known)

    if problem.hurdle is not None:
        return highest_ratio(problem, solve_step, deadline, start)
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
