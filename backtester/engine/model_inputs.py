"""From a window's data, with its forecasts, covariance and index weights, to what a model is given."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.engine.events import Event
from backtester.engine.window_data import WindowData
from backtester.errors import InfeasibleError, listing
from backtester.solver import (
    Covariance,
    Limits,
    ModelInputs,
    RiskModel,
    checked_index_weights,
    checked_probabilities,
    finite_by_asset,
    labelled,
    places_of,
)

# Forecasts look too large if the typical one is above this share of its asset's deviation per period,
_LIKELY_SHARE_OF_DEVIATION = 1.0
# or if it makes for a yearly Sharpe ratio above this and is also this many times the past means.
_LIKELY_SHARPE = 2.0
_LIKELY_TIMES_THE_PAST = 5.0
# A covariance looks to be in another unit if the typical variance is this many times the rows'.
_LIKELY_TIMES_THE_VARIANCE = 10.0
_ENOUGH_ROWS = 20


def model_inputs(
    data: WindowData,
    index: Floats | None,
    limits: Limits,
    universe: pd.Index,
    *,
    seed: tuple[int, ...] = (0,),
    made_up: bool = False,
) -> tuple[ModelInputs, list[Event]]:
    """Over the columns of `data.returns`. A covariance without labels is over the `universe`."""
    assets = data.returns.columns
    expected = None if data.expected is None else forecasts_of(data, assets)
    covariance = active_risk = None
    events: list[Event] = []
    if data.covariance is not None:
        model = RiskModel(data.covariance, universe)
        if limits.index_flag and data.index_weights is not None:
            members = checked_index_weights(data.index_weights, limits.index_flag)
            covariance, active_risk, events = _risks_with_index(model, members, assets)
        else:
            covariance = model.over(assets)
    inputs = ModelInputs(
        returns=data.returns,
        probabilities=data.probabilities,
        index=index,
        periods_per_year=data.periods_per_year,
        risk_free=data.risk_free,
        seed=seed,
        made_up=made_up,
        expected=expected,
        covariance=covariance,
        active_risk=active_risk,
    )
    return inputs, [
        *events,
        *_assumptions(data, limits),
        *_forecast_slips(inputs),
        *_covariance_slips(inputs),
    ]


def checked_forecasts(expected: Any, universe: pd.Index) -> "pd.Series[float]":
    """A plugin's own. Those of other assets stay, as the index may hold them."""
    given = labelled(expected, universe, "expected")
    finite_by_asset(given, universe, "expected")
    return given


def forecasts_of(data: WindowData, assets: pd.Index) -> Floats:
    """NaN for an asset without a forecast."""
    return finite_by_asset(data.expected, assets, "expected", must_match=False)


def with_forecast_assets(data: WindowData) -> WindowData:
    """An asset without a forecast is not held."""
    if data.expected is None or not data.returns.shape[1]:
        return data
    assets = data.returns.columns
    has_forecast = ~np.isnan(forecasts_of(data, assets))
    if not has_forecast.any():
        raise InfeasibleError(
            f"expected has no forecast for any asset that may be held ({listing(assets, 3)})."
        )
    return data if has_forecast.all() else replace(data, returns=data.returns.loc[:, has_forecast])


def index_of_weights(
    data: WindowData, returns: pd.DataFrame, limits: Limits
) -> tuple[Floats | None, list[Event]]:
    """The index's return in each row of `returns`, which has the data's rows and perhaps more assets.

    Where its weights are known, the index is the portfolio that has them now, with its forecast mean.
    """
    told_by_covariance = data.covariance is not None and not limits.relative
    if data.index_weights is None or not limits.index_flag or told_by_covariance:
        return data.index if len(returns) else None, []
    assets = returns.columns
    members = checked_index_weights(data.index_weights, limits.index_flag)
    if not len(returns):
        if data.expected is None:
            return np.zeros(1), []
        forecasts = data.expected.dropna()
        members, events = _known_members(members, forecasts.index, "forecast")
        return np.array([forecasts.to_numpy() @ _weights(members, forecasts.index)]), events
    members, events = _known_members(members, assets, "returns in this window")
    weights = _weights(members, assets)
    rows = returns.to_numpy(dtype=np.float64)
    index = rows @ weights
    if data.expected is not None:
        past = checked_probabilities(data.probabilities, len(rows)) @ rows
        index += np.nan_to_num(forecasts_of(data, assets) - past) @ weights
    return index, events


def _weights(members: "pd.Series[float]", assets: pd.Index) -> Floats:
    return np.nan_to_num(finite_by_asset(members, assets, "index_weights", must_match=False))


def _known_members(
    members: "pd.Series[float]", known: pd.Index, lack: str
) -> tuple["pd.Series[float]", list[Event]]:
    """The members that are known, scaled up to stand for the whole index, if they are most of it."""
    is_known = places_of(members.index, known, "index_weights") >= 0
    if is_known.all():
        return members, []
    kept = members[is_known]
    missing = float(members[~is_known].sum())
    if kept.sum() <= 0 or missing > kept.sum():
        raise InfeasibleError(
            f"{missing:.0%} of the index has no {lack}, so its risk is unknown: "
            f"{listing(members.index[~is_known])}. Add those assets, spelled as in --index-weights."
        )
    detail = (
        f"{missing:.1%} of the index has no {lack}, and was taken to move like the rest of it: "
        f"{listing(members.index[~is_known])}."
    )
    return kept * (members.sum() / kept.sum()), [Event("limit_eased", detail, size=missing)]


def _risks_with_index(
    model: RiskModel, members: "pd.Series[float]", assets: pd.Index
) -> tuple[Covariance, Covariance, list[Event]]:
    """The assets' covariance, and their risk against the index.

    The members that may not be held count too, as weights that stay below the index's.
    """
    members, events = _known_members(members, members.index[model.places(members.index) >= 0], "covariance")
    outside = members.index[places_of(members.index, assets, "index_weights") < 0]
    together = assets.append(outside) if len(outside) else assets
    risk, own = model.over(together), np.arange(len(assets))
    active_risk = risk.against(_weights(members, together)).subset(own)
    return risk.subset(own), active_risk, events


def _assumptions(data: WindowData, limits: Limits) -> list[Event]:
    if data.index_weights is not None:
        return []
    details = []
    if limits.relative and data.expected is not None:
        details.append(
            "The forecasts are set against the index's past mean. To forecast it, give --index-weights."
        )
    if limits.max_tracking_error and data.covariance is not None:
        details.append(
            "The tracking error is by the returns. For the covariance to tell it, give --index-weights."
        )
    return [Event("unused_input", detail) for detail in details]


def _forecast_slips(inputs: ModelInputs) -> list[Event]:
    """A mean per period is small beside the deviation per period. One per year or in per cent is not."""
    if inputs.expected is None:
        return []
    forecasts = np.abs(inputs.expected)
    rows = inputs.returns.to_numpy(dtype=np.float64)
    deviations = np.sqrt(inputs.covariance.variances) if inputs.covariance else rows.std(axis=0)
    # Cash has a mean and next to no deviation.
    telling = (forecasts > 0) & (deviations > 0.1 * deviations.mean())
    if not telling.any():
        return []
    typical = float(np.median(forecasts[telling]))
    share = float(np.median(forecasts[telling] / deviations[telling]))
    deviations_are_known = inputs.covariance is not None or len(rows) >= _ENOUGH_ROWS
    too_large = typical >= 1 or (deviations_are_known and share > _LIKELY_SHARE_OF_DEVIATION)
    if share * np.sqrt(inputs.periods_per_year or 1) > _LIKELY_SHARPE:
        past = float(np.median(np.abs(rows.mean(axis=0))[telling])) if len(rows) else 0.0
        too_large = too_large or typical > _LIKELY_TIMES_THE_PAST * past
    if not too_large:
        return []
    detail = (
        f"The typical forecast is {100 * typical:.3g}% a period, {share:.2g} times its asset's "
        "standard deviation. The forecasts look like per cent or per year. Give fractions per period."
    )
    return [Event("forecast_unit", detail, size=typical)]


def _covariance_slips(inputs: ModelInputs) -> list[Event]:
    if not inputs.covariance or len(inputs.returns) < _ENOUGH_ROWS:
        return []
    past = float(np.median(inputs.returns.to_numpy(dtype=np.float64).var(axis=0)))
    given = float(np.median(inputs.covariance.variances))
    if not past or given <= _LIKELY_TIMES_THE_VARIANCE * past:
        return []
    detail = (
        f"The covariance's typical variance is {given / past:,.0f} times that of the returns. "
        "It looks like per cent or per year. Give it for fractions per period."
    )
    return [Event("forecast_unit", detail, size=given)]
