"""Whether the floor of 0 on the mean changed a portfolio."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from backtester.errors import BacktestError
from backtester.solver.problem import NEGLIGIBLE, OPTIMALITY_TOLERANCE
from backtester.solver.solution import Solution
from backtester.solver.solving import solve
from backtester.solver.task import Task


def floor_binds(task: Task, solution: Solution) -> bool:
    """`task` has no floor, and `solution` is its answer under the floor of 0."""
    problem = task.problem
    means = problem.scenarios.mean
    if problem.hurdle is not None or (means.min() >= 0 and not problem.region.max_short):
        return False
    rounding = 100 * NEGLIGIBLE * float(np.abs(means).max())
    # Cash, or holding nothing, has a mean of 0 without any help.
    gross_mean = np.abs(means * solution.weights.to_numpy()).sum()
    if solution.mean <= rounding and gross_mean > rounding:
        return True
    if solution.mean > rounding and not problem.region.needs_integers:
        return False
    # Under integer limits the floor can also rule out a whole set of holdings.
    limit = task.method.time_limit / 4 if task.method.time_limit else None
    quick = replace(task.method, textbook=False, export=None, swaps_only=True, time_limit=limit)
    with suppress(BacktestError):
        free = solve(replace(task, method=quick))
        return (
            free.mean < -rounding
            and free.objective > solution.objective + OPTIMALITY_TOLERANCE * problem.scale
        )
    return False
