"""One decision's limits: solving under them, and recording each one that had to give way."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints, Names
from backtester.engine.events import Event
from backtester.engine.model_inputs import index_of_weights, model_inputs
from backtester.engine.own_assets import on_own_assets, with_least_cash
from backtester.engine.window_data import WindowData
from backtester.errors import InfeasibleError, InputError, listing
from backtester.settings import Draws, Limiting
from backtester.solver import (
    Covariance,
    Customise,
    DatedLimits,
    Drawdown,
    Form,
    Limits,
    Measure,
    Memory,
    Method,
    ModelInputs,
    Region,
    RiskParity,
    Scenarios,
    Solution,
    Task,
    Variance,
    active_limits,
    describe,
    exposure_limits,
    fingerprint,
    floor_binds,
    nearest,
    pose,
    solve,
    with_risk_limits,
    with_shares,
)

_RISKLESS = (
    "Some portfolio gained with no risk at all over the window, so the model cannot choose among such. "
    "Use a longer window, tighter limits or shrink=true, or leave out assets like cash."
)


class Question(NamedTuple):
    """What a plugin asks of `window.optimize`. `expected` has the forecasts that it is solved with."""

    inputs: ModelInputs
    measure: Measure
    form: Form
    customise: Customise | None
    dated: DatedLimits
    expected: "pd.Series[float] | None"


class Solved(NamedTuple):
    """`weights` is a copy, as the plugin may change the solution's. A remembered solve has no `task`."""

    question: Question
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
        min_return=settings.min_return,
        caps=settings.all_caps,
        bounds=settings.bounds,
        groups=settings.groups or {},
        group_bounds=settings.group_bounds,
        max_turnover=settings.max_turnover,
        max_holdings=settings.max_holdings,
        min_position=settings.min_position,
        trading_cost=settings.cost_weight * cost_bps / 1e4 if settings.cost_weight else 0.0,
        max_short=settings.max_short,
        budget=settings.budget,
        relative=settings.relative,
        max_tracking_error=settings.max_tracking_error,
        max_volatility=settings.max_volatility,
        max_active=settings.max_active,
        max_group_active=settings.max_group_active,
        draws=Draws.parse(settings.scenarios) if settings.scenarios else None,
    )


def method_of(settings: Limiting) -> Method:
    return Method(settings.solver == "textbook", settings.time_limit)


@dataclass(kw_only=True)
class Mandate:
    """The limits of one decision. A model is solved under them, and other weights are moved inside them."""

    limits: Limits
    method: Method
    assets: pd.Index
    # The drifted weights of `assets`.
    held: Floats
    # The size of the holdings that may no longer be held. Selling them counts at the average cost.
    sold: float = 0.0
    may_drop_floor: bool = False
    # For a mix or a table: limits move it within its own assets, and to cash where that is not enough.
    keeps_to_own_assets: bool = False
    # Raise Intercepted in place of solving.
    intercept: bool = False
    # The run's earlier solves.
    memory: Solves | None = None
    events: list[Event] = field(default_factory=list)
    solved: list[Solved] = field(default_factory=list)
    # The strategy's own weights, as they were given to `adopt`.
    adopted: Floats | None = None
    # The keywords of each call of `window.record`.
    records: list[dict[str, Any]] = field(default_factory=list)

    def note(self, *events: Event) -> None:
        for event in events:
            if not any(event.detail == known.detail for known in self.events):
                self.events.append(event)

    def dated_limits(self, data: WindowData) -> DatedLimits:
        """The run's limits that depend on the date."""
        exposures = exposure_limits(data.exposures, self.assets)
        return exposures + active_limits(self.limits, data.index_weights, self.assets)

    def solve(self, question: Question) -> Solution:
        inputs, measure, form, customise, dated, _ = question
        assets = inputs.returns.columns
        region = self._region(assets, dated)
        if not isinstance(measure, Variance | RiskParity):
            self.note(*self._idle_covariance(inputs))
        memory = None if customise else self.memory
        key = self._fingerprint(question) if memory else b""
        answer = memory.recall(key) if memory else None
        task = None
        if answer is None:
            task = pose(inputs, measure, form, self.limits, region, self.method, customise)
            if self.intercept:
                raise Intercepted(task)
            answer = self._share_risk(task) if isinstance(measure, RiskParity) else self._optimise(task)
            if memory:
                memory.keep(key, answer, len(assets))
        solution, events = answer
        self.note(*events)
        weights = solution.weights.reindex(self.assets, fill_value=0.0).copy()
        solution = replace(solution, weights=weights)
        self.solved.append(Solved(question, task, np.array(weights, dtype=np.float64), solution))
        return solution

    def adopt(self, weights: Floats, data: WindowData) -> Solution:
        """A plugin's own weights, moved inside the limits if need be, with their figures over the window."""
        self.adopted = weights
        index, about_index = index_of_weights(data, data.returns, self.limits)
        inputs, about_inputs = model_inputs(data, index, self.limits, self.assets)
        self.note(*about_index, *about_inputs)
        if not self.solved:
            self.note(*self._idle_covariance(inputs))
        if self.limits.min_return:
            inputs.require_means("--min-return")
        scenarios = inputs.scenarios
        dated = self.dated_limits(data)
        floor = self._absolute_floor(inputs)
        is_limited = self.limits.moves_weights or bool(dated.rules)
        moved = weights
        if is_limited and self.keeps_to_own_assets:
            moved = self._within_own_assets(weights, inputs, dated, floor)
        elif is_limited:
            region = self._region(self.assets, dated, self._reachable_budget(weights))
            moved, events = self._nearest(
                weights, self._with_risk_limits(region, inputs), scenarios.mean, floor
            )
            self.note(*events)
        self.note(*_adjustment(weights, moved), *self._below_floor(moved, scenarios.mean, floor))
        status = "given" if moved is weights else "adjusted"
        return _described(moved, self.assets, scenarios, inputs.covariance, status)

    def without_turnover_limit(self, decided: Solution, data: WindowData) -> Floats:
        """What the strategy would have decided, had no turnover limit shortened the move."""
        free = self._free_to_trade()

        def held_back(solved: Solved) -> Floats:
            return np.asarray(free.solve(solved.question).weights.to_numpy() - solved.weights)

        if self.adopted is None:
            returned = next(solved for solved in self.solved if solved.solution is decided)
            return np.asarray(returned.weights + held_back(returned))
        wanted = np.array(free.adopt(self.adopted, data).weights, dtype=np.float64)
        if not self.solved:
            return wanted
        # The plugin made its weights from solves that were shortened. Calling it again would harm its state.
        return np.asarray(wanted + np.mean([held_back(solved) for solved in self.solved], axis=0))

    def _free_to_trade(self) -> "Mandate":
        return replace(self, limits=replace(self.limits, max_turnover=None), events=[], solved=[])

    def _idle_covariance(self, inputs: ModelInputs) -> list[Event]:
        """For a strategy that is no variance model."""
        if not inputs.covariance or self.limits.max_volatility or self.limits.max_tracking_error:
            return []
        detail = (
            "The covariance had no effect on the weights. "
            "It serves the variance models, --max-volatility and --max-tracking-error."
        )
        return [Event("unused_input", detail)]

    def _fingerprint(self, question: Question) -> bytes:
        # What is held matters only if turnover is limited or priced.
        held = (self.held, self.sold, self.assets.tolist()) if self.limits.counts_turnover else None
        # These rules go by the places of the mandate's assets.
        dated = (question.dated.rules, self.assets.tolist()) if question.dated.rules else None
        terms = (self.limits, self.method, self.may_drop_floor, held, dated)
        return fingerprint(question.inputs, question.measure, question.form, *terms)

    def _optimise(self, task: Task) -> tuple[Solution, list[Event]]:
        floor = self.limits.min_return
        try:
            solution = solve(task.with_min_return(floor))
        except InfeasibleError as conflict:
            if not self.may_drop_floor or floor is None:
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

    def _share_risk(self, task: Task) -> tuple[Solution, list[Event]]:
        """Shares of risk leave no freedom, so the limits apply as they do to a plugin's own weights."""
        task, notes = with_shares(task)
        region, scenarios = task.problem.region, task.problem.scenarios
        solution = solve(task.changed(region=region.at_cost(0)))
        weights = np.array(solution.weights, dtype=np.float64)
        floor = self.limits.min_return
        if floor:
            floor = task.over_horizon(floor)
        moved, events = self._nearest(weights, region, scenarios.mean, floor)
        if moved is not weights:
            solution = _described(moved, task.assets, scenarios, task.covariance, "adjusted")
        events += [Event("limit_eased", note) for note in notes]
        events += [*_adjustment(weights, moved), *self._below_floor(moved, scenarios.mean, floor)]
        return solution, events

    def _within_own_assets(
        self, weights: Floats, inputs: ModelInputs, dated: DatedLimits, floor: float | None
    ) -> Floats:
        """First the weights that the other limits leave, then as far towards them as turnover allows."""
        free, mean = self._free_to_trade(), inputs.scenarios.mean
        region = free._region(self.assets, dated, float(weights.sum()))  # noqa: SLF001
        region = on_own_assets(region, weights, held=np.zeros(len(weights)))
        # Cash lowers volatility, but is no way to follow an index.
        calm = with_risk_limits(
            region, replace(self.limits, max_tracking_error=None), inputs, inputs.scenarios, None
        )
        if not calm.allows(weights):
            region = replace(region, budget=with_least_cash(calm).budget)
        wanted, events = self._nearest(weights, self._with_risk_limits(region, inputs), mean, floor)
        self.note(*free.events, *events)
        if self.limits.max_turnover is None:
            return wanted
        region = on_own_assets(
            self._region(self.assets, dated, self._reachable_budget(wanted)), weights, self.held
        )
        moved, events = self._nearest(wanted, self._with_risk_limits(region, inputs), mean, floor)
        self.note(*events)
        return moved

    def _nearest(
        self, weights: Floats, region: Region, mean: Floats, floor: float | None
    ) -> tuple[Floats, list[Event]]:
        """The default floor of 0 moves nothing: equal weights must stay equal in a falling market."""
        stays_in_cash = not (weights.any() or region.budget)
        if not self.limits.min_return or floor is None or stays_in_cash:
            return nearest(weights, region), []
        try:
            floored = region.with_floor(mean, floor, f"min_return {self.limits.min_return:g}")
            return nearest(weights, floored), []
        except InfeasibleError as conflict:
            if not self.may_drop_floor:
                raise
            return nearest(weights, region), [Event("floor_dropped", str(conflict))]

    def _absolute_floor(self, inputs: ModelInputs) -> float | None:
        """Under `relative`, the floor is on the return less the index's."""
        limits, floor = self.limits, self.limits.min_return
        if floor is None or not limits.relative:
            return floor
        if not (floor or limits.max_tracking_error):
            return None  # the default floor moves nothing, so it must not call for an index
        return floor + float(inputs.scenarios.probabilities @ inputs.whole_index(limits.index_flag or ""))

    def _with_risk_limits(self, region: Region, inputs: ModelInputs) -> Region:
        index = None
        if self.limits.max_tracking_error and not inputs.active_risk:
            index = inputs.whole_index("--max-tracking-error")
        return with_risk_limits(region, self.limits, inputs, inputs.scenarios, index)

    def _below_floor(self, weights: Floats, mean: Floats, floor: float | None) -> list[Event]:
        """A floor that was set has moved the weights or been dropped, unless they are all cash."""
        own = float(mean @ weights)
        if floor is None or own >= floor or (self.limits.min_return and weights.any()):
            return []
        return [Event("below_floor", f"The strategy's own weights have a mean below {floor:g}.", size=own)]

    def _reachable_budget(self, weights: Floats) -> float:
        """The weights' sum, or as near to it as the turnover limit allows: moving to cash is turnover too."""
        wanted = float(weights.sum())
        if self.limits.max_turnover is None or not self.held.any():
            return wanted
        invested = float(self.held.sum())
        room = max(0.0, self.limits.max_turnover - self.sold)
        # What has to be sold may always be replaced.
        reachable = float(np.clip(wanted, invested - room, invested + max(room, self.sold)))
        return float(np.clip(reachable, -self.limits.max_short, self.limits.budget))

    def _region(self, assets: pd.Index, dated: DatedLimits, budget: float | None = None) -> Region:
        """What is held outside these assets has to be sold."""
        places = slice(None) if self.assets.equals(assets) else self._places(assets, dated)
        if self.limits.counts_turnover:
            left_out = np.abs(self.held)
            left_out[places] = 0.0
            region, eased = self.limits.region(
                assets, self.held[places], self.sold + float(left_out.sum()), budget
            )
            rates = np.full(len(self.held), self.limits.trading_cost)
            cost_of_sales = float(rates @ left_out + rates.mean() * self.sold)
            region = replace(region, trading_cost=rates[places], sunk=cost_of_sales)
        else:
            region, eased = self.limits.region(assets, np.zeros(len(assets)), budget=budget)
        self.note(*(Event("limit_eased", detail) for detail in [*eased, *dated.notes]))
        if isinstance(places, slice):
            return region.adding(*dated.rules)
        return region.adding(*(rule.subset(places, len(self.assets)) for rule in dated.rules))

    def _places(self, assets: pd.Index, dated: DatedLimits) -> Ints:
        """Where a model's own assets stand among the mandate's."""
        places = self.assets.get_indexer(assets)
        if (places < 0).any() or not assets.is_unique:
            raise InputError(
                f"The scenarios have {listing(assets[places < 0]) or 'a repeated column'}. "
                "Give each of window.returns' columns at most once, and no others."
            )
        whole_region, _ = self.limits.region(self.assets, self.held)
        required = np.setdiff1d(np.flatnonzero(whole_region.required), places)
        if required.size:
            raise InfeasibleError(
                f"The model rules out {listing(self.assets[required])}, which a bound requires. "
                "Drop that bound."
            )
        for rule in dated.rules:
            required = np.setdiff1d(
                np.flatnonzero(Region(self.held, (rule,), max_short=1.0).required), places
            )
            if required.size:
                raise InfeasibleError(
                    f"{listing(self.assets[required])} must be held to meet {rule.name}, but has no forecast "
                    "or no scenarios. Loosen that limit."
                )
        return places


def _described(
    weights: Floats, assets: Names, scenarios: Scenarios, covariance: Covariance | None, status: str
) -> Solution:
    return describe(weights, assets, scenarios.returns @ weights, scenarios, covariance, status)


def _adjustment(weights: Floats, moved: Floats) -> list[Event]:
    if moved is weights:
        return []
    detail = "The weights were moved to the nearest portfolio within the limits."
    return [Event("adjusted", detail, size=float(np.abs(moved - weights).sum()))]


def _is_riskless(task: Task, solution: Solution) -> bool:
    """An infinite ratio, or a portfolio that never fell."""
    problem = task.problem
    by_drawdown = isinstance(problem.measure, Drawdown) and not problem.mean_weight and problem.hurdle is None
    never_fell = by_drawdown and solution.objective > -1e-12 and solution.mean > 0
    return solution.objective == np.inf or never_fell
