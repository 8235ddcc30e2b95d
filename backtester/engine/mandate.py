"""One decision's limits: solving under them, and recording each one that had to give way."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints
from backtester.errors import InfeasibleError, InputError, listing
from backtester.settings import Limiting
from backtester.solver.limits.by_name import Limits
from backtester.solver.limits.nearest import nearest
from backtester.solver.limits.region import Region
from backtester.solver.measures import Measure
from backtester.solver.problem import Problem
from backtester.solver.scenarios import Scenarios
from backtester.solver.solution import Solution
from backtester.solver.solve import Method, Task, solve
from backtester.solver.textbook.model import Customise


class Event(NamedTuple):
    kind: str
    detail: str
    asset: str = ""
    size: float = np.nan


class Solved(NamedTuple):
    """`weights` is a copy, as the plugin may change the solution's."""

    task: Task
    weights: Floats
    solution: Solution


class Intercepted(BaseException):
    """Carries a plugin's problem out unsolved. It is no Exception, so that the plugin cannot catch it."""

    def __init__(self, task: Task) -> None:
        self.task = task


def limits_of(settings: Limiting, cost_bps: float) -> Limits:
    """`settings.groups` must already be a mapping."""
    return Limits(
        settings.min_return,
        settings.all_caps,
        settings.bounds,
        settings.groups or {},
        settings.group_bounds,
        settings.max_turnover,
        settings.max_holdings,
        settings.min_position,
        settings.cost_weight * cost_bps / 1e4,
    )


def method_of(settings: Limiting) -> Method:
    return Method(settings.solver == "textbook", settings.time_limit)


@dataclass
class Mandate:
    """`held` are the drifted weights of `assets`, and `sold` those of assets that may no longer be held."""

    limits: Limits
    method: Method
    assets: pd.Index
    held: Floats
    sold: float = 0.0
    may_relax: bool = False
    intercept: bool = False
    events: list[Event] = field(default_factory=list)
    solved: list[Solved] = field(default_factory=list)

    def solve(
        self,
        scenarios: Scenarios,
        assets: pd.Index,
        measure: Measure,
        mean_weight: float,
        customise: Customise | None,
    ) -> Solution:
        task = Task(
            Problem(scenarios, measure, self._region(assets), mean_weight), assets, self.method, customise
        )
        if self.intercept:
            raise Intercepted(task)
        try:
            solution = solve(task.with_floor(self.limits.min_return))
        except InfeasibleError as conflict:
            if not self.may_relax or self.limits.min_return is None:
                raise
            solution = solve(task)
            solution = replace(solution, status="relaxed") if solution.status == "optimal" else solution
            self._record("floor_dropped", str(conflict))
        if not assets.equals(self.assets):
            solution = replace(solution, weights=solution.weights.reindex(self.assets, fill_value=0.0))
        self.solved.append(Solved(task, np.array(solution.weights, dtype=np.float64), solution))
        return solution

    def admit(self, weights: Floats, mean: Floats) -> Floats:
        """A plugin's own weights, moved inside the limits if need be.

        The default floor of 0 moves nothing: equal weights must stay equal in a falling market.
        """
        floor, budget, invested = self.limits.min_return, float(weights.sum()), float(self.held.sum())
        if self.limits.max_turnover is not None and invested:  # moving into or out of cash is turnover too
            room = max(0.0, self.limits.max_turnover - self.sold)
            budget = float(np.clip(budget, invested - room, invested + max(room, self.sold)))
        region = self._region(self.assets, budget)
        try:
            moved = nearest(weights, region.with_floor(mean, floor) if floor and budget else region)
        except InfeasibleError as conflict:
            if not (floor and self.may_relax):
                raise
            moved = nearest(weights, region)
            self._record("floor_dropped", str(conflict))
        if floor is not None and mean @ moved < floor and not (floor and budget):
            self._record(
                "below_floor", f"The strategy's own weights have a mean below {floor:g}.", float(mean @ moved)
            )
        if moved is not weights:
            shift = float(np.abs(moved - weights).sum())
            self._record(
                "adjusted", "The weights were moved to the nearest portfolio within the limits.", shift
            )
        return moved

    def _region(self, assets: pd.Index, budget: float = 1.0) -> Region:
        """What is held outside these assets has to be sold."""
        held = self.held if self.assets.equals(assets) else self.held[self._places(assets)]
        sold = self.sold + float(self.held.sum() - held.sum())
        region, notes = self.limits.region(assets, held, sold, budget)
        for note in notes:
            self._record("limit_eased", note)
        return region

    def _places(self, assets: pd.Index) -> Ints:
        places = self.assets.get_indexer(assets)
        if (places < 0).any() or not assets.is_unique:
            raise InputError(
                f"The scenarios have {listing(assets[places < 0]) or 'a repeated column'}. "
                "Give each of window.returns' columns at most once, and no others."
            )
        required = np.setdiff1d(np.flatnonzero(self.limits.region(self.assets, self.held)[0].lower), places)
        if required.size:
            raise InfeasibleError(
                f"The model rules out {listing(self.assets[required])}, which a lower bound requires. "
                "Drop that bound."
            )
        return places

    def _record(self, kind: str, detail: str, size: float = np.nan) -> None:
        if not any(event.detail == detail for event in self.events):
            self.events.append(Event(kind, detail, size=size))
