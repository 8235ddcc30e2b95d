"""A whole task on the textbook models: for --solver textbook, --export and a plugin's own additions."""

from pathlib import Path

import numpy as np

from backtester.arrays import Floats
from backtester.errors import InputError
from backtester.solver.conic.variance import VarianceSolver, closest_to_index
from backtester.solver.continuous import solve_quadratic
from backtester.solver.failures import NoPortfolio
from backtester.solver.integer.search import solve_integer
from backtester.solver.limits.conflicts import is_empty
from backtester.solver.linear.ratio import highest_ratio
from backtester.solver.measures.safeties import MEAN, Parity, Quadratic
from backtester.solver.problem import Answer, Problem
from backtester.solver.task import Task
from backtester.solver.textbook.formulation import Formulation
from backtester.solver.textbook.model import Model
from backtester.solver.textbook.runner import export_model, solve_model


def solve_textbook(task: Task, deadline: float, start: Floats | None) -> Answer:
    problem, region = task.problem, task.problem.region
    if (
        region.needs_integers
        and not task.customise
        and (region.tracking or isinstance(problem.measure, Quadratic))
    ):
        return solve_integer(
            problem, deadline, start, task.method.effort
        )  # these have no textbook model with integers
    if isinstance(problem.measure, Quadratic):
        solver = _variance_solver(task, deadline, closest_to_index(region) if region.tracking else None)
        return solve_quadratic(problem, solver)
    if region.needs_integers and is_empty(region):
        raise NoPortfolio
    if problem.hurdle is None:
        return solve_model(
            problem, _model(task, problem, deadline), deadline, customised=bool(task.customise)
        )

    def solve_step(step: Problem, _: Floats | None) -> Answer:
        return solve_model(step, _model(task, step, deadline), deadline)

    return highest_ratio(problem, solve_step, deadline)


def export(task: Task, path: Path) -> None:
    problem = task.problem
    for refused, what in (
        (problem.hurdle is not None, "A ratio is found by a series of models"),
        (isinstance(problem.measure, Parity), "Risk parity is neither a linear nor a quadratic model"),
        (problem.region.tracking, "--max-tracking-error is a cone, which HiGHS does not read"),
        (
            problem.region.needs_integers and isinstance(problem.measure, Quadratic),
            "HiGHS takes no variance model with integers",
        ),
    ):
        if refused:
            raise InputError(f"{what}, so there is no one model to save. Leave out --export.")
    if isinstance(problem.measure, Quadratic):
        _variance_solver(task, np.inf, None).export(problem, task.assets, path)
    else:
        export_model(_model(task, problem, np.inf), path)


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
        task.customise(Model(model))
        if task.problem.hurdle is not None and model.lp.objective is not objective:
            raise InputError(
                "A ratio takes a plugin's constraints, but no reward or objective. Use model.add alone."
            )
    return model


def _variance_solver(task: Task, deadline: float, start: Floats | None) -> VarianceSolver:
    problem, additions = task.problem, None
    if task.customise:
        additions = _customised(task, Formulation(task.assets, problem.scenarios.mean))
        if additions.has_integers or problem.region.needs_integers:
            raise InputError(
                "A customised variance model takes no integers. Drop --max-holdings, --min-position and any "
                "integer variables, or use a linear measure such as mad or cvar."
            )
    return VarianceSolver(problem, deadline, start, additions, textbook=task.method.textbook)
