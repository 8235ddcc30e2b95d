"""What `optimize` and `frontier` work on, from their arguments or from the command's settings."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from backtester.data import Moments, ScenarioFile, is_dated, load_market, moments_in, read_moments
from backtester.errors import InputError
from backtester.portfolio.forecasts import Given, with_given, without_returns
from backtester.portfolio.scenarios import Sample, sample_of_file, sample_of_market, sample_of_returns
from backtester.settings import OptimizeSettings, flag
from backtester.study import rate_names

_NEED_RETURNS = (
    "window",
    "holdout",
    "index",
    "start",
    "end",
    "resample",
    "membership",
    "extra",
    "screen",
    "assets",
    "exclude",
    "index_drift",
)


def sample_of_arguments(
    returns: Any,
    given: Given,
    settings: OptimizeSettings,
    *,
    probabilities: Any,
    index: Any,
    holdout: str | None = None,
) -> Sample:
    """`returns` may also be None, or the path of a file of means and covariances."""
    moments = moments_in(returns, settings)
    if returns is None or moments:
        if probabilities is not None or index is not None:
            raise InputError("probabilities and index go with returns, and there are none. Leave them out.")
        return _sample_without_returns(returns, moments, given, settings)
    sample = sample_of_returns(
        returns,
        probabilities,
        holdout,
        index=index,
        periods_per_year=settings.periods_per_year,
        risk_free=settings.risk_free,
    )
    return _completed(sample, given, settings)


def load_sample(settings: OptimizeSettings, holdout: str | None = None) -> Sample:
    given = Given(
        expected=settings.expected, covariance=settings.covariance, index_weights=settings.index_weights
    )
    moments = moments_in(settings.data, settings)
    if moments or (settings.data is None and given.covariance is not None):
        return _sample_without_returns(settings.data, moments, given, settings)
    # Dated tables are put in step with the prices, as in a backtest. Values by asset join the window.
    tables = {"expected": given.expected, "index_weights": given.index_weights}
    dated = [name for name, table in tables.items() if is_dated(table, settings.for_side_files())]
    for_market = settings.model_copy(update={name: None for name in tables if name not in dated})
    given = replace(given, **dict.fromkeys(dated))
    market = load_market(for_market, undated=True, rate_columns=rate_names([settings]))
    if isinstance(market, ScenarioFile):
        return _completed(sample_of_file(market, settings, holdout), given, settings)
    return _completed(sample_of_market(market, settings, holdout), given, settings)


def _covariance_file(given: str | Path, settings: OptimizeSettings) -> Moments:
    moments = read_moments(Path(given).expanduser(), settings.for_side_files(), may_be_scenarios=False)
    if moments is None:
        raise InputError(
            f"{given} holds no covariance matrix. Name the assets both in its header and in its first column."
        )
    return moments


def _sample_without_returns(
    source: Any, moments: Moments | None, given: Given, settings: OptimizeSettings
) -> Sample:
    """The file's own means serve unless others are given."""
    if moments and given.covariance is not None:
        raise InputError(f"{source} has a covariance already. Leave out --covariance.")
    if isinstance(given.covariance, str | Path):
        source = given.covariance
        moments = _covariance_file(source, settings)
    if moments:
        expected = moments.means if given.expected is None else given.expected
        given = replace(given, expected=expected, covariance=moments.covariance)
    if given.covariance is None:
        raise InputError("There are no returns and no covariance. Give returns, or covariance with expected.")
    for name in _NEED_RETURNS:
        if getattr(settings, name, None):
            raise InputError(f"{flag(name)} needs returns, and there is only a covariance. Leave it out.")
    sample = Sample(
        data=without_returns(given, settings),
        name=Path(source).stem if moments else "means and covariances",
        how_read=moments.how_read if moments else "",
    )
    return _completed(sample, given, settings)


def _completed(sample: Sample, given: Given, settings: OptimizeSettings) -> Sample:
    if isinstance(given.covariance, str | Path):
        given = replace(given, covariance=_covariance_file(given.covariance, settings).covariance)
    known = sample.history.assets if sample.history else sample.data.returns.columns
    return replace(sample, data=with_given(sample.data, given, settings, known))
