"""One decision's limits: solving under them, and recording each one that had to give way."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints
from backtester.engine.window_data import WindowData
from backtester.errors import InfeasibleError, InputError, listing
from backtester.settings import Draws, Limiting
from backtester.solver import (
    Customise,
    Drawdown,
    Form,
    Limits,
    Measure,
    Memory,
    Method,
    ModelInputs,
    Region,
    RiskParity,
    Solution,
    Task,
    describe,
    fingerprint,
    floor_binds,
    nearest,
    pose,
    solve,
    with_tracking,
)

_RISKLESS = (
    "Some portfolio gained with no risk at all over the window, so the model cannot choose among such. "
    "Use a longer window, tighter limits or shrink=true, or leave out assets like cash."
)


class Event(NamedTuple):
    kind: str
    detail: str
    asset: str = ""
    size: float = np.nan


class Solved(NamedTuple):
    """`weights` is a copy, as the plugin may change the solution's. A remembered solve has no `task`."""

    task: Task | None
    weights: Floats
    solution: Solution


class Intercepted(BaseException):
    """Carries a plugin's problem out unsolved. It is no Exception, so that the plugin cannot catch it."""

    def __init__(self, task: Task) -> None:
        self.task = task


Solves = Memory[tuple[Solution, list[Event]]]


def limits_of(settings: Limiting, cost_bps: Floats | float) -> Limits:
    """`settings.groups` must already be a mapping. `cost_bps` is one rate, or one for each asset."""
    return Limits(
        settings.min_return,
        settings.all_caps,
        settings.bounds,
        settings.groups or {},
        settings.group_bounds,
        settings.max_turnover,
        settings.max_holdings,
        settings.min_position,
        settings.cost_weight and settings.cost_weight * cost_bps / 1e4,
        settings.max_short,
        settings.budget,
        settings.relative,
        settings.max_tracking_error,
        Draws.parse(settings.scenarios) if settings.scenarios else None,
    )


def method_of(settings: Limiting) -> Method:
    return Method(settings.solver == "textbook", settings.time_limit)


@dataclass
class Mandate:
    """`held` are the drifted weights of `assets`, and `sold` the size of those that may no longer be held.

    Selling those counts at the universe's average cost. `memory` has the run's earlier solves.
    """

    limits: Limits
    method: Method
    assets: pd.Index
    held: Floats
    sold: float = 0.0
    may_relax: bool = False
    intercept: bool = False
    memory: Solves | None = None
    events: list[Event] = field(default_factory=list)
    solved: list[Solved] = field(default_factory=list)

    def solve(
        self, inputs: ModelInputs, measure: Measure, form: Form, customise: Customise | None
    ) -> Solution:
        assets, memory = inputs.returns.columns, None if customise else self.memory
        region, task = self._region(assets), None
        # What is held matters only if turnover is limited or priced.
        held = (self.held, self.sold, self.assets.tolist()) if self.limits.counts_turnover else None
        terms = (self.limits, self.method, self.may_relax, held)
        key = fingerprint(inputs, measure, form, *terms) if memory else b""
        found = memory.recall(key) if memory else None
        if found is None:
            task = pose(inputs, measure, form, self.limits, region, self.method, customise)
            if self.intercept:
                raise Intercepted(task)
            found = self._share_risk(task) if isinstance(measure, RiskParity) else self._solve(task)
            if memory:
                memory.keep(key, found, len(assets))
        solution, events = found
        self._record(*events)
        weights = solution.weights.reindex(self.assets, fill_value=0.0).copy()
        solution = replace(solution, weights=weights)
        self.solved.append(Solved(task, np.array(weights, dtype=np.float64), solution))
        return solution

    def adopt(self, weights: Floats, past: WindowData) -> Solution:
        """A plugin's own weights, moved inside the limits if need be, with their figures over the window."""
        inputs = ModelInputs(past.returns, past.probabilities, past.index, past.periods_per_year)
        limits, scenarios, moved = self.limits, inputs.scenarios, weights
        needs_index = limits.max_tracking_error or (limits.relative and limits.min_return)
        index = inputs.whole_index(limits.index_flag or "") if needs_index else None
        floor = limits.min_return
        if limits.relative and floor is not None:
            floor = None if index is None else floor + float(scenarios.probabilities @ index)
        if limits.moves_weights:
            region = self._region(self.assets, self._own_budget(weights))
            if index is not None:
                region = with_tracking(region, limits, scenarios, index, past.periods_per_year)
            moved, events = self._moved(weights, region, scenarios.mean, floor)
            self._record(*events)
        self._record(*self._below_floor(moved, scenarios.mean, floor))
        status = "given" if moved is weights else "adjusted"
        return describe(moved, self.assets, scenarios.returns @ moved, scenarios.probabilities, status)

    def _solve(self, task: Task) -> tuple[Solution, list[Event]]:
        floor = self.limits.min_return
        try:
            solution = solve(task.with_min_return(floor))
        except InfeasibleError as conflict:
            if not self.may_relax or floor is None:
                raise
            solution = solve(task)
            solution = replace(solution, status="relaxed") if solution.status == "optimal" else solution
            return solution, [Event("floor_dropped", str(conflict))]
        if _is_riskless(task, solution):
            return solution, [Event("riskless", _RISKLESS)]
        if floor != 0 or not floor_binds(task, solution):
            return solution, []
        asset, size = solution.weights.abs().idxmax(), float(solution.weights.abs().max())
        detail = f"The mean was held at 0, with {size:.0%} in {asset}. Lift the floor with --min-return none."
        return solution, [Event("floor_binds", detail, str(asset), size)]

    def _share_risk(self, task: Task) -> tuple[Solution, list[Event]]:
        """Equal shares of risk leave no freedom, so the limits apply as they do to a plugin's own weights."""
        solution = solve(task.changed(region=task.problem.region.at_cost(0)))
        scenarios, weights = task.problem.scenarios, np.array(solution.weights, dtype=np.float64)
        floor = self.limits.min_return and task.over_horizon(self.limits.min_return)
        moved, events = self._moved(weights, task.problem.region, scenarios.mean, floor)
        if moved is not weights:
            solution = describe(
                moved, task.assets, scenarios.returns @ moved, scenarios.probabilities, "adjusted"
            )
        return solution, events + self._below_floor(moved, scenarios.mean, floor)

    def _moved(
        self, weights: Floats, region: Region, mean: Floats, floor: float | None
    ) -> tuple[Floats, list[Event]]:
        """The default floor of 0 moves nothing: equal weights must stay equal in a falling market."""
        floored, events = region, []
        if self.limits.min_return and floor is not None and (weights.any() or region.budget):
            floored = region.with_floor(mean, floor, f"min_return {self.limits.min_return:g}")
        try:
            moved = nearest(weights, floored)
        except InfeasibleError as conflict:
            if floored is region or not self.may_relax:
                raise
            moved, events = nearest(weights, region), [Event("floor_dropped", str(conflict))]
        if moved is not weights:
            detail = "The weights were moved to the nearest portfolio within the limits."
            events.append(Event("adjusted", detail, size=float(np.abs(moved - weights).sum())))
        return moved, events

    def _below_floor(self, weights: Floats, mean: Floats, floor: float | None) -> list[Event]:
        """A floor that was set has moved the weights or been dropped, unless they are all cash."""
        own = float(mean @ weights)
        if floor is None or own >= floor or (self.limits.min_return and weights.any()):
            return []
        return [Event("below_floor", f"The strategy's own weights have a mean below {floor:g}.", size=own)]

    def _own_budget(self, weights: Floats) -> float:
        """Moving into or out of cash is turnover too."""
        budget, invested = float(weights.sum()), float(self.held.sum())
        if self.limits.max_turnover is None or not self.held.any():
            return budget
        room = max(0.0, self.limits.max_turnover - self.sold)
        budget = float(np.clip(budget, invested - room, invested + max(room, self.sold)))
        return float(np.clip(budget, -self.limits.max_short, self.limits.budget))

    def _region(self, assets: pd.Index, budget: float | None = None) -> Region:
        """What is held outside these assets has to be sold."""
        places = slice(None) if self.assets.equals(assets) else self._places(assets)
        if self.limits.counts_turnover:
            rates, left = np.full(len(self.held), self.limits.trading_cost), np.abs(self.held)
            left[places] = 0.0
            region, notes = self.limits.region(
                assets, self.held[places], self.sold + float(left.sum()), budget
            )
            region = replace(
                region, trading_cost=rates[places], sunk=float(rates @ left + rates.mean() * self.sold)
            )
        else:
            region, notes = self.limits.region(assets, np.zeros(len(assets)), budget=budget)
        self._record(*(Event("limit_eased", note) for note in notes))
        return region

    def _places(self, assets: pd.Index) -> Ints:
        places = self.assets.get_indexer(assets)
        if (places < 0).any() or not assets.is_unique:
            raise InputError(
                f"The scenarios have {listing(assets[places < 0]) or 'a repeated column'}. "
                "Give each of window.returns' columns at most once, and no others."
            )
        required = np.setdiff1d(
            np.flatnonzero(self.limits.region(self.assets, self.held)[0].required), places
        )
        if required.size:
            raise InfeasibleError(
                f"The model rules out {listing(self.assets[required])}, which a bound requires. "
                "Drop that bound."
            )
        return places

    def _record(self, *events: Event) -> None:
        for event in events:
            if not any(event.detail == known.detail for known in self.events):
                self.events.append(event)


def _is_riskless(task: Task, solution: Solution) -> bool:
    """An infinite ratio, or a portfolio that never fell."""
    problem = task.problem
    by_drawdown = isinstance(problem.measure, Drawdown) and not problem.mean_weight and problem.hurdle is None
    return solution.objective == np.inf or (by_drawdown and solution.objective > -1e-12 and solution.mean > 0)
