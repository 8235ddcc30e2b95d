"""One decision's limits: solving under them, and recording each one that had to give way."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.errors import InfeasibleError, InputError, listing
from backtester.settings import Limiting
from backtester.solver.limits import Limits
from backtester.solver.measures import Measure
from backtester.solver.model import Customise
from backtester.solver.nearest import nearest
from backtester.solver.problem import Problem
from backtester.solver.region import Region
from backtester.solver.scenarios import Scenarios
from backtester.solver.solution import Solution
from backtester.solver.solve import Method, Task, solve


class Event(NamedTuple):
    kind: str
    detail: str
    asset: str = ""
    size: float = np.nan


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
    solved: list[tuple[Floats, Solution]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.region, notes = self.limits.region(self.assets, self.held, self.sold)
        self.events += [Event("limit_eased", note) for note in notes]

    def solve(
        self,
        scenarios: Scenarios,
        assets: pd.Index,
        measure: Measure,
        mean_weight: float,
        customise: Customise | None,
    ) -> Solution:
        task = Task(
            Problem(scenarios, measure, self._region_over(assets), mean_weight),
            assets,
            self.method,
            customise,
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
            self.events.append(Event("floor_dropped", str(conflict)))
        if not assets.equals(self.assets):
            solution = replace(solution, weights=solution.weights.reindex(self.assets, fill_value=0.0))
        self.solved.append((np.array(solution.weights, dtype=np.float64), solution))
        return solution

    def admit(self, weights: Floats, mean: Floats) -> Floats:
        """A plugin's own weights, moved inside the limits if need be.

        The default floor of 0 moves nothing: equal weights must stay equal in a falling market.
        """
        floor = self.limits.min_return
        if not weights.any():
            return weights
        try:
            moved = nearest(weights, self.region.with_floor(mean, floor) if floor else self.region)
        except InfeasibleError as conflict:
            if not (floor and self.may_relax):
                raise
            moved = nearest(weights, self.region)
            self.events.append(Event("floor_dropped", str(conflict)))
        if floor == 0 and mean @ moved < 0:
            self.events.append(
                Event(
                    "below_floor", "The strategy's own weights have a mean below 0.", size=float(mean @ moved)
                )
            )
        if moved is not weights:
            shift = float(np.abs(moved - weights).sum())
            self.events.append(
                Event(
                    "adjusted",
                    "The weights were moved to the nearest portfolio within the limits.",
                    size=shift,
                )
            )
        return moved

    def _region_over(self, assets: pd.Index) -> Region:
        if self.assets.equals(assets):
            return self.region
        places = self.assets.get_indexer(assets)
        if (places < 0).any() or len(set(places)) < len(places):
            strangers = listing(np.asarray(assets)[places < 0]) or "a repeated column"
            raise InputError(
                f"The scenarios have {strangers}. "
                "Give each of window.returns' columns at most once, and no others."
            )
        required = np.setdiff1d(np.flatnonzero(self.region.lower), places)
        if required.size:
            raise InfeasibleError(
                f"The model rules out {listing(self.assets[required])}, which a lower bound requires. "
                "Drop that bound."
            )
        return self.region.subset(places)
