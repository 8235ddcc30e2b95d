"""A whole task on the textbook models: for --solver textbook, --export and a plugin's own additions."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from backtester.arrays import Floats
from backtester.errors import InputError
from backtester.solver.conic.variance import VarianceSolver, least_risky
from backtester.solver.continuous import solve_quadratic
from backtester.solver.failures import NoPortfolio, OutOfTime, Stalled
from backtester.solver.integer.search import solve_integer
from backtester.solver.limits.conflicts import is_empty
from backtester.solver.linear.ratio import highest_ratio
from backtester.solver.measures.safeties import MEAN, Parity, Quadratic
from backtester.solver.problem import Answer, Point, Problem
from backtester.solver.task import Task
from backtester.solver.textbook.formulation import Formulation
from backtester.solver.textbook.model import Model
from backtester.solver.textbook.runner import export_model, run_model, solve_model


def solve_textbook(task: Task, deadline: float, start: Floats | None) -> Answer:
    problem = task.problem
    region = task.problem.region
    is_conic = bool(region.risk_limits) or isinstance(problem.measure, Quadratic)
    if region.needs_integers and is_conic and not task.customise:  # there is no such textbook model
        return solve_integer(problem, deadline, start, task.method.effort)
    if isinstance(problem.measure, Quadratic):
        solver = _variance_solver(task, deadline, least_risky(region) if region.risk_limits else None)
        return solve_quadratic(problem, solver)
    if region.needs_integers and is_empty(region):
        raise NoPortfolio
    if problem.hurdle is None:
        model = _model(task, problem, deadline)
        return solve_model(problem, model, deadline, customised=task.customise is not None)

    def solve_step(step: Problem, _: Floats | None) -> Answer:
        return solve_model(step, _model(task, step, deadline), deadline)

    return highest_ratio(problem, solve_step, deadline)


def scaled_within_customised(task: Task, point: Point, deadline: float) -> Point:
    """As `Problem.scaled_to_limits`, but no further than the plugin's own constraints allow."""
    problem = task.problem
    largest = problem.scaled_to_limits(point)
    if largest is point:
        return point
    with suppress(NoPortfolio, Stalled, OutOfTime):
        if isinstance(problem.measure, Quadratic):
            model = _customised(task, Formulation(task.assets, problem.scenarios.mean))
        else:
            model = _model(task, problem, deadline)
        factor = model.lp.add_variable("factor", 0, 1)
        for share, weight in zip(model.shares, largest.weights.tolist(), strict=True):
            model.add(share == weight * factor)
        model.lp.setObjective(1 * factor)
        found = run_model(model, unit=1.0, deadline=deadline)
        scaled = replace(problem.at(largest.weights * found.objective), variables=found.variables)
        if np.abs(scaled.weights).sum() > np.abs(point.weights).sum() and problem.allows(scaled):
            return scaled
    return point


def export(task: Task, path: Path) -> None:
    problem = task.problem
    reason = _why_no_file(problem)
    if reason:
        raise InputError(f"{reason}, so there is no one model to save. Leave out --export.")
    if isinstance(problem.measure, Quadratic):
        _variance_solver(task, np.inf, None).export(problem, task.assets, path)
    else:
        export_model(_model(task, problem, np.inf), path)


def own_constraints(task: Task) -> list[str]:
    """What a conflict calls the plugin's constraints, each name once."""
    blank, _ = _customised_blank(task)
    return list(dict.fromkeys(blank.own_constraints))


def has_own_objective(task: Task) -> bool:
    """Whether a plugin adds to the objective or replaces it.

    Its frontier is then of the mean against `Solution.objective`, and need not be efficient in the measure.
    """
    if not task.customise:
        return False
    _, changes_objective = _customised_blank(task)
    return changes_objective


def _customised_blank(task: Task) -> tuple[Formulation, bool]:
    """A model with nothing but the plugin's additions, and whether they change its objective."""
    assert task.customise
    blank = Formulation(task.assets, task.problem.scenarios.mean)
    blank.safety = blank.lp.add_variable("safety")
    objective = blank.lp.objective
    task.customise(Model(blank))
    return blank, blank.lp.objective is not objective


def _why_no_file(problem: Problem) -> str | None:
    if problem.hurdle is not None:
        return "A ratio is found by a series of models"
    if isinstance(problem.measure, Parity):
        return "Risk parity is neither a linear nor a quadratic model"
    if problem.region.has_impact:
        return "The cost of --impact is approached by a series of models"
    if problem.region.risk_limits:
        return f"{problem.region.risk_limits[0].flag} is a cone, which HiGHS does not read"
    if problem.region.needs_integers and isinstance(problem.measure, Quadratic):
        return "HiGHS takes no variance model with integers"
    return None


def _model(task: Task, step: Problem, deadline: float) -> Formulation:
    """Of the task's problem, or of one step towards its ratio."""
    from backtester.solver.textbook.primal import formulate  # PuLP is slow to import

    if step.measure is MEAN and task.problem.hurdle is not None:
        # The plugin's constraints may name the measure, so it stays in the model.
        model = _customised(task, formulate(task.problem, task.assets, deadline))
        model.reward(model.mean - model.safety)
        return model
    return _customised(task, formulate(step, task.assets, deadline))


def _customised(task: Task, model: Formulation) -> Formulation:
    if task.customise:
        objective = model.lp.objective
        model.left_out = task.left_out
        task.customise(Model(model))
        if task.problem.hurdle is not None and model.lp.objective is not objective:
            raise InputError(
                "A ratio takes a plugin's constraints, but no reward or objective. Use model.add alone."
            )
    return model


def _variance_solver(task: Task, deadline: float, start: Floats | None) -> VarianceSolver:
    problem = task.problem
    additions = None
    if task.customise:
        additions = _customised(task, Formulation(task.assets, problem.scenarios.mean))
        if additions.has_integers or problem.region.needs_integers:
            raise InputError(
                "A customised variance model takes no integers. Drop --max-holdings, --min-position and any "
                "integer variables, or use a linear measure such as mad or cvar."
            )
    return VarianceSolver(problem, deadline, start, additions, textbook=task.method.textbook)
