"""Solving a PuLP model on HiGHS, and saving it."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

import highspy
import numpy as np

from backtester.arrays import Floats
from backtester.errors import BacktestError, InputError
from backtester.solver.highs import EMPTY, Highs, Stalled, Status
from backtester.solver.problem import Answer, NoPortfolio, Problem
from backtester.solver.textbook.model import Model

# Integer models always have a time limit: proving the last of the gap can take for ever.
INTEGER_SECONDS = 60.0


class OutOfTime(BacktestError):
    def __init__(self) -> None:
        super().__init__("The solver found no portfolio within its time limit. Raise --time-limit.")


@dataclass(frozen=True)
class Found:
    """`objective` and `safety` are the solver's own values; `safety` may be slack."""

    weights: Floats
    objective: float
    safety: float
    bound: float
    in_time: bool


def run_model(model: Model, unit: float, deadline: float, start: Floats | None = None) -> Found:
    """`unit` is the size of a typical objective, and `start` a portfolio to improve on."""
    highs = Highs(mip_rel_gap=0.0, mip_abs_gap=1e-9, mip_feasibility_tolerance=1e-9)
    if any(share.upBound is not None and share.lowBound > share.upBound for share in model._shares):
        raise NoPortfolio
    columns = model._load(highs)
    places, gains, constant = model._objective(columns)
    highs.set_costs(np.bincount(places, -gains / unit, highs.columns).astype(np.float64))
    integers = model._has_integers
    default = INTEGER_SECONDS if integers else np.inf
    highs.set(time_limit=max(deadline - time.monotonic(), 0.0) if deadline < np.inf else default)
    if start is not None:
        holds = np.array([columns[variable] for variable in model._holds], dtype=np.int32)
        highs.native.setSolution(len(holds), holds, (start > 0).astype(np.float64))

    status = highs.run()
    if status not in (Status.kOptimal, Status.kTimeLimit):
        # Presolve cannot tell an empty model from an unbounded one, and is the usual cause of a stall.
        status = highs.run_again(presolve="off")
    if status in EMPTY:
        raise NoPortfolio
    if status == Status.kUnbounded:
        raise InputError("The customised objective has no maximum. Give your variables bounds.")
    if status not in (Status.kOptimal, Status.kTimeLimit):
        raise Stalled(f"HiGHS stopped with {status.name}")
    info = highs.native.getInfo()
    if (
        status == Status.kTimeLimit
        and info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible
    ):
        raise OutOfTime

    in_time = status == Status.kOptimal
    least_cost = info.mip_dual_bound if integers else -np.inf
    if in_time and not integers:  # HiGHS gives the primal-dual gap relative to 1 + |primal| + |dual|
        cost = info.objective_function_value
        least_cost = cost - info.primal_dual_objective_error * (1 + 2 * abs(cost))
    values = highs.solution()[0]
    weights = values[[columns[share] for share in model._shares]]
    if integers:
        weights[weights < 1e-8] = 0.0  # what leaks through an integer that is not quite 0
    safety = np.nan if model._safety is None else float(values[columns[model._safety]])
    return Found(
        weights, float(gains @ values[places]) + constant, safety, constant - least_cost * unit, in_time
    )


def solve_model(problem: Problem, model: Model, deadline: float, *, customised: bool) -> Answer:
    found = run_model(model, problem.scale, deadline)
    point = problem.at(problem.region.tidy(found.weights))
    if customised:
        true_safety = point.objective - problem.side_terms(point.weights)
        slack = model._lp.objective.get(model.safety, 0.0) * (true_safety - found.safety)
        point = replace(point, objective=found.objective + slack)
    return problem.judge(point, found.bound, "unproven" if found.in_time else "time_limit")


def export_model(model: Model, path: Path) -> None:
    if path.suffix.lower() == ".lp":
        model._lp.writeLP(str(path))
    else:
        model._lp.writeMPS(str(path), with_objsense=True)
