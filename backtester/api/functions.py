"""The public functions. Their keyword settings are the command's flags, spelled with underscores."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from numpy.typing import ArrayLike
from pydantic.fields import FieldInfo

from backtester.api.signatures import with_settings
from backtester.data import Market, load_dated, warnings_of
from backtester.errors import InputError
from backtester.plugins import LOADING_EVENT
from backtester.portfolio import (
    Frontier,
    Given,
    Sample,
    best_portfolio,
    bounds_by_asset,
    has_ends_by_asset,
    sample_of_arguments,
    split_exposures,
    trace_frontier,
)
from backtester.report import market_warnings, merged_warnings
from backtester.results import Comparison, Result, holds_markets, open_markets, open_run
from backtester.settings import (
    RUN_GROUPS,
    DataSettings,
    FrontierSettings,
    Group,
    Limiting,
    OptimizeSettings,
    Output,
    Settings,
    Tracing,
    in_keywords,
    speaking_keywords,
)
from backtester.solver import FactorModel, Solution
from backtester.study import (
    Entry,
    MarketStudy,
    Request,
    check_plugin,
    make_plan,
    read_config,
    run_plan,
    settings_by_market,
)
from backtester.warning import Caution, collecting, in_order, log

_SCENARIO_SETTINGS = (
    *Limiting.model_fields,
    "holdings",
    "cost_bps",
    "periods_per_year",
    "risk_free",
    "seed",
    "ignore_warning",
)
_RUN_SETTINGS = {name: field for group in RUN_GROUPS for name, field in group.model_fields.items()}

OneDate = TypeVar("OneDate", bound=OptimizeSettings)


def _fields(group: type[Group], names: Iterable[str]) -> dict[str, FieldInfo]:
    return {name: group.model_fields[name] for name in names}


@with_settings(_RUN_SETTINGS)
def backtest(
    strategy: object = None,
    data: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Market | None = None,
    *,
    config: str | os.PathLike[str] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    **settings: Any,
) -> Result:
    """Run a walk-forward backtest. Nothing is written unless `out` names a folder.

    `strategy` is a spec such as "cvar:beta=0.1", a function, an skfolio estimator, a mix such as
    {"SPY": 0.6, "AGG": 0.4}, a table of weights, a list of those, or a dict of them by label.
    `data` is a data set's name, a path, a DataFrame of prices or a Market.
    If some strategies fail the rest still run, and `Result.failures` says why; if all fail, it raises.

    Returns, rates and weights are fractions, and costs are in basis points. `sweep` has the values to try
    by parameter or setting, and `config` is the name or path of a TOML file of settings.

    >>> dates = pd.date_range("2024-01-05", periods=3, freq="W-FRI")
    >>> prices = pd.DataFrame({"A": [100, 110, 121], "B": [50, 50, 50]}, dates)
    >>> result = backtest({"A": 0.5, "B": 0.5}, prices, rebalance="1w")
    >>> result.wealth.iloc[:, 0].round(4).tolist()
    [1.0, 1.05, 1.1025]
    >>> result = backtest(["cvar", "gmd"], "mib30-sim", cost_bps=10, max_windows=2)
    >>> list(result.stats.index)
    ['cvar', 'gmd', 'index']
    """
    if isinstance(data, dict | list | tuple):
        raise InputError(
            f"`data` cannot be read from a {type(data).__name__}. Give a name, a path or a DataFrame. "
            "For several markets, call compare."
        )
    given = settings if data is None else {"data": data, **settings}
    plan = make_plan(read_config(config, Settings, Output).overridden(strategy, sweep, given))
    record = run_plan(plan, save=plan.output.out is not None).record
    # The minor warnings about the results wait in `Result.warnings`. Those about the input may be a slip.
    _log(caution for caution in merged_warnings(record.info) if caution.grave or caution in plan.warnings)
    for error in record.failures.values():
        log(in_keywords(error))
    return Result(record)


@with_settings(_RUN_SETTINGS)
def compare(
    strategies: object = None,
    data: Mapping[str, Any] | Sequence[str | os.PathLike[str]] | None = None,
    *,
    config: str | os.PathLike[str] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    **settings: Any,
) -> Comparison:
    """Run `backtest` on several markets, and see whether a lead holds across them.

    `data` has each market's data by label, or lists names and paths. A market with settings of its own
    is a dict of them, with its `data`. The other arguments and their units are as in `backtest`.
    If some markets fail the rest still run, and `Comparison.failures` says why; if all fail, it raises.

    >>> markets = {"early": "mib30-sim", "late": {"data": "mib30-sim", "start": "1997"}}
    >>> study = compare("inverse_volatility", markets, max_windows=2)
    >>> list(study.runs)
    ['early', 'late']
    """
    request = read_config(config, Settings, Output)
    requests = {
        label: request.overridden(strategies, sweep, {**settings, **own})
        for label, own in settings_by_market(request, data).items()
    }
    study = MarketStudy(requests, save=any(own.settings.get("out") for own in requests.values()))
    runs = study.run()
    of_the_input = {caution.code for run in study.runs.values() for caution in run.plan.warnings}
    _log(caution for caution in market_warnings(runs) if caution.grave or caution.code in of_the_input)
    for line in runs.failures:
        log(in_keywords(line))
    return Comparison(runs)


@with_settings(_fields(OptimizeSettings, _SCENARIO_SETTINGS))
def optimize(
    returns: pd.DataFrame | ArrayLike | os.PathLike[str] | None,
    strategy: object,
    *,
    probabilities: ArrayLike | None = None,
    index: pd.Series[Any] | ArrayLike | str | int | None = None,
    expected: pd.Series[Any] | Mapping[Any, float] | ArrayLike | os.PathLike[str] | None = None,
    covariance: pd.DataFrame | FactorModel | ArrayLike | os.PathLike[str] | None = None,
    index_weights: pd.Series[Any] | Mapping[Any, float] | ArrayLike | os.PathLike[str] | None = None,
    exposures: Mapping[str, Any] | None = None,
    export: str | os.PathLike[str] | None = None,
    **limits: Any,
) -> Solution:
    """The best portfolio for these scenarios: a row for each, and a column per asset.

    `strategy` is a spec, a measure such as CVaR(0.05), or a function. The mean floor is 0 unless
    `min_return` says otherwise; None lifts it. `holdings` are the weights that turnover is measured from.
    `index` has the index's returns in the same rows, or names their column.

    `expected` has means per period by asset, and `covariance` is a DataFrame or a FactorModel. With a
    covariance, `returns` may be None. `index_weights` are by asset, and `exposures` is
    {name: (loadings, low, high)}. `returns` may also be the path of a file of means and covariances.

    Returns are fractions per period, as are the figures of the Solution.

    >>> returns = pd.DataFrame({"A": [0.03, -0.02, 0.01, 0.02], "B": [-0.01, 0.02, 0.01, -0.01]})
    >>> optimize(returns, "minimax").weights.round(3).to_dict()
    {'A': 0.429, 'B': 0.571}
    >>> means, covariance = [0.01, 0.01], [[0.001, 0], [0, 0.003]]
    >>> optimize(None, "min_variance", expected=means, covariance=covariance).weights.round(3).tolist()
    [0.75, 0.25]
    """
    given = Given(expected=expected, covariance=covariance, index_weights=index_weights, exposures=exposures)
    with collecting() as raised:
        sample, checked = _sample_and_settings(
            OptimizeSettings, limits, returns, given, probabilities=probabilities, index=index
        )
        best = best_portfolio(sample, Entry(strategy), checked, None if export is None else Path(export))
    _log(in_order(raised, checked.ignore_warning))
    return best


@with_settings(_fields(FrontierSettings, (*_SCENARIO_SETTINGS, *Tracing.model_fields)))
def frontier(
    returns: pd.DataFrame | ArrayLike | os.PathLike[str] | None,
    strategy: object,
    *,
    probabilities: ArrayLike | None = None,
    index: pd.Series[Any] | ArrayLike | str | int | None = None,
    expected: pd.Series[Any] | Mapping[Any, float] | ArrayLike | os.PathLike[str] | None = None,
    covariance: pd.DataFrame | FactorModel | ArrayLike | os.PathLike[str] | None = None,
    index_weights: pd.Series[Any] | Mapping[Any, float] | ArrayLike | os.PathLike[str] | None = None,
    exposures: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Frontier:
    """The efficient frontier of a model: `points` portfolios from the safest to the highest mean.

    With `alphas` or `lams` it is Sawik's grid. For mean_variance_cvar it is the surface of `levels`
    means with `portfolios` at each. `holdout` keeps the last rows for out-of-sample statistics.
    The other arguments are as in `optimize`.

    >>> returns = pd.DataFrame({"A": [0.03, -0.02, 0.01, 0.02], "B": [-0.01, 0.02, 0.01, -0.01]})
    >>> frontier(returns, "minimax", points=3).points["mean"].round(4).tolist()  # fractions per period
    [0.0057, 0.0079, 0.01]
    """
    given = Given(expected=expected, covariance=covariance, index_weights=index_weights, exposures=exposures)
    with collecting() as raised:
        sample, checked = _sample_and_settings(
            FrontierSettings, settings, returns, given, probabilities=probabilities, index=index
        )
    traced = trace_frontier(sample, Entry(strategy), checked, raised)
    _log(traced.warnings)
    return traced


def _sample_and_settings(
    kind: type[OneDate], values: dict[str, Any], returns: Any, given: Given, *, probabilities: Any, index: Any
) -> tuple[Sample, OneDate]:
    """Bounds whose ends are by asset join the settings last, once the assets are known."""
    loaded, ranges = split_exposures(given.exposures)
    values = {**values, "exposures": ranges}
    ends = values.pop("bounds") if has_ends_by_asset(values.get("bounds")) else None
    settings = kind.checked(values)
    sample = sample_of_arguments(
        returns,
        replace(given, exposures=loaded),
        settings,
        probabilities=probabilities,
        index=index,
        holdout=settings.holdout if isinstance(settings, FrontierSettings) else None,
    )
    if ends is not None:
        settings = kind.checked({**values, "bounds": bounds_by_asset(ends, sample.data.returns.columns)})
    return sample, settings


@with_settings(DataSettings.model_fields)
def load_data(
    data: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Market, **settings: Any
) -> Market:
    """Read prices from a data set's name, a file, a folder or a DataFrame, as `backtest` does.

    Prices are levels, in any unit of money. With `returns=True` the data are simple returns, as fractions.

    >>> dates = pd.date_range("2024-01-05", periods=3, freq="W-FRI")
    >>> prices = pd.DataFrame({"A": [100, 110, 121], "B": [50, 50, 50]}, dates)
    >>> load_data(prices, exclude="B")
    Market(DataFrame: 1 asset, 3 weekly rows, 2024-01-05 to 2024-01-19)
    """
    sys.audit(LOADING_EVENT, data)
    market = load_dated(DataSettings.checked({"data": data, **settings}))
    _log(warnings_of(market))
    return market


@speaking_keywords
def load_run(folder: str | os.PathLike[str]) -> Result | Any:
    """A saved run, as a Result. For the folder of several markets, it is what `compare` returned.

    >>> dates = pd.date_range("2024-01-05", periods=3, freq="W-FRI")
    >>> prices = pd.DataFrame({"A": [100, 110, 121], "B": [50, 50, 50]}, dates)
    >>> folder = backtest({"A": 1.0}, prices).save("reports/all-in", report=False)
    >>> load_run(folder).returns.iloc[:, 0].round(4).tolist()
    [0.1, 0.1]
    """
    # With Comparison in place of Any, type checkers would refuse programs that expect a Result.
    path = Path(folder).expanduser()
    if holds_markets(path):
        return Comparison(open_markets(path))
    return Result(open_run(path))


@with_settings(_RUN_SETTINGS)
def check(
    strategy: object,
    data: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Market = "mib30-sim",
    **settings: Any,
) -> pd.DataFrame:
    """Try a strategy for bad weights, randomness and look-ahead, as `backtest check` does.

    It gives a row per check, with `passed` and `detail`. The settings are those of `backtest`.

    >>> check("equal_weight", max_windows=2)["passed"].tolist()
    [True, True, True, True]
    """
    return check_plugin(make_plan(Request().overridden([strategy], None, {"data": data, **settings})))


def _log(cautions: Iterable[Caution]) -> None:
    for caution in cautions:
        log(in_keywords(caution.with_code))
