"""Choosing the method for a problem, and explaining a failure."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from backtester.arrays import Names
from backtester.errors import BacktestError, InfeasibleError, InputError
from backtester.solver.conic.variance import VarianceSolver
from backtester.solver.highs import Stalled
from backtester.solver.integer.search import solve_integer
from backtester.solver.limits.conflicts import explain, is_empty
from backtester.solver.limits.region import Region
from backtester.solver.linear.working_set import solve_linear
from backtester.solver.measures import CVaR, Variance
from backtester.solver.problem import Answer, NoPortfolio, Problem
from backtester.solver.solution import Solution, describe
from backtester.solver.textbook.model import Customise, Model
from backtester.solver.textbook.pulp_runner import export_model, solve_model


@dataclass(frozen=True)
class Method:
    textbook: bool = False
    time_limit: float | None = None
    export: Path | None = None


@dataclass(frozen=True)
class Task:
    """A problem with its assets' names, a plugin's additions to it, and how to solve it."""

    problem: Problem
    assets: Names
    method: Method
    customise: Customise | None = None

    def changed(self, **parts: object) -> "Task":
        return replace(self, problem=replace(self.problem, **parts))  # type: ignore[arg-type]

    def maximising(self, objective: Callable[[Model], Any]) -> "Task":
        """Keep the plugin's constraints, and put this objective in place of its own."""
        customise = self.customise
        if not customise:
            return self

        def constraints_only(model: Model) -> None:
            customise(model)
            model.maximise(objective(model))

        return replace(self, customise=constraints_only)

    def with_floor(self, floor: float | None) -> "Task":
        problem = self.problem
        return (
            self
            if floor is None
            else self.changed(region=problem.region.with_floor(problem.scenarios.mean, floor))
        )


def solve(task: Task) -> Solution:
    if not (
        task.method.textbook or task.method.export or task.customise or task.problem.region.needs_integers
    ):
        task = task.changed(scenarios=task.problem.scenarios.merged())
    try:
        answer = _answer(task)
    except NoPortfolio:
        raise _conflict(task) from None
    except Stalled as error:
        if is_empty(task.problem.region):
            raise explain(task.problem.region) from None
        raise BacktestError(
            f"The solver failed: {error}. Check for absurd returns, or try --solver textbook."
        ) from error
    point, problem = answer.point, task.problem
    if not problem.region.allows(point.weights):
        raise BacktestError(
            "The solver could not meet the limits to 1e-9. Loosen any that leave no room at all."
        )
    chances = problem.scenarios.probabilities
    return describe(
        point.weights,
        task.assets,
        point.outcomes,
        chances,
        answer.status,
        problem.measure,
        point.objective,
        answer.gap,
    )


def _answer(task: Task) -> Answer:
    problem, method = task.problem, task.method
    if isinstance(problem.measure, Variance):
        return _least_variance(task, problem.measure)
    plain = method.textbook or task.customise is not None
    model = _textbook_model(task) if plain or method.export else None
    if model and method.export:
        export_model(model, method.export)
    if problem.region.needs_integers and is_empty(problem.region):
        raise NoPortfolio
    deadline = time.monotonic() + (method.time_limit or np.inf)
    if model and plain:
        return solve_model(problem, model, deadline, customised=task.customise is not None)
    if problem.region.needs_integers:
        return solve_integer(problem, task.assets, deadline)
    return solve_linear(problem, deadline)


def _textbook_model(task: Task) -> Model:
    from backtester.solver.textbook.primal import formulate  # PuLP is slow to import

    model = formulate(task.problem, task.assets)
    if task.customise:
        task.customise(model)
    return model


def _least_variance(task: Task, measure: Variance) -> Answer:
    if task.problem.mean_weight:
        raise InputError("Variance is a risk already, and has no other form. Leave out form.")
    additions = None
    if task.customise:
        additions = Model(task.assets, task.problem.scenarios.mean)
        task.customise(additions)
    solver = VarianceSolver(task.problem, additions, lazy=not task.method.textbook)
    answer, ceiling = solver.solve(None), measure.max_cvar
    highest = solver.cvar(answer.point)
    if measure.position is not None or (ceiling is not None and ceiling < highest):
        safest = _least_cvar(task, measure.beta).point
        lowest = min(solver.cvar(safest), highest)
        if ceiling is None:
            assert measure.position is not None
            ceiling = lowest + measure.position * (highest - lowest)
        elif ceiling < lowest - 1e-9 * task.problem.scenarios.scale:
            raise InfeasibleError(
                f"max_cvar {ceiling:g} is below {lowest:.6g}, the least CVaR loss within the limits. "
                "Raise it."
            )
        if ceiling < highest - 1e-12 * task.problem.scenarios.scale:
            solver.watch(safest)
            solver.watch(answer.point)
            answer = solver.solve(max(ceiling, lowest))
    if task.method.export:
        solver.export(ceiling, task.method.export)
    return answer


def _least_cvar(task: Task, beta: float) -> Answer:
    task = task.changed(measure=CVaR(beta), region=replace(task.problem.region, trading_cost=0.0))
    method = replace(task.method, export=None, time_limit=None)
    return _answer(replace(task, method=method).maximising(lambda model: model.safety))


def _conflict(task: Task) -> BacktestError:
    def empty_when_customised(region: Region) -> bool:
        try:
            _answer(replace(task.changed(region=region), method=replace(task.method, export=None)))
        except (NoPortfolio, InfeasibleError):
            return True
        return False

    region = task.problem.region
    if is_empty(region):
        return explain(region)
    if task.customise:
        return explain(region, empty_when_customised, beside="the plugin's own constraints")
    return BacktestError("The solver lost a portfolio that barely meets the limits. Loosen them a little.")
