"""Moving a strategy's own weights inside the limits."""

from dataclasses import replace

import numpy as np

from backtester.arrays import Floats, Names
from backtester.engine.events import Event
from backtester.engine.mandate import Mandate
from backtester.engine.model_inputs import index_of_weights, model_inputs
from backtester.engine.own_assets import on_own_assets, with_least_cash
from backtester.engine.window_data import WindowData
from backtester.errors import InfeasibleError
from backtester.solver import (
    Covariance,
    DatedLimits,
    ModelInputs,
    Region,
    Scenarios,
    Solution,
    Turnover,
    describe,
    nearest,
    with_risk_limits,
)


def adopt(mandate: Mandate, weights: Floats, data: WindowData) -> Solution:
    """A plugin's own weights, moved inside the limits if need be, with their figures over the window."""
    mandate.adopted = weights
    index, about_index = index_of_weights(data, data.returns, mandate.limits)
    inputs, about_inputs = model_inputs(data, index, mandate.limits, mandate.assets)
    mandate.note(*about_index, *about_inputs)
    if not mandate.solved:
        mandate.note(*idle_covariance(mandate, inputs))
    if mandate.limits.min_return:
        inputs.require_means("--min-return")
    scenarios = inputs.scenarios
    dated = mandate.dated_limits(data)
    floor = _absolute_floor(mandate, inputs)
    is_limited = mandate.limits.moves_weights or bool(dated.rules)
    moved = weights
    if is_limited and mandate.keeps_to_own_assets:
        moved = _within_own_assets(mandate, weights, inputs, dated, floor)
    elif is_limited:
        moved = _within_all_assets(mandate, weights, inputs, dated, floor)
    mandate.note(*adjustment(weights, moved), *below_floor(mandate, moved, scenarios.mean, floor))
    status = "given" if moved is weights else "adjusted"
    return described(moved, mandate.assets, scenarios, inputs.covariance, status)


def _within_all_assets(
    mandate: Mandate, weights: Floats, inputs: ModelInputs, dated: DatedLimits, floor: float | None
) -> Floats:
    region = mandate.region(mandate.assets, dated, _reachable_budget(mandate, weights))
    region = _with_risk_limits(mandate, region, inputs)
    try:
        moved, events = nearest_above_floor(mandate, weights, region, inputs.scenarios.mean, floor)
    except InfeasibleError:
        if not (dated.rules and may_take_steps(mandate)):
            raise
        return step_towards(
            mandate, _within_all_assets(mandate.free_to_trade(), weights, inputs, dated, floor)
        )
    mandate.note(*events)
    return moved


def may_take_steps(mandate: Mandate) -> bool:
    return mandate.may_relax and mandate.limits.max_turnover is not None


def step_towards(mandate: Mandate, wanted: Floats) -> Floats:
    """As far as the turnover limit allows. Holding would let it drift ever further from its other limits."""
    region = mandate.region(mandate.assets, DatedLimits(), _reachable_budget(mandate, wanted))
    only_turnover = replace(region, rules=tuple(region.of_kind(Turnover)))
    detail = "The limits cannot be met within max_turnover, so it moved part of the way."
    mandate.note(Event("limit_eased", detail))
    return nearest(wanted, on_own_assets(only_turnover, wanted, mandate.held))


def _within_own_assets(
    mandate: Mandate, weights: Floats, inputs: ModelInputs, dated: DatedLimits, floor: float | None
) -> Floats:
    """First the weights that the other limits leave, then as far towards them as turnover allows."""
    free, mean = mandate.free_to_trade(), inputs.scenarios.mean
    region = free.region(mandate.assets, dated, float(weights.sum()))
    region = on_own_assets(region, weights, held=np.zeros(len(weights)))
    # Cash lowers volatility, but is no way to follow an index.
    calm = with_risk_limits(
        region, replace(mandate.limits, max_tracking_error=None), inputs, inputs.scenarios, None
    )
    if not calm.allows(weights):
        region = replace(region, budget=with_least_cash(calm).budget)
    wanted, events = nearest_above_floor(
        mandate, weights, _with_risk_limits(mandate, region, inputs), mean, floor
    )
    mandate.note(*free.events, *events)
    if mandate.limits.max_turnover is None:
        return wanted
    budget = _reachable_budget(mandate, wanted)
    region = on_own_assets(mandate.region(mandate.assets, dated, budget), weights, mandate.held)
    try:
        moved, events = nearest_above_floor(
            mandate, wanted, _with_risk_limits(mandate, region, inputs), mean, floor
        )
    except InfeasibleError:
        if not may_take_steps(mandate):
            raise
        return step_towards(mandate, wanted)
    mandate.note(*events)
    return moved


def nearest_above_floor(
    mandate: Mandate, weights: Floats, region: Region, mean: Floats, floor: float | None
) -> tuple[Floats, list[Event]]:
    """The default floor of 0 moves nothing: equal weights must stay equal in a falling market."""
    stays_in_cash = not (weights.any() or region.budget)
    if not mandate.limits.min_return or floor is None or stays_in_cash:
        return nearest(weights, region), []
    try:
        floored = region.with_floor(mean, floor, f"min_return {mandate.limits.min_return:g}")
        return nearest(weights, floored), []
    except InfeasibleError as conflict:
        if not mandate.may_relax:
            raise
        return nearest(weights, region), [Event("floor_dropped", str(conflict))]


def below_floor(mandate: Mandate, weights: Floats, mean: Floats, floor: float | None) -> list[Event]:
    """A floor that was set has moved the weights or been dropped, unless they are all cash."""
    own = float(mean @ weights)
    if floor is None or own >= floor or (mandate.limits.min_return and weights.any()):
        return []
    return [Event("below_floor", f"The strategy's own weights have a mean below {floor:g}.", size=own)]


def idle_covariance(mandate: Mandate, inputs: ModelInputs) -> list[Event]:
    """For a strategy that is no variance model."""
    if not inputs.covariance or mandate.limits.max_volatility or mandate.limits.max_tracking_error:
        return []
    detail = (
        "The covariance had no effect on the weights. "
        "It serves the variance models, --max-volatility and --max-tracking-error."
    )
    return [Event("unused_input", detail)]


def _absolute_floor(mandate: Mandate, inputs: ModelInputs) -> float | None:
    """Under `relative`, the floor is on the return less the index's."""
    limits, floor = mandate.limits, mandate.limits.min_return
    if floor is None or not limits.relative:
        return floor
    if not (floor or limits.max_tracking_error):
        return None  # the default floor moves nothing, so it must not call for an index
    return floor + float(inputs.scenarios.probabilities @ inputs.whole_index(limits.index_flag or ""))


def _with_risk_limits(mandate: Mandate, region: Region, inputs: ModelInputs) -> Region:
    index = None
    if mandate.limits.max_tracking_error and not inputs.active_risk:
        index = inputs.whole_index("--max-tracking-error")
    return with_risk_limits(region, mandate.limits, inputs, inputs.scenarios, index)


def _reachable_budget(mandate: Mandate, weights: Floats) -> float:
    """The weights' sum, or as near to it as the turnover limit allows: moving to cash is turnover too."""
    wanted = float(weights.sum())
    if mandate.limits.max_turnover is None or not mandate.held.any():
        return wanted
    invested = float(mandate.held.sum())
    room = max(0.0, mandate.limits.max_turnover - mandate.sold)
    # What has to be sold may always be replaced.
    reachable = float(np.clip(wanted, invested - room, invested + max(room, mandate.sold)))
    return float(np.clip(reachable, -mandate.limits.max_short, mandate.limits.budget))


def described(
    weights: Floats, assets: Names, scenarios: Scenarios, covariance: Covariance | None, status: str
) -> Solution:
    return describe(weights, assets, scenarios.returns @ weights, scenarios, covariance, status)


def adjustment(weights: Floats, moved: Floats) -> list[Event]:
    if moved is weights:
        return []
    detail = "The weights were moved to the nearest portfolio within the limits."
    return [Event("adjusted", detail, size=float(np.abs(moved - weights).sum()))]
