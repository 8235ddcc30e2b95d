"""Forecasts, a covariance, index weights and loadings for one portfolio, with or without returns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtester.data import (
    as_index_weights,
    betas,
    check_assets,
    check_forecast_names,
    check_members,
    is_dated,
    last_known,
    read_by_asset,
    read_dated,
)
from backtester.engine import WindowData
from backtester.errors import InputError, brief, listing
from backtester.frames import as_labelled_pandas
from backtester.settings import BETA, OptimizeSettings, Range
from backtester.solver import (
    Exposures,
    FactorModel,
    checked_probabilities,
    exposure_limits,
    finite_by_asset,
    labelled,
)
from backtester.study import check_dates
from backtester.warning import warn


@dataclass(frozen=True)
class Given:
    """As the user gave them: tables, arrays or paths. `exposures` are those that come with their loadings."""

    expected: Any = None
    covariance: Any = None
    index_weights: Any = None
    exposures: Exposures | None = None


def split_exposures(exposures: Any) -> tuple[Exposures | None, Any]:
    """Those that come with their loadings, and the ranges that are spelled as the run's setting is."""
    if not isinstance(exposures, Mapping):
        return None, exposures
    loaded = {}
    ranges = {}
    for name, given in exposures.items():
        if isinstance(given, tuple | list) and len(given) == 3:
            loaded[name] = (as_labelled_pandas(given[0]), given[1], given[2])
        else:
            ranges[name] = given
    return loaded, ranges


def has_ends_by_asset(bounds: Any) -> bool:
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        return False
    return any(not _is_one_end(end) and not isinstance(end, tuple) for end in bounds)


def _is_one_end(end: object) -> bool:
    return end is None or isinstance(end, Real | str)


def bounds_by_asset(bounds: Any, assets: pd.Index) -> dict[str, Range]:
    """From (low, high), of which either may be by asset. An asset that an end lacks has that end open."""
    ends = []
    for end in bounds:
        values = [end] * len(assets) if _is_one_end(end) else as_labelled_pandas(end)
        series = labelled(values, assets, "bounds").replace([-np.inf, np.inf], np.nan)
        check_assets(map(str, series.index), map(str, assets), "bounds")
        ends.append(finite_by_asset(series, assets, "bounds").tolist())
    return dict(zip(map(str, assets), zip(*ends, strict=True), strict=True))


def without_returns(given: Given, settings: OptimizeSettings) -> WindowData:
    """No rows, and a column for each of the covariance's assets."""
    covariance = given.covariance
    if isinstance(covariance, FactorModel):
        assets = covariance.assets
    elif isinstance(covariance, pd.DataFrame):
        assets = covariance.columns
    elif isinstance(covariance, np.ndarray | list | tuple) and len(covariance):
        assets = pd.RangeIndex(len(covariance))
    else:
        raise InputError(
            f"covariance cannot be {brief(covariance)}. Give a DataFrame, an array or a FactorModel."
        )
    if not assets.is_unique:
        raise InputError(f"covariance names {listing(assets[assets.duplicated()])} twice. Name each once.")
    if isinstance(assets, pd.RangeIndex) and isinstance(given.expected, pd.Series | Mapping):
        assets = pd.Index(list(given.expected.keys()))
    returns = pd.DataFrame(np.empty((0, len(assets))), columns=assets)
    return WindowData(returns=returns, periods_per_year=settings.periods_per_year)


def with_given(data: WindowData, given: Given, settings: OptimizeSettings, known: pd.Index) -> WindowData:
    """`known` are all the assets of the data, of which the window may have only some."""
    if given.expected is not None:
        expected = _by_asset(given.expected, data, settings, "--expected")
        if not len(data.returns) and len(
            extra := expected.dropna().index.map(str).difference(known.map(str))
        ):
            raise InputError(
                f"--expected names {listing(extra)}, which the covariance lacks. Spell them alike."
            )
        check_forecast_names(expected.index, known)
        data = replace(data, expected=expected)
    if given.index_weights is not None:
        stated = _by_asset(given.index_weights, data, settings, "--index-weights")
        weights = as_index_weights(stated.to_frame().T)
        check_members(weights, known)
        data = replace(data, index_weights=weights.iloc[0])
    if given.covariance is not None:
        data = replace(data, covariance=_labelled_both_ways(given.covariance))

    assets = data.returns.columns
    may_be_held = np.full(len(assets), True)
    if data.expected is not None:
        may_be_held = ~np.isnan(finite_by_asset(data.expected, assets, "expected", must_match=False))
    if not may_be_held.all():
        warn("forecast-coverage", f"No forecast, so no model holds them: {listing(assets[~may_be_held])}.")
    # Loadings that the user gives are checked as strictly as a plugin's.
    exposure_limits(given.exposures, assets, needed=may_be_held)
    ranges = {name: ends for name, ends in settings.exposures.items() if name not in data.exposures}
    return replace(data, exposures={**data.exposures, **_beta_limit(data, ranges), **(given.exposures or {})})


def _by_asset(given: Any, data: WindowData, settings: OptimizeSettings, flag: str) -> "pd.Series[float]":
    reading = settings.for_side_files()
    if is_dated(given, reading):
        return _last_row(read_dated(given, settings, flag), data.returns.index, flag)
    if isinstance(given, str | Path):
        return read_by_asset(given, reading, flag)
    if isinstance(given, pd.DataFrame) and len(given) == 1:
        given = given.iloc[0]
    name = flag.removeprefix("--").replace("-", "_")
    series = labelled(given, data.returns.columns, name)
    return pd.Series(finite_by_asset(series, series.index, name), index=series.index)


def _last_row(table: pd.DataFrame, rows: pd.Index, flag: str) -> "pd.Series[float]":
    """As known at the last of the rows, if those have dates."""
    if isinstance(rows, pd.PeriodIndex):
        rows = rows.to_timestamp(how="end")
    if not isinstance(rows, pd.DatetimeIndex):
        return last_known(table, table.index[-1])
    decision = pd.DatetimeIndex([rows.max()]).tz_localize(None).normalize()
    check_dates(table, flag, decision)
    return last_known(table, decision[0])


def _labelled_both_ways(covariance: Any) -> Any:
    """A table from polars has names for its columns alone."""
    if not isinstance(covariance, pd.DataFrame) or covariance.shape[0] != covariance.shape[1]:
        return covariance
    return (
        covariance.set_axis(covariance.columns) if isinstance(covariance.index, pd.RangeIndex) else covariance
    )


def _beta_limit(data: WindowData, ranges: Mapping[str, Range]) -> Exposures:
    """Without a market there are no --extra tables, so a bare range can only be of beta."""
    for name in ranges:
        if name != BETA or data.index is None:
            need = "the index's returns, with --index, or its loadings" if name == BETA else "its loadings"
            raise InputError(
                f"The exposure '{name}' needs {need}. "
                f"In Python, give exposures={{'{name}': (loadings, low, high)}}."
            )
    if not ranges or data.index is None:
        return {}
    chances = checked_probabilities(data.probabilities, len(data.returns))
    return {BETA: (betas(data.returns, data.index, chances), *ranges[BETA])}
