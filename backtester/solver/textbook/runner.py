"""Solving a formulation, and saving it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import highspy
import numpy as np

from backtester.arrays import Floats
from backtester.errors import InputError
from backtester.solver.failures import Infeasible, NoPortfolio, OutOfTime, Stalled
from backtester.solver.limits.rules import RiskLimit
from backtester.solver.limits.vertices import repaired
from backtester.solver.problem import NEGLIGIBLE, Answer, Point, Problem
from backtester.solver.programs.highs import EMPTY, Highs, Status
from backtester.solver.programs.interior import solve_interior
from backtester.solver.programs.program import Optimum, Program
from backtester.solver.textbook.formulation import Formulation

# Integer models always have a time limit: proving the last of the gap can take for ever.
INTEGER_SECONDS = 60.0
_MOST_IMPACT_ROUNDS = 40


@dataclass(frozen=True)
class Found:
    """`objective` and `safety` are the solver's own values; `safety` may be slack."""

    weights: Floats
    objective: float
    safety: float
    bound: float
    in_time: bool
    variables: dict[str, float] = field(default_factory=dict)


def run_model(
    model: Formulation,
    unit: float,
    deadline: float,
    risk_limits: Sequence[RiskLimit] = (),
    to_beat: float = -np.inf,
) -> Found:
    """`unit` is the size of a typical objective. With an objective `to_beat`, there may be no weights."""
    program = Program()
    size = len(model.shares)
    columns = model.load(program)
    places, gains, constant = model.objective(columns)
    program.costs = np.bincount(places, -gains / unit, len(program.costs)).astype(np.float64)
    if risk_limits:
        values, least_cost = _run_conic(program, risk_limits, size, deadline)
        in_time = True
    elif program.integers.size:
        # A portfolio to start from would do more, but HiGHS completes it outside its time limit.
        cutoff = (constant - to_beat) / unit + 1e-6
        highs = Highs.of(
            program, mip_rel_gap=0.0, mip_abs_gap=1e-9, mip_feasibility_tolerance=1e-9, objective_bound=cutoff
        )
        in_time = _run(highs, deadline if deadline < np.inf else time.monotonic() + INTEGER_SECONDS)
        values = highs.solution().values
        least_cost = highs.native.getInfo().mip_dual_bound
        if not (in_time or _has_portfolio(highs)):
            if to_beat == -np.inf:
                raise OutOfTime
            bound = constant - least_cost * unit
            return Found(weights=np.zeros(0), objective=-np.inf, safety=np.nan, bound=bound, in_time=in_time)
    else:
        values, least_cost, in_time = _run_linear(program, deadline)
    weights = values[:size].copy()
    if risk_limits or program.integers.size:
        weights[np.abs(weights) < 1e-8] = 0.0  # what leaks through an integer or an interior point
    safety = np.nan if model.safety is None else float(values[columns[model.safety]])
    return Found(
        weights=weights,
        objective=float(gains @ values[places]) + constant,
        safety=safety,
        bound=constant - least_cost * unit,
        in_time=in_time,
        variables=model.own_values(columns, values),
    )


def solve_model(
    problem: Problem,
    model: Formulation,
    deadline: float,
    known: Point | None = None,
    *,
    customised: bool = False,
) -> Answer:
    """`known` is an allowed portfolio, which spares an integer search all that are worse."""
    impact = model.impact if model.impact and model.impact.is_weighed else None
    if impact and known:
        impact.tighten_at(known.weights)
    best = known
    bound = np.inf
    in_time = True
    for _ in range(_MOST_IMPACT_ROUNDS):
        to_beat = best.objective if best and not customised else -np.inf
        try:
            found = run_model(model, problem.scale, deadline, problem.region.risk_limits, to_beat)
        except (OutOfTime, Stalled, NoPortfolio) as failure:
            if bound == np.inf:
                raise
            in_time = not isinstance(failure, OutOfTime)
            break
        in_time = found.in_time
        bound = min(bound, found.bound)
        if found.weights.size:
            point = _point(problem, model, found, customised=customised)
            if best is None or point.objective >= best.objective:
                best = point
        assert best
        is_closed = bound - best.objective <= NEGLIGIBLE / 10 * problem.scale
        if is_closed or not (in_time and impact and impact.tighten_at(found.weights)):
            break
    assert best
    return problem.judge(best, bound, "unproven" if in_time else "time_limit")


def _point(problem: Problem, model: Formulation, found: Found, *, customised: bool) -> Point:
    """A plugin's own terms are known only from the solver. The measure and the impact are recomputed."""
    point = problem.at(repaired(problem.region, problem.region.tidy(found.weights)))
    point = replace(point, variables=found.variables)
    if not customised:
        return point
    true_safety = point.objective - problem.mean_and_cost_terms(point.weights)
    objective = found.objective + model.lp.objective.get(model.safety, 0.0) * (true_safety - found.safety)
    if model.impact and model.impact.is_weighed:
        objective -= model.impact.missed(point.weights)
    return replace(point, objective=objective)


def export_model(model: Formulation, path: Path) -> None:
    if path.suffix.lower() == ".lp":
        model.lp.writeLP(str(path))
    else:
        model.lp.writeMPS(str(path), with_objsense=True)


def _run(highs: Highs, deadline: float) -> bool:
    """Whether it finished in time."""
    status = highs.run(deadline)
    if status in EMPTY:
        raise NoPortfolio
    if status == Status.kUnbounded:
        raise InputError("The customised objective has no maximum. Give your variables bounds.")
    if status not in (Status.kOptimal, Status.kTimeLimit):
        raise Stalled(f"HiGHS stopped with {status.name}")
    return bool(status == Status.kOptimal)


def _has_portfolio(highs: Highs) -> bool:
    return bool(
        highs.native.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    )


def _run_linear(program: Program, deadline: float) -> tuple[Floats, float, bool]:
    highs = Highs.of(program)
    try:
        in_time = _run(highs, deadline)
        found = highs.solution()
    except Stalled:
        in_time = True
        found = solve_interior(program, deadline)
    if not (in_time or _has_portfolio(highs)):
        raise OutOfTime
    least_cost = _dual_value(program, found) if in_time else -np.inf
    return found.values, least_cost, in_time


def _run_conic(
    program: Program, risk_limits: Sequence[RiskLimit], size: int, deadline: float
) -> tuple[Floats, float]:
    if program.integers.size:
        raise InputError(
            f"A textbook or customised model cannot have both integers and {risk_limits[0].flag}. "
            "Drop one of them, or use the default solver without customise."
        )
    for rule in risk_limits:
        _, cone = rule.cone(np.arange(size))
        program.cones.append(cone)
    try:
        found = solve_interior(program, deadline)
    except Infeasible:
        raise NoPortfolio from None
    return found.values, _dual_value(program, found)


def _dual_value(program: Program, found: Optimum) -> float:
    """The least cost that the multipliers prove. One that points at no limit is rounding."""
    rows, columns, coefficients = program.entries
    reduced = program.costs - np.bincount(columns, coefficients * found.duals[rows], len(program.costs))
    value = 0.0
    for cone, duals in zip(program.cones, found.cone_duals, strict=True):
        reduced[cone.columns] -= duals @ cone.matrix
        value -= float(duals @ cone.offset)
    for prices, lower, upper, levels in (
        (found.duals, program.floors, program.ceilings, program.sums(found.values)),
        (reduced, program.lower, program.upper, found.values),
    ):
        limits = np.where(prices > 0, lower, upper)
        value += float(prices @ np.where(np.isfinite(limits), limits, levels))
    return value
