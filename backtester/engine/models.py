"""Solving a strategy's model under the limits."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.engine.events import Event
from backtester.engine.mandate import Intercepted, Mandate, Question, Solved
from backtester.engine.own_weights import (
    adjustment,
    adopt,
    below_floor,
    described,
    idle_covariance,
    may_take_steps,
    nearest_above_floor,
    step_towards,
)
from backtester.engine.timings import timed
from backtester.engine.trade_sizes import TradeSizes
from backtester.engine.window_data import WindowData
from backtester.errors import InfeasibleError
from backtester.solver import (
    Drawdown,
    RiskParity,
    Solution,
    Task,
    Variance,
    fingerprint,
    floor_binds,
    pose,
    solve,
    with_shares,
)

_RISKLESS = (
    "Some portfolio gained with no risk at all over the window, so the model cannot choose among such. "
    "Use a longer window, tighter limits or shrink=true, or leave out assets like cash."
)


def answer(mandate: Mandate, question: Question) -> Solution:
    try:
        solution, task = _within_volume(mandate, question)
    except InfeasibleError:
        # A dated limit can jump further than one trade may go, as when an index changes its members.
        if not (question.dated.rules and may_take_steps(mandate)):
            raise
        solution, task = _part_of_the_way(mandate, question), None
    weights = solution.weights.reindex(mandate.assets, fill_value=0.0).copy()
    solution = replace(solution, weights=weights)
    mandate.solved.append(Solved(question, task, np.array(weights, dtype=np.float64), solution))
    return solution


def _part_of_the_way(mandate: Mandate, question: Question) -> Solution:
    """It has no figures, as it may still hold assets that the model left out."""
    wanted = answer(mandate.free_to_trade(), question).weights
    weights = step_towards(mandate, np.array(wanted, dtype=np.float64))
    figures: dict[str, Any] = dict.fromkeys(
        ("objective", "gap", "mean", "std", "beta", "cvar", "var"), np.nan
    )
    return Solution(weights=pd.Series(weights, mandate.assets, name="weight"), status="adjusted", **figures)


def _within_volume(mandate: Mandate, question: Question) -> tuple[Solution, Task | None]:
    """Volume alone makes no decision infeasible: the model may order more, and the ledger holds it back."""
    sizes = mandate.sizes
    if sizes is None:
        return _solved(mandate, question)
    if isinstance(question.measure, RiskParity):  # it leaves no freedom, like a plugin's own weights
        return _solved(replace(mandate, sizes=None), question)
    if not sizes.are_limited:
        return _solved(mandate, question)
    if mandate.may_relax and mandate.limits.min_return is not None:
        # The floor on the mean goes only if trades of any size cannot meet it.
        with suppress(InfeasibleError):
            return _widening(replace(mandate, may_relax=False), sizes, question)
    return _widening(mandate, sizes, question)


def _widening(mandate: Mandate, sizes: TradeSizes, question: Question) -> tuple[Solution, Task | None]:
    """Under the narrowest limits on trades that leave an answer."""
    assets = question.inputs.returns.columns
    region = mandate.region(assets, question.dated)
    least = sizes.widening_to_invest(region, mandate.held, mandate.assets.get_indexer(assets))
    for times in (least, 4 * least):
        with suppress(InfeasibleError):
            found = _solved(replace(mandate, sizes=sizes.widened(times)), question)
            if times > 1:
                _note_larger_trades(mandate, f"{times:,} times what can fill before the next rebalance")
            return found
    found = _solved(replace(mandate, sizes=sizes.unlimited()), question)
    _note_larger_trades(mandate, "any size")
    return found


def _note_larger_trades(mandate: Mandate, size: str) -> None:
    detail = f"To invest the money within the other limits, it was allowed trades of {size}."
    mandate.note(Event("beyond_volume", detail))


@timed
def _solved(mandate: Mandate, question: Question) -> tuple[Solution, Task | None]:
    """From the run's memory if it is there, and then without its task."""
    inputs, measure, form, customise, dated, _ = question
    assets = inputs.returns.columns
    region = mandate.region(assets, dated)
    if mandate.sizes:
        region = mandate.sizes.added_to(region, mandate.held, mandate.assets.get_indexer(assets))
    if not isinstance(measure, Variance | RiskParity):
        mandate.note(*idle_covariance(mandate, inputs))
    memory = None if customise else mandate.memory
    key = _fingerprint(mandate, question) if memory else b""
    found = memory.recall(key) if memory else None
    task = None
    if found is None:
        task = pose(inputs, measure, form, mandate.limits, region, mandate.method, customise)
        if mandate.intercept:
            raise Intercepted(task)
        found = _share_risk(mandate, task) if isinstance(measure, RiskParity) else _optimise(mandate, task)
        if memory:
            memory.keep(key, found, len(assets))
    solution, events = found
    mandate.note(*events)
    return solution, task


def without_turnover_limit(mandate: Mandate, decided: Solution, data: WindowData) -> Floats:
    """What the strategy would have decided, had no turnover limit shortened the move."""
    free = mandate.free_to_trade()

    def held_back(solved: Solved) -> Floats:
        return np.asarray(answer(free, solved.question).weights.to_numpy() - solved.weights)

    if mandate.adopted is None:
        returned = next(solved for solved in mandate.solved if solved.solution is decided)
        return np.asarray(returned.weights + held_back(returned))
    wanted = np.array(adopt(free, mandate.adopted, data).weights, dtype=np.float64)
    if not mandate.solved:
        return wanted
    # The plugin made its weights from solves that were shortened. Calling it again would harm its state.
    return np.asarray(wanted + np.mean([held_back(solved) for solved in mandate.solved], axis=0))


def _fingerprint(mandate: Mandate, question: Question) -> bytes:
    # What is held matters only if turnover is limited or priced.
    held = None
    if mandate.limits.counts_turnover or mandate.sizes:
        held = (mandate.held, mandate.sold, mandate.assets.tolist(), mandate.sizes)
    # These rules go by the places of the mandate's assets.
    dated = (question.dated.rules, mandate.assets.tolist()) if question.dated.rules else None
    terms = (mandate.limits, mandate.method, mandate.may_relax, held, dated)
    return fingerprint(question.inputs, question.measure, question.form, *terms)


def _optimise(mandate: Mandate, task: Task) -> tuple[Solution, list[Event]]:
    floor = mandate.limits.min_return
    try:
        solution = solve(task.with_min_return(floor))
    except InfeasibleError as conflict:
        if not mandate.may_relax or floor is None:
            raise
        solution = solve(task)
        if solution.status == "optimal":
            solution = replace(solution, status="relaxed")
        return solution, [Event("floor_dropped", str(conflict))]
    if _is_riskless(task, solution):
        return solution, [Event("riskless", _RISKLESS)]
    if floor != 0 or not floor_binds(task, solution):
        return solution, []
    sizes = solution.weights.abs()
    asset, size = str(sizes.idxmax()), float(sizes.max())
    detail = f"The mean was held at 0, with {size:.0%} in {asset}. Lift the floor with --min-return none."
    return solution, [Event("floor_binds", detail, asset, size)]


def _share_risk(mandate: Mandate, task: Task) -> tuple[Solution, list[Event]]:
    """Shares of risk leave no freedom, so the limits apply as they do to a plugin's own weights."""
    task, notes = with_shares(task)
    region, scenarios = task.problem.region, task.problem.scenarios
    solution = solve(task.changed(region=region.at_cost(0)))
    weights = np.array(solution.weights, dtype=np.float64)
    floor = mandate.limits.min_return
    if floor:
        floor = task.over_horizon(floor)
    moved, events = nearest_above_floor(mandate, weights, region, scenarios.mean, floor)
    if moved is not weights:
        solution = described(moved, task.assets, scenarios, task.covariance, "adjusted")
    events += [Event("limit_eased", note) for note in notes]
    events += [*adjustment(weights, moved), *below_floor(mandate, moved, scenarios.mean, floor)]
    return solution, events


def _is_riskless(task: Task, solution: Solution) -> bool:
    """An infinite ratio, or a portfolio that never fell."""
    problem = task.problem
    by_drawdown = isinstance(problem.measure, Drawdown) and not problem.mean_weight and problem.hurdle is None
    never_fell = by_drawdown and solution.objective > -1e-12 and solution.mean > 0
    return solution.objective == np.inf or never_fell
