"""A most number of holdings and a least position: relax, round, then branch and bound."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from backtester.arrays import Floats, Ints, Names
from backtester.errors import BacktestError
from backtester.solver.highs import Stalled
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Bounds
from backtester.solver.linear.working_set import solve_linear
from backtester.solver.problem import Answer, NoPortfolio, Point, Problem
from backtester.solver.scenarios import Scenarios
from backtester.solver.textbook.pulp_runner import INTEGER_SECONDS, OutOfTime, run_model

# Past this size HiGHS does not finish the MILP's first LP in any usual time limit.
_MOST_COEFFICIENTS = 5_000_000


def solve_integer(problem: Problem, assets: Names, deadline: float) -> Answer:
    from backtester.solver.textbook.primal import coefficients, formulate  # PuLP is slow to import

    deadline = deadline if deadline < np.inf else time.monotonic() + INTEGER_SECONDS
    relaxed = solve_linear(replace(problem, region=problem.region.continuous()), deadline)
    bound = relaxed.point.objective + relaxed.gap
    if problem.region.allows(relaxed.point.weights):
        return problem.judge(relaxed.point, bound, relaxed.status)

    points = _best_on(problem, rounded_support(problem.region, relaxed.point.weights))
    if coefficients(problem) > _MOST_COEFFICIENTS:
        if not points:
            raise BacktestError(
                "The integer model cannot be searched at this size or with this spectrum, and rounding "
                "found no portfolio. "
                "Use a shorter window or a CVaR model, or loosen max_holdings and min_position."
            )
        return problem.judge(points[0], bound, "size_limit")
    try:
        found = run_model(
            formulate(problem, assets), problem.scale, deadline, points[0].weights if points else None
        )
    except OutOfTime:
        if not points:
            raise
        return problem.judge(points[0], bound, "time_limit")
    points += _best_on(problem, np.flatnonzero(found.weights)) or [
        problem.at(problem.region.tidy(found.weights))
    ]
    best = max(points, key=lambda point: point.objective)
    return problem.judge(best, min(bound, found.bound), "unproven" if found.in_time else "time_limit")


def rounded_support(region: Region, weights: Floats) -> Ints:
    """The assets that must be held, then the largest others, as many as the limits leave room for."""
    room = min(region.max_holdings, int(region.budget / max(region.min_position, 1e-9) + 1e-9))
    worthwhile = np.count_nonzero((weights > region.min_position / 2) | (region.lower > 0))
    needed = [cap.largest / cap.limit for cap in region.sum_caps] + [1 / max(region.upper.max(), 1e-9)]
    size = min(room, max(int(worthwhile), int(np.ceil(region.budget * max(needed) - 1e-9))))
    return np.sort(np.argsort(-(weights + (region.lower > 0)), kind="stable")[:size])


def holding(region: Region, support: Ints) -> Region:
    """The continuous region over these assets alone, in which each of them is held."""
    if not len(support) or np.delete(region.lower, support).any():
        raise NoPortfolio
    least = Bounds("min_position", np.arange(len(support)), region.min_position, 1.0)
    return region.continuous().subset(support).adding(least)


def _best_on(problem: Problem, support: Ints) -> list[Point]:
    """The best portfolio that holds just these assets, if there is one."""
    scenarios, weights = problem.scenarios, np.zeros(problem.region.size)
    narrow = Scenarios(scenarios.returns[:, support], scenarios.probabilities, scenarios.mean[support])
    with suppress(NoPortfolio, Stalled):
        answer = solve_linear(replace(problem, scenarios=narrow, region=holding(problem.region, support)))
        weights[support] = answer.point.weights
    return [problem.at(weights)] if problem.region.allows(weights) else []
