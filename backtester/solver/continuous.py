"""Any problem without integer limits, on the fast method for its measure."""

from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.solver.conic.sharpe import highest_sharpe
from backtester.solver.conic.variance import VarianceSolver, least_risky
from backtester.solver.failures import NoPortfolio, OutOfTime, Stalled
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import RiskLimit
from backtester.solver.limits.vertices import any_portfolio
from backtester.solver.linear.ratio import guessed_ratio, highest_ratio
from backtester.solver.linear.working_set import solve_linear
from backtester.solver.measures.safeties import Quadratic, Spectral
from backtester.solver.problem import Answer, Problem


def solve_continuous(problem: Problem, deadline: float = np.inf, start: Floats | None = None) -> Answer:
    """`start` is an allowed portfolio. Raises NoPortfolio if there is none."""
    region = problem.region
    try:
        if region.risk_limits:
            # The cone is slower than the simplex, so it waits until it is known to bind.
            free = _solve(replace(problem, region=region.without(RiskLimit)), deadline, start)
            if region.allows(free.point.weights):
                return free
            if start is None:
                start = least_risky(region)
        return _solve(problem, deadline, start)
    except Stalled:
        some_continuous_portfolio(region)  # raises NoPortfolio, if that is why the method stalled
        raise


def some_continuous_portfolio(region: Region) -> Floats:
    return least_risky(region) if region.risk_limits else any_portfolio(region)


def solve_within(problem: Problem, region: Region, deadline: float = np.inf) -> Answer:
    """The problem over a continuous part of its region, in which most assets are bound to 0."""
    assets = np.flatnonzero((region.lower != 0) | (region.upper != 0))
    if not assets.size:
        assets = np.arange(1)
    found = solve_continuous(replace(problem, region=region).subset(assets), deadline)
    weights = np.zeros(region.size)
    weights[assets] = found.point.weights
    return replace(found, point=replace(found.point, weights=weights))


def least_cvar(problem: Problem) -> Problem:
    """The problem of the least CVaR at a variance model's level."""
    return Problem(problem.scenarios, Spectral.cvar(problem.quadratic.beta), problem.region.at_cost(0))


def solve_quadratic(problem: Problem, solver: VarianceSolver) -> Answer:
    if problem.hurdle is None:
        return solver.solve(problem)
    return highest_sharpe(problem, solver)


def _solve(problem: Problem, deadline: float, start: Floats | None) -> Answer:
    if isinstance(problem.measure, Quadratic):
        return _solve_variance(problem, deadline, start)
    if problem.hurdle is None:
        return solve_linear(problem, deadline, start)

    def solve_step(step: Problem, known: Floats | None) -> Answer:
        return solve_linear(step, deadline, known)

    return highest_ratio(problem, solve_step, deadline, start=guessed_ratio(problem, deadline, start))


def _solve_variance(problem: Problem, deadline: float, start: Floats | None) -> Answer:
    status = "unproven"
    bound = np.inf
    try:
        found = solve_quadratic(problem, VarianceSolver(problem, deadline, start))
        if problem.max_cvar is None or problem.allows(found.point):
            return found
        bound = found.bound
    except (OutOfTime, Stalled) as error:
        if problem.max_cvar is None:
            raise
        if isinstance(error, OutOfTime):
            status = "time_limit"
    # If any portfolio is under the ceiling, that of the least CVaR is.
    if start is None or not problem.allows(problem.at(start)):
        start = solve_continuous(least_cvar(problem)).point.weights
    safest = problem.at(start)
    if not problem.under_ceiling(safest):
        raise NoPortfolio
    return problem.judge(safest, bound, status)
