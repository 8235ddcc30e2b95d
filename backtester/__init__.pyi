# Written by `python -m backtester.api.stub` from the settings. Do not edit.

import datetime as dt
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.data.market import Market as Market
from backtester.engine.weights import HOLD as HOLD
from backtester.engine.window import Window as Window
from backtester.errors import BacktestError as BacktestError
from backtester.errors import InfeasibleError as InfeasibleError
from backtester.errors import InputError as InputError
from backtester.errors import StrategyError as StrategyError
from backtester.plugins.skfolio_adapter import from_skfolio as from_skfolio
from backtester.plugins.strategy import strategy as strategy
from backtester.portfolio.frontier import Frontier as Frontier
from backtester.results.comparison import Comparison
from backtester.results.result import Result as Result
from backtester.solver.measures import CDaR as CDaR
from backtester.solver.measures import CVaR as CVaR
from backtester.solver.measures import Gini as Gini
from backtester.solver.measures import MAD as MAD
from backtester.solver.measures import Minimax as Minimax
from backtester.solver.measures import Omega as Omega
from backtester.solver.measures import RiskParity as RiskParity
from backtester.solver.measures import Spectrum as Spectrum
from backtester.solver.measures import TailGini as TailGini
from backtester.solver.measures import Variance as Variance
from backtester.solver.measures import WeightedCVaR as WeightedCVaR
from backtester.solver.risk_models import FactorModel as FactorModel
from backtester.solver.solution import Solution as Solution
from backtester.solver.textbook.model import Model as Model
from backtester.version import __version__ as __version__

__all__ = [
    "BacktestError",
    "CDaR",
    "CVaR",
    "FactorModel",
    "Frontier",
    "Gini",
    "HOLD",
    "InfeasibleError",
    "InputError",
    "MAD",
    "Market",
    "Minimax",
    "Model",
    "Omega",
    "Result",
    "RiskParity",
    "Solution",
    "Spectrum",
    "StrategyError",
    "TailGini",
    "Variance",
    "WeightedCVaR",
    "Window",
    "__version__",
    "backtest",
    "check",
    "compare",
    "from_skfolio",
    "frontier",
    "load_data",
    "load_run",
    "optimize",
    "strategy",
]

def backtest(
    strategy: object = None,
    data: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Market | None = None,
    *,
    config: str | os.PathLike[str] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    index: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | int | Mapping[Any, float] | Market | None = None,
    assets: str | int | Sequence[str | int] | pd.Index[Any] | None = None,
    exclude: str | int | Sequence[str | int] | pd.Index[Any] | None = None,
    start: str | int | dt.date | np.datetime64 | pd.Period | None = None,
    end: str | int | dt.date | np.datetime64 | pd.Period | None = None,
    resample: str | None = None,
    periods_per_year: int | None = None,
    membership: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    extra: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    expected: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    index_weights: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    index_drift: bool | None = False,
    volume: bool | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    dividends: bool | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    currency: str | None = None,
    currencies: str | Sequence[str] | Mapping[Any, str] | pd.Series[Any] | None = {},
    fx: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    close_time: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    bar_dates: Literal["start", "end"] | None = None,
    index_column: str | None = None,
    index_sheet: str | None = None,
    window: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '104w',
    rebalance: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '3m',
    band: float | str | Mapping[Any, float] | pd.Series[Any] | None = None,
    relative_band: float | None = None,
    tranches: int | None = 1,
    expanding: bool | None = False,
    lag: int | None = 0,
    max_windows: int | None = None,
    on_infeasible: Literal["relax", "hold", "cash", "error"] | None = 'relax',
    cost_bps: float | str | Mapping[Any, float] | pd.Series[Any] | None = 0.0,
    impact: float | None = 0.0,
    max_participation: float | None = None,
    fee: float | None = 0.0,
    delisting_loss: float | None = 0.0,
    cash_rate: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = 0.0,
    margin_rate: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    short_fee: float | None = 0.0,
    execution: Literal["ledger", "orders"] | None = 'ledger',
    capital: float | None = 1000000.0,
    lot: float | None = 1.0,
    fixed_fee: float | None = 0.0,
    slippage_bps: float | None = 0.0,
    min_return: float | None = 0.0,
    diversify: bool | None = False,
    caps: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    bounds: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    groups: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    group_bounds: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    max_turnover: float | None = None,
    max_holdings: int | None = None,
    min_position: float | None = None,
    max_short: float | None = 0.0,
    budget: float | None = 1.0,
    relative: bool | None = False,
    max_tracking_error: float | None = None,
    max_volatility: float | None = None,
    max_active: float | None = None,
    max_group_active: float | None = None,
    scenarios: str | None = None,
    cost_weight: float | None = 0.0,
    solver: Literal["fast", "textbook"] | None = 'fast',
    time_limit: float | None = None,
    exposures: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    max_gap: int | None = None,
    screen: bool | None = False,
    returns: bool | None = False,
    percent: bool | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    date_column: str | None = None,
    ticker_column: str | None = None,
    wide: bool | None = False,
    header: bool | None = True,
    missing: str | None = None,
    timezone: str | None = None,
    rate_unit: Literal["fraction", "percent", "period-fraction", "period-percent"] | None = None,
    ignore_warning: str | Sequence[str] | None = (),
    flows: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, float] | Sequence[str | os.PathLike[str] | pd.DataFrame | pd.Series[Any]] | None = (),
    inflation: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    project: str | int | None = None,
    control: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    offsets: int | Literal["all"] | None = None,
    subsets: int | None = None,
    select: str | None = None,
    select_window: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '1y',
    test_start: str | int | dt.date | np.datetime64 | pd.Period | None = None,
    risk_free: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    factors: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    periods: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    horizon: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '12m',
    horizon_step: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '1m',
    seed: int | None = 0,
    out: str | os.PathLike[str] | None = None,
    title: str | None = None,
    report: bool | None = True,
    tearsheets: Literal["leaders", "all", "none"] | None = 'leaders',
    tables: bool | None = False,
    timings: bool | None = False,
    jobs: int | None = 1,
    scheduler: str | None = None,
    resume: bool | None = True,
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

    Settings:
        index: The index, or a mix such as mix:SPY=0.6,AGG=0.4. Default: the data set's, else an equal-
            weight one.
        assets: Hold only these columns or tickers of the data.
        exclude: Leave out these columns or tickers of the data.
        start: Ignore data before this date, month or year.
        end: Ignore data after this date, month or year.
        resample: Keep each period's last price.
        periods_per_year: Rows a year, for annualising. Default: from the dates.
        membership: A file of who was in the index when; only members can be held.
        extra: Dated data for plugins, such as signals.
        expected: Dated forecasts of each asset's mean return per period, for the models.
        index_weights: The index's weights by date, for the active limits.
        index_drift: Let the index's weights drift with prices between their dates.
        volume: Shares traded, by date and asset. Without a table, the data's own column.
        dividends: Money per share by ex-date, for prices that lack it. Without a table, the data's own
            column.
        currency: Convert the prices and the index to this currency.
        currencies: What the assets are quoted in, such as SPY=USD or GBp for pence; * is the rest.
        fx: Exchange rates by date: a column EURUSD is dollars per euro. Or the ECB's file.
        close_time: Signals and forecasts stamped before this time are seen on their own date, not the
            next.
        bar_dates: For series dated on Mondays or the first of a month: start moves each row to its
            period's end, and end keeps the dates. Default: judged from the prices.
        index_column: The column of the `index` file.
        index_sheet: The sheet of the `index` workbook.
        window: The past that each decision sees: d, w, m, y, or rows.
        rebalance: The time between decisions; a calendar such as month-end or quarter-start; or never.
        band: Skip a rebalance unless some weight is further than X from its target.
        relative_band: Skip a rebalance unless some weight is off by this share of its target.
        tranches: Split the money into N sleeves that rebalance in turn, against the luck of dates.
        expanding: Keep the window's start fixed.
        lag: Trade at the close this many rows after deciding.
        max_windows: Stop after this many holding periods.
        on_infeasible: When no portfolio meets the limits. relax drops the floor, then holds.
        cost_bps: The cost of trading, in basis points of what is traded; * is all other assets.
        impact: Market impact, from `volume`: a trade costs K x volatility x the root of its share of
            the volume.
        max_participation: Fill at most this share of an asset's usual volume a row. The rest waits.
        fee: A yearly fee on wealth, as a fraction.
        delisting_loss: The share lost when a delisted holding is sold.
        cash_rate: What cash earns: a yearly fraction, a file of rates, a column of the data, or a data
            set.
        margin_rate: What borrowed cash costs a year. Default: the cash rate.
        short_fee: What shorts pay a year on their value, as a fraction.
        execution: orders trades whole lots through vectorbt.
        capital: The starting capital. With `flows` it may be 0.
        lot: With orders: shares per lot, or 0 for fractions.
        fixed_fee: With orders: the fee per order.
        slippage_bps: With orders: how much worse than the close a fill is.
        min_return: A floor on the mean return per period.
        diversify: The paper's caps: 1=0.2, 3=0.5 and 6=0.75.
        caps: The K largest shares sum to at most C.
        bounds: Bounds on an asset's share; * stands for all others.
        groups: A file with the columns asset and group, or a data set that has groups.
        group_bounds: Bounds on a group's share; * stands for all others.
        max_turnover: The most bought plus sold at a rebalance, as a share of wealth.
        max_holdings: The most assets held.
        min_position: The least share of an asset held.
        max_short: The most that the short weights total: 0.3 for 130/30.
        budget: What the weights sum to: 0 is market-neutral, 2 borrows.
        relative: Apply the measure and the floor to the return less the index's.
        max_tracking_error: A ceiling on the yearly deviation from the index, as a fraction.
        max_volatility: A ceiling on the yearly standard deviation, as a fraction.
        max_active: The furthest that an asset's share may be from the index's.
        max_group_active: The furthest that a group's share may be from the index's.
        scenarios: Draw scenarios: bootstrap, filtered or student, with :draws=N,horizon=SPAN.
        cost_weight: Take X times the cost of trading off the objective.
        solver: textbook runs the paper's primal LP.
        time_limit: For each solve. Default: 60 for integer models, else none.
        exposures: Bounds on the portfolio's beta, or on its loading on an `extra` table.
        max_gap: An asset silent for more rows is delisted. Default: 5, or 1 on monthly data.
        screen: Leave out assets whose prices look faulty within the window.
        returns: The data are simple returns, not prices.
        percent: The returns are in per cent. percent=False insists that they are not.
        date_order: Settles dates such as 01/02/03.
        decimal: The decimal mark; settles numbers such as 1,234.
        column: The price column of a vendor's export. Default: total return, else the adjusted close.
        sheet: The sheet of a workbook.
        encoding: The text encoding, if it is detected wrongly.
        date_column: The column of dates, by name or by number from 1.
        ticker_column: The column that names each row's asset, in a long table.
        wide: Every column is an asset, even if they look like open, high, low and close.
        header: The table has a row of names. header=False says that it has none.
        missing: More values that mean no quote, such as 0 or halted.
        timezone: Convert times that carry a zone to this one before taking their dates.
        rate_unit: The unit of rates in a file: fraction or percent, a year; or period-fraction or
            period-percent, earned up to each date.
        ignore_warning: Leave out the warnings with this code, such as survivors.
        flows: Money paid in, or taken out if negative: 500/month, -40000/year, -4%/year, or a file of
            amounts.
        inflation: A yearly fraction, or a price index. The amounts in rules rise with it.
        project: Replay the flows for so many years, from every start and on simulated paths.
        control: What the verdict compares with: a label in the run, a spec, a mix, index or cash.
            Default: equal weight.
        offsets: Repeat each backtest with its schedule shifted in N ways, or in all.
        subsets: Repeat each backtest on N random halves of the assets.
        select: Add a strategy that follows the best so far by sharpe, annual_return or the like.
        select_window: The record that `select` judges by.
        test_start: Report the returns from this date on. Earlier rows only feed the windows.
        risk_free: The risk-free rate, given like the cash rate, which is its default.
        factors: Returns of factors, for alpha and loadings: a file, or a data set such as factors.
        periods: A period to report on, from close to close, as in Covid=2020-02-19:2020-03-23.
        horizon: In the paper's tables: how long each portfolio is held.
        horizon_step: In the paper's tables: how often it is observed.
        seed: The seed of all random draws.
        out: The run's folder. Default: a new one under reports/.
        title: The report's heading. Default: the config's, or what was run.
        report: Write the HTML report and tearsheets.
        tearsheets: leaders: the six best by Sharpe ratio.
        tables: Export tables as CSV and LaTeX, and charts as PDF and SVG.
        timings: Write each solve's time and size to timings.csv.
        jobs: Worker processes; -1 is one for each core.
        scheduler: A Dask scheduler to run on.
        resume: Reuse the finished work of an interrupted run.
    """

def check(
    strategy: object,
    data: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Market = 'mib30-sim',
    *,
    index: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | int | Mapping[Any, float] | Market | None = None,
    assets: str | int | Sequence[str | int] | pd.Index[Any] | None = None,
    exclude: str | int | Sequence[str | int] | pd.Index[Any] | None = None,
    start: str | int | dt.date | np.datetime64 | pd.Period | None = None,
    end: str | int | dt.date | np.datetime64 | pd.Period | None = None,
    resample: str | None = None,
    periods_per_year: int | None = None,
    membership: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    extra: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    expected: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    index_weights: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    index_drift: bool | None = False,
    volume: bool | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    dividends: bool | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    currency: str | None = None,
    currencies: str | Sequence[str] | Mapping[Any, str] | pd.Series[Any] | None = {},
    fx: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    close_time: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    bar_dates: Literal["start", "end"] | None = None,
    index_column: str | None = None,
    index_sheet: str | None = None,
    window: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '104w',
    rebalance: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '3m',
    band: float | str | Mapping[Any, float] | pd.Series[Any] | None = None,
    relative_band: float | None = None,
    tranches: int | None = 1,
    expanding: bool | None = False,
    lag: int | None = 0,
    max_windows: int | None = None,
    on_infeasible: Literal["relax", "hold", "cash", "error"] | None = 'relax',
    cost_bps: float | str | Mapping[Any, float] | pd.Series[Any] | None = 0.0,
    impact: float | None = 0.0,
    max_participation: float | None = None,
    fee: float | None = 0.0,
    delisting_loss: float | None = 0.0,
    cash_rate: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = 0.0,
    margin_rate: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    short_fee: float | None = 0.0,
    execution: Literal["ledger", "orders"] | None = 'ledger',
    capital: float | None = 1000000.0,
    lot: float | None = 1.0,
    fixed_fee: float | None = 0.0,
    slippage_bps: float | None = 0.0,
    min_return: float | None = 0.0,
    diversify: bool | None = False,
    caps: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    bounds: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    groups: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    group_bounds: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    max_turnover: float | None = None,
    max_holdings: int | None = None,
    min_position: float | None = None,
    max_short: float | None = 0.0,
    budget: float | None = 1.0,
    relative: bool | None = False,
    max_tracking_error: float | None = None,
    max_volatility: float | None = None,
    max_active: float | None = None,
    max_group_active: float | None = None,
    scenarios: str | None = None,
    cost_weight: float | None = 0.0,
    solver: Literal["fast", "textbook"] | None = 'fast',
    time_limit: float | None = None,
    exposures: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    max_gap: int | None = None,
    screen: bool | None = False,
    returns: bool | None = False,
    percent: bool | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    date_column: str | None = None,
    ticker_column: str | None = None,
    wide: bool | None = False,
    header: bool | None = True,
    missing: str | None = None,
    timezone: str | None = None,
    rate_unit: Literal["fraction", "percent", "period-fraction", "period-percent"] | None = None,
    ignore_warning: str | Sequence[str] | None = (),
    flows: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, float] | Sequence[str | os.PathLike[str] | pd.DataFrame | pd.Series[Any]] | None = (),
    inflation: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    project: str | int | None = None,
    control: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    offsets: int | Literal["all"] | None = None,
    subsets: int | None = None,
    select: str | None = None,
    select_window: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '1y',
    test_start: str | int | dt.date | np.datetime64 | pd.Period | None = None,
    risk_free: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    factors: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    periods: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    horizon: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '12m',
    horizon_step: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '1m',
    seed: int | None = 0,
    out: str | os.PathLike[str] | None = None,
    title: str | None = None,
    report: bool | None = True,
    tearsheets: Literal["leaders", "all", "none"] | None = 'leaders',
    tables: bool | None = False,
    timings: bool | None = False,
    jobs: int | None = 1,
    scheduler: str | None = None,
    resume: bool | None = True,
) -> pd.DataFrame:
    """Try a strategy for bad weights, randomness and look-ahead, as `backtest check` does.

    It gives a row per check, with `passed` and `detail`. The settings are those of `backtest`.

    >>> check("equal_weight", max_windows=2)["passed"].tolist()
    [True, True, True, True]

    Settings:
        index: The index, or a mix such as mix:SPY=0.6,AGG=0.4. Default: the data set's, else an equal-
            weight one.
        assets: Hold only these columns or tickers of the data.
        exclude: Leave out these columns or tickers of the data.
        start: Ignore data before this date, month or year.
        end: Ignore data after this date, month or year.
        resample: Keep each period's last price.
        periods_per_year: Rows a year, for annualising. Default: from the dates.
        membership: A file of who was in the index when; only members can be held.
        extra: Dated data for plugins, such as signals.
        expected: Dated forecasts of each asset's mean return per period, for the models.
        index_weights: The index's weights by date, for the active limits.
        index_drift: Let the index's weights drift with prices between their dates.
        volume: Shares traded, by date and asset. Without a table, the data's own column.
        dividends: Money per share by ex-date, for prices that lack it. Without a table, the data's own
            column.
        currency: Convert the prices and the index to this currency.
        currencies: What the assets are quoted in, such as SPY=USD or GBp for pence; * is the rest.
        fx: Exchange rates by date: a column EURUSD is dollars per euro. Or the ECB's file.
        close_time: Signals and forecasts stamped before this time are seen on their own date, not the
            next.
        bar_dates: For series dated on Mondays or the first of a month: start moves each row to its
            period's end, and end keeps the dates. Default: judged from the prices.
        index_column: The column of the `index` file.
        index_sheet: The sheet of the `index` workbook.
        window: The past that each decision sees: d, w, m, y, or rows.
        rebalance: The time between decisions; a calendar such as month-end or quarter-start; or never.
        band: Skip a rebalance unless some weight is further than X from its target.
        relative_band: Skip a rebalance unless some weight is off by this share of its target.
        tranches: Split the money into N sleeves that rebalance in turn, against the luck of dates.
        expanding: Keep the window's start fixed.
        lag: Trade at the close this many rows after deciding.
        max_windows: Stop after this many holding periods.
        on_infeasible: When no portfolio meets the limits. relax drops the floor, then holds.
        cost_bps: The cost of trading, in basis points of what is traded; * is all other assets.
        impact: Market impact, from `volume`: a trade costs K x volatility x the root of its share of
            the volume.
        max_participation: Fill at most this share of an asset's usual volume a row. The rest waits.
        fee: A yearly fee on wealth, as a fraction.
        delisting_loss: The share lost when a delisted holding is sold.
        cash_rate: What cash earns: a yearly fraction, a file of rates, a column of the data, or a data
            set.
        margin_rate: What borrowed cash costs a year. Default: the cash rate.
        short_fee: What shorts pay a year on their value, as a fraction.
        execution: orders trades whole lots through vectorbt.
        capital: The starting capital. With `flows` it may be 0.
        lot: With orders: shares per lot, or 0 for fractions.
        fixed_fee: With orders: the fee per order.
        slippage_bps: With orders: how much worse than the close a fill is.
        min_return: A floor on the mean return per period.
        diversify: The paper's caps: 1=0.2, 3=0.5 and 6=0.75.
        caps: The K largest shares sum to at most C.
        bounds: Bounds on an asset's share; * stands for all others.
        groups: A file with the columns asset and group, or a data set that has groups.
        group_bounds: Bounds on a group's share; * stands for all others.
        max_turnover: The most bought plus sold at a rebalance, as a share of wealth.
        max_holdings: The most assets held.
        min_position: The least share of an asset held.
        max_short: The most that the short weights total: 0.3 for 130/30.
        budget: What the weights sum to: 0 is market-neutral, 2 borrows.
        relative: Apply the measure and the floor to the return less the index's.
        max_tracking_error: A ceiling on the yearly deviation from the index, as a fraction.
        max_volatility: A ceiling on the yearly standard deviation, as a fraction.
        max_active: The furthest that an asset's share may be from the index's.
        max_group_active: The furthest that a group's share may be from the index's.
        scenarios: Draw scenarios: bootstrap, filtered or student, with :draws=N,horizon=SPAN.
        cost_weight: Take X times the cost of trading off the objective.
        solver: textbook runs the paper's primal LP.
        time_limit: For each solve. Default: 60 for integer models, else none.
        exposures: Bounds on the portfolio's beta, or on its loading on an `extra` table.
        max_gap: An asset silent for more rows is delisted. Default: 5, or 1 on monthly data.
        screen: Leave out assets whose prices look faulty within the window.
        returns: The data are simple returns, not prices.
        percent: The returns are in per cent. percent=False insists that they are not.
        date_order: Settles dates such as 01/02/03.
        decimal: The decimal mark; settles numbers such as 1,234.
        column: The price column of a vendor's export. Default: total return, else the adjusted close.
        sheet: The sheet of a workbook.
        encoding: The text encoding, if it is detected wrongly.
        date_column: The column of dates, by name or by number from 1.
        ticker_column: The column that names each row's asset, in a long table.
        wide: Every column is an asset, even if they look like open, high, low and close.
        header: The table has a row of names. header=False says that it has none.
        missing: More values that mean no quote, such as 0 or halted.
        timezone: Convert times that carry a zone to this one before taking their dates.
        rate_unit: The unit of rates in a file: fraction or percent, a year; or period-fraction or
            period-percent, earned up to each date.
        ignore_warning: Leave out the warnings with this code, such as survivors.
        flows: Money paid in, or taken out if negative: 500/month, -40000/year, -4%/year, or a file of
            amounts.
        inflation: A yearly fraction, or a price index. The amounts in rules rise with it.
        project: Replay the flows for so many years, from every start and on simulated paths.
        control: What the verdict compares with: a label in the run, a spec, a mix, index or cash.
            Default: equal weight.
        offsets: Repeat each backtest with its schedule shifted in N ways, or in all.
        subsets: Repeat each backtest on N random halves of the assets.
        select: Add a strategy that follows the best so far by sharpe, annual_return or the like.
        select_window: The record that `select` judges by.
        test_start: Report the returns from this date on. Earlier rows only feed the windows.
        risk_free: The risk-free rate, given like the cash rate, which is its default.
        factors: Returns of factors, for alpha and loadings: a file, or a data set such as factors.
        periods: A period to report on, from close to close, as in Covid=2020-02-19:2020-03-23.
        horizon: In the paper's tables: how long each portfolio is held.
        horizon_step: In the paper's tables: how often it is observed.
        seed: The seed of all random draws.
        out: The run's folder. Default: a new one under reports/.
        title: The report's heading. Default: the config's, or what was run.
        report: Write the HTML report and tearsheets.
        tearsheets: leaders: the six best by Sharpe ratio.
        tables: Export tables as CSV and LaTeX, and charts as PDF and SVG.
        timings: Write each solve's time and size to timings.csv.
        jobs: Worker processes; -1 is one for each core.
        scheduler: A Dask scheduler to run on.
        resume: Reuse the finished work of an interrupted run.
    """

def compare(
    strategies: object = None,
    data: Mapping[str, Any] | Sequence[str | os.PathLike[str]] | None = None,
    *,
    config: str | os.PathLike[str] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    index: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | int | Mapping[Any, float] | Market | None = None,
    assets: str | int | Sequence[str | int] | pd.Index[Any] | None = None,
    exclude: str | int | Sequence[str | int] | pd.Index[Any] | None = None,
    start: str | int | dt.date | np.datetime64 | pd.Period | None = None,
    end: str | int | dt.date | np.datetime64 | pd.Period | None = None,
    resample: str | None = None,
    periods_per_year: int | None = None,
    membership: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    extra: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    expected: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    index_weights: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    index_drift: bool | None = False,
    volume: bool | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    dividends: bool | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    currency: str | None = None,
    currencies: str | Sequence[str] | Mapping[Any, str] | pd.Series[Any] | None = {},
    fx: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    close_time: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    bar_dates: Literal["start", "end"] | None = None,
    index_column: str | None = None,
    index_sheet: str | None = None,
    window: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '104w',
    rebalance: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '3m',
    band: float | str | Mapping[Any, float] | pd.Series[Any] | None = None,
    relative_band: float | None = None,
    tranches: int | None = 1,
    expanding: bool | None = False,
    lag: int | None = 0,
    max_windows: int | None = None,
    on_infeasible: Literal["relax", "hold", "cash", "error"] | None = 'relax',
    cost_bps: float | str | Mapping[Any, float] | pd.Series[Any] | None = 0.0,
    impact: float | None = 0.0,
    max_participation: float | None = None,
    fee: float | None = 0.0,
    delisting_loss: float | None = 0.0,
    cash_rate: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = 0.0,
    margin_rate: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    short_fee: float | None = 0.0,
    execution: Literal["ledger", "orders"] | None = 'ledger',
    capital: float | None = 1000000.0,
    lot: float | None = 1.0,
    fixed_fee: float | None = 0.0,
    slippage_bps: float | None = 0.0,
    min_return: float | None = 0.0,
    diversify: bool | None = False,
    caps: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    bounds: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    groups: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    group_bounds: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    max_turnover: float | None = None,
    max_holdings: int | None = None,
    min_position: float | None = None,
    max_short: float | None = 0.0,
    budget: float | None = 1.0,
    relative: bool | None = False,
    max_tracking_error: float | None = None,
    max_volatility: float | None = None,
    max_active: float | None = None,
    max_group_active: float | None = None,
    scenarios: str | None = None,
    cost_weight: float | None = 0.0,
    solver: Literal["fast", "textbook"] | None = 'fast',
    time_limit: float | None = None,
    exposures: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    max_gap: int | None = None,
    screen: bool | None = False,
    returns: bool | None = False,
    percent: bool | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    date_column: str | None = None,
    ticker_column: str | None = None,
    wide: bool | None = False,
    header: bool | None = True,
    missing: str | None = None,
    timezone: str | None = None,
    rate_unit: Literal["fraction", "percent", "period-fraction", "period-percent"] | None = None,
    ignore_warning: str | Sequence[str] | None = (),
    flows: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, float] | Sequence[str | os.PathLike[str] | pd.DataFrame | pd.Series[Any]] | None = (),
    inflation: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    project: str | int | None = None,
    control: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    offsets: int | Literal["all"] | None = None,
    subsets: int | None = None,
    select: str | None = None,
    select_window: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '1y',
    test_start: str | int | dt.date | np.datetime64 | pd.Period | None = None,
    risk_free: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    factors: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    periods: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    horizon: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '12m',
    horizon_step: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = '1m',
    seed: int | None = 0,
    out: str | os.PathLike[str] | None = None,
    title: str | None = None,
    report: bool | None = True,
    tearsheets: Literal["leaders", "all", "none"] | None = 'leaders',
    tables: bool | None = False,
    timings: bool | None = False,
    jobs: int | None = 1,
    scheduler: str | None = None,
    resume: bool | None = True,
) -> Comparison:
    """Run `backtest` on several markets, and see whether a lead holds across them.

    `data` has each market's data by label, or lists names and paths. A market with settings of its own
    is a dict of them, with its `data`. The other arguments and their units are as in `backtest`.
    If some markets fail the rest still run, and `Comparison.failures` says why; if all fail, it raises.

    >>> markets = {"early": "mib30-sim", "late": {"data": "mib30-sim", "start": "1997"}}
    >>> study = compare("inverse_volatility", markets, max_windows=2)
    >>> list(study.runs)
    ['early', 'late']

    Settings:
        index: The index, or a mix such as mix:SPY=0.6,AGG=0.4. Default: the data set's, else an equal-
            weight one.
        assets: Hold only these columns or tickers of the data.
        exclude: Leave out these columns or tickers of the data.
        start: Ignore data before this date, month or year.
        end: Ignore data after this date, month or year.
        resample: Keep each period's last price.
        periods_per_year: Rows a year, for annualising. Default: from the dates.
        membership: A file of who was in the index when; only members can be held.
        extra: Dated data for plugins, such as signals.
        expected: Dated forecasts of each asset's mean return per period, for the models.
        index_weights: The index's weights by date, for the active limits.
        index_drift: Let the index's weights drift with prices between their dates.
        volume: Shares traded, by date and asset. Without a table, the data's own column.
        dividends: Money per share by ex-date, for prices that lack it. Without a table, the data's own
            column.
        currency: Convert the prices and the index to this currency.
        currencies: What the assets are quoted in, such as SPY=USD or GBp for pence; * is the rest.
        fx: Exchange rates by date: a column EURUSD is dollars per euro. Or the ECB's file.
        close_time: Signals and forecasts stamped before this time are seen on their own date, not the
            next.
        bar_dates: For series dated on Mondays or the first of a month: start moves each row to its
            period's end, and end keeps the dates. Default: judged from the prices.
        index_column: The column of the `index` file.
        index_sheet: The sheet of the `index` workbook.
        window: The past that each decision sees: d, w, m, y, or rows.
        rebalance: The time between decisions; a calendar such as month-end or quarter-start; or never.
        band: Skip a rebalance unless some weight is further than X from its target.
        relative_band: Skip a rebalance unless some weight is off by this share of its target.
        tranches: Split the money into N sleeves that rebalance in turn, against the luck of dates.
        expanding: Keep the window's start fixed.
        lag: Trade at the close this many rows after deciding.
        max_windows: Stop after this many holding periods.
        on_infeasible: When no portfolio meets the limits. relax drops the floor, then holds.
        cost_bps: The cost of trading, in basis points of what is traded; * is all other assets.
        impact: Market impact, from `volume`: a trade costs K x volatility x the root of its share of
            the volume.
        max_participation: Fill at most this share of an asset's usual volume a row. The rest waits.
        fee: A yearly fee on wealth, as a fraction.
        delisting_loss: The share lost when a delisted holding is sold.
        cash_rate: What cash earns: a yearly fraction, a file of rates, a column of the data, or a data
            set.
        margin_rate: What borrowed cash costs a year. Default: the cash rate.
        short_fee: What shorts pay a year on their value, as a fraction.
        execution: orders trades whole lots through vectorbt.
        capital: The starting capital. With `flows` it may be 0.
        lot: With orders: shares per lot, or 0 for fractions.
        fixed_fee: With orders: the fee per order.
        slippage_bps: With orders: how much worse than the close a fill is.
        min_return: A floor on the mean return per period.
        diversify: The paper's caps: 1=0.2, 3=0.5 and 6=0.75.
        caps: The K largest shares sum to at most C.
        bounds: Bounds on an asset's share; * stands for all others.
        groups: A file with the columns asset and group, or a data set that has groups.
        group_bounds: Bounds on a group's share; * stands for all others.
        max_turnover: The most bought plus sold at a rebalance, as a share of wealth.
        max_holdings: The most assets held.
        min_position: The least share of an asset held.
        max_short: The most that the short weights total: 0.3 for 130/30.
        budget: What the weights sum to: 0 is market-neutral, 2 borrows.
        relative: Apply the measure and the floor to the return less the index's.
        max_tracking_error: A ceiling on the yearly deviation from the index, as a fraction.
        max_volatility: A ceiling on the yearly standard deviation, as a fraction.
        max_active: The furthest that an asset's share may be from the index's.
        max_group_active: The furthest that a group's share may be from the index's.
        scenarios: Draw scenarios: bootstrap, filtered or student, with :draws=N,horizon=SPAN.
        cost_weight: Take X times the cost of trading off the objective.
        solver: textbook runs the paper's primal LP.
        time_limit: For each solve. Default: 60 for integer models, else none.
        exposures: Bounds on the portfolio's beta, or on its loading on an `extra` table.
        max_gap: An asset silent for more rows is delisted. Default: 5, or 1 on monthly data.
        screen: Leave out assets whose prices look faulty within the window.
        returns: The data are simple returns, not prices.
        percent: The returns are in per cent. percent=False insists that they are not.
        date_order: Settles dates such as 01/02/03.
        decimal: The decimal mark; settles numbers such as 1,234.
        column: The price column of a vendor's export. Default: total return, else the adjusted close.
        sheet: The sheet of a workbook.
        encoding: The text encoding, if it is detected wrongly.
        date_column: The column of dates, by name or by number from 1.
        ticker_column: The column that names each row's asset, in a long table.
        wide: Every column is an asset, even if they look like open, high, low and close.
        header: The table has a row of names. header=False says that it has none.
        missing: More values that mean no quote, such as 0 or halted.
        timezone: Convert times that carry a zone to this one before taking their dates.
        rate_unit: The unit of rates in a file: fraction or percent, a year; or period-fraction or
            period-percent, earned up to each date.
        ignore_warning: Leave out the warnings with this code, such as survivors.
        flows: Money paid in, or taken out if negative: 500/month, -40000/year, -4%/year, or a file of
            amounts.
        inflation: A yearly fraction, or a price index. The amounts in rules rise with it.
        project: Replay the flows for so many years, from every start and on simulated paths.
        control: What the verdict compares with: a label in the run, a spec, a mix, index or cash.
            Default: equal weight.
        offsets: Repeat each backtest with its schedule shifted in N ways, or in all.
        subsets: Repeat each backtest on N random halves of the assets.
        select: Add a strategy that follows the best so far by sharpe, annual_return or the like.
        select_window: The record that `select` judges by.
        test_start: Report the returns from this date on. Earlier rows only feed the windows.
        risk_free: The risk-free rate, given like the cash rate, which is its default.
        factors: Returns of factors, for alpha and loadings: a file, or a data set such as factors.
        periods: A period to report on, from close to close, as in Covid=2020-02-19:2020-03-23.
        horizon: In the paper's tables: how long each portfolio is held.
        horizon_step: In the paper's tables: how often it is observed.
        seed: The seed of all random draws.
        out: The run's folder. Default: a new one under reports/.
        title: The report's heading. Default: the config's, or what was run.
        report: Write the HTML report and tearsheets.
        tearsheets: leaders: the six best by Sharpe ratio.
        tables: Export tables as CSV and LaTeX, and charts as PDF and SVG.
        timings: Write each solve's time and size to timings.csv.
        jobs: Worker processes; -1 is one for each core.
        scheduler: A Dask scheduler to run on.
        resume: Reuse the finished work of an interrupted run.
    """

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
    min_return: float | None = None,
    diversify: bool | None = False,
    caps: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    bounds: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    groups: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    group_bounds: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    max_turnover: float | None = None,
    max_holdings: int | None = None,
    min_position: float | None = None,
    max_short: float | None = 0.0,
    budget: float | None = 1.0,
    relative: bool | None = False,
    max_tracking_error: float | None = None,
    max_volatility: float | None = None,
    max_active: float | None = None,
    max_group_active: float | None = None,
    scenarios: str | None = None,
    cost_weight: float | None = 0.0,
    solver: Literal["fast", "textbook"] | None = 'fast',
    time_limit: float | None = None,
    holdings: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    cost_bps: float | str | Mapping[Any, float] | pd.Series[Any] | None = 0.0,
    periods_per_year: int | None = None,
    risk_free: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    seed: int | None = 0,
    ignore_warning: str | Sequence[str] | None = (),
    points: int | None = 20,
    alphas: Sequence[float] | str | None = (),
    lams: Sequence[float] | str | None = (),
    levels: int | None = 6,
    portfolios: int | None = 5,
    holdout: str | int | dt.timedelta | np.timedelta64 | pd.offsets.BaseOffset | None = None,
) -> Frontier:
    """The efficient frontier of a model: `points` portfolios from the safest to the highest mean.

    With `alphas` or `lams` it is Sawik's grid. For mean_variance_cvar it is the surface of `levels`
    means with `portfolios` at each. `holdout` keeps the last rows for out-of-sample statistics.
    The other arguments are as in `optimize`.

    >>> returns = pd.DataFrame({"A": [0.03, -0.02, 0.01, 0.02], "B": [-0.01, 0.02, 0.01, -0.01]})
    >>> frontier(returns, "minimax", points=3).points["mean"].round(4).tolist()  # fractions per period
    [0.0057, 0.0079, 0.01]

    Settings:
        min_return: The least mean return per period on the frontier.
        diversify: The paper's caps: 1=0.2, 3=0.5 and 6=0.75.
        caps: The K largest shares sum to at most C.
        bounds: Bounds on an asset's share; * stands for all others.
        groups: A file with the columns asset and group, or a data set that has groups.
        group_bounds: Bounds on a group's share; * stands for all others.
        max_turnover: The most bought plus sold at a rebalance, as a share of wealth.
        max_holdings: The most assets held.
        min_position: The least share of an asset held.
        max_short: The most that the short weights total: 0.3 for 130/30.
        budget: What the weights sum to: 0 is market-neutral, 2 borrows.
        relative: Apply the measure and the floor to the return less the index's.
        max_tracking_error: A ceiling on the yearly deviation from the index, as a fraction.
        max_volatility: A ceiling on the yearly standard deviation, as a fraction.
        max_active: The furthest that an asset's share may be from the index's.
        max_group_active: The furthest that a group's share may be from the index's.
        scenarios: Draw scenarios: bootstrap, filtered or student, with :draws=N,horizon=SPAN.
        cost_weight: Take X times the cost of trading off the objective.
        solver: textbook runs the paper's primal LP.
        time_limit: For each solve. Default: 60 for integer models, else none.
        holdings: What is held now, from which turnover is measured.
        cost_bps: The cost of trading, for `cost_weight`; * is all other assets.
        periods_per_year: Rows a year, for annualising. Default: from the dates.
        risk_free: The yearly risk-free rate, for ratios: a fraction, or a file.
        seed: The seed of `scenarios`.
        ignore_warning: Leave out the warnings with this code, such as survivors.
        points: How many portfolios.
        alphas: For mean_cvar: a grid of confidence levels.
        lams: For mean_cvar: a grid of weights on CVaR.
        levels: For mean_variance_cvar: how many means.
        portfolios: For mean_variance_cvar: portfolios at each mean.
        holdout: Keep this much of the latest data for out-of-sample statistics.
    """

def load_data(
    data: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Market,
    *,
    index: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | int | Mapping[Any, float] | Market | None = None,
    assets: str | int | Sequence[str | int] | pd.Index[Any] | None = None,
    exclude: str | int | Sequence[str | int] | pd.Index[Any] | None = None,
    start: str | int | dt.date | np.datetime64 | pd.Period | None = None,
    end: str | int | dt.date | np.datetime64 | pd.Period | None = None,
    resample: str | None = None,
    periods_per_year: int | None = None,
    membership: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    extra: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    expected: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    index_weights: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    index_drift: bool | None = False,
    volume: bool | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    dividends: bool | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    currency: str | None = None,
    currencies: str | Sequence[str] | Mapping[Any, str] | pd.Series[Any] | None = {},
    fx: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    close_time: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    bar_dates: Literal["start", "end"] | None = None,
    index_column: str | None = None,
    index_sheet: str | None = None,
    returns: bool | None = False,
    percent: bool | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    date_column: str | None = None,
    ticker_column: str | None = None,
    wide: bool | None = False,
    header: bool | None = True,
    missing: str | None = None,
    timezone: str | None = None,
    rate_unit: Literal["fraction", "percent", "period-fraction", "period-percent"] | None = None,
    ignore_warning: str | Sequence[str] | None = (),
) -> Market:
    """Read prices from a data set's name, a file, a folder or a DataFrame, as `backtest` does.

    Prices are levels, in any unit of money. With `returns=True` the data are simple returns, as fractions.

    >>> dates = pd.date_range("2024-01-05", periods=3, freq="W-FRI")
    >>> prices = pd.DataFrame({"A": [100, 110, 121], "B": [50, 50, 50]}, dates)
    >>> load_data(prices, exclude="B")
    Market(DataFrame: 1 asset, 3 weekly rows, 2024-01-05 to 2024-01-19)

    Settings:
        index: The index, or a mix such as mix:SPY=0.6,AGG=0.4. Default: the data set's, else an equal-
            weight one.
        assets: Hold only these columns or tickers of the data.
        exclude: Leave out these columns or tickers of the data.
        start: Ignore data before this date, month or year.
        end: Ignore data after this date, month or year.
        resample: Keep each period's last price.
        periods_per_year: Rows a year, for annualising. Default: from the dates.
        membership: A file of who was in the index when; only members can be held.
        extra: Dated data for plugins, such as signals.
        expected: Dated forecasts of each asset's mean return per period, for the models.
        index_weights: The index's weights by date, for the active limits.
        index_drift: Let the index's weights drift with prices between their dates.
        volume: Shares traded, by date and asset. Without a table, the data's own column.
        dividends: Money per share by ex-date, for prices that lack it. Without a table, the data's own
            column.
        currency: Convert the prices and the index to this currency.
        currencies: What the assets are quoted in, such as SPY=USD or GBp for pence; * is the rest.
        fx: Exchange rates by date: a column EURUSD is dollars per euro. Or the ECB's file.
        close_time: Signals and forecasts stamped before this time are seen on their own date, not the
            next.
        bar_dates: For series dated on Mondays or the first of a month: start moves each row to its
            period's end, and end keeps the dates. Default: judged from the prices.
        index_column: The column of the `index` file.
        index_sheet: The sheet of the `index` workbook.
        returns: The data are simple returns, not prices.
        percent: The returns are in per cent. percent=False insists that they are not.
        date_order: Settles dates such as 01/02/03.
        decimal: The decimal mark; settles numbers such as 1,234.
        column: The price column of a vendor's export. Default: total return, else the adjusted close.
        sheet: The sheet of a workbook.
        encoding: The text encoding, if it is detected wrongly.
        date_column: The column of dates, by name or by number from 1.
        ticker_column: The column that names each row's asset, in a long table.
        wide: Every column is an asset, even if they look like open, high, low and close.
        header: The table has a row of names. header=False says that it has none.
        missing: More values that mean no quote, such as 0 or halted.
        timezone: Convert times that carry a zone to this one before taking their dates.
        rate_unit: The unit of rates in a file: fraction or percent, a year; or period-fraction or
            period-percent, earned up to each date.
        ignore_warning: Leave out the warnings with this code, such as survivors.
    """

def load_run(
    folder: str | os.PathLike[str],
) -> Result | Any:
    """A saved run, as a Result. For the folder of several markets, it is what `compare` returned.

    >>> dates = pd.date_range("2024-01-05", periods=3, freq="W-FRI")
    >>> prices = pd.DataFrame({"A": [100, 110, 121], "B": [50, 50, 50]}, dates)
    >>> folder = backtest({"A": 1.0}, prices).save("reports/all-in", report=False)
    >>> load_run(folder).returns.iloc[:, 0].round(4).tolist()
    [0.1, 0.1]
    """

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
    min_return: float | None = 0.0,
    diversify: bool | None = False,
    caps: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    bounds: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    groups: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    group_bounds: Mapping[Any, Any] | Sequence[Any] | float | pd.Series[Any] | pd.DataFrame | None = {},
    max_turnover: float | None = None,
    max_holdings: int | None = None,
    min_position: float | None = None,
    max_short: float | None = 0.0,
    budget: float | None = 1.0,
    relative: bool | None = False,
    max_tracking_error: float | None = None,
    max_volatility: float | None = None,
    max_active: float | None = None,
    max_group_active: float | None = None,
    scenarios: str | None = None,
    cost_weight: float | None = 0.0,
    solver: Literal["fast", "textbook"] | None = 'fast',
    time_limit: float | None = None,
    holdings: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | Mapping[Any, Any] | None = None,
    cost_bps: float | str | Mapping[Any, float] | pd.Series[Any] | None = 0.0,
    periods_per_year: int | None = None,
    risk_free: float | str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | None = None,
    seed: int | None = 0,
    ignore_warning: str | Sequence[str] | None = (),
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

    Settings:
        min_return: A floor on the mean return per period.
        diversify: The paper's caps: 1=0.2, 3=0.5 and 6=0.75.
        caps: The K largest shares sum to at most C.
        bounds: Bounds on an asset's share; * stands for all others.
        groups: A file with the columns asset and group, or a data set that has groups.
        group_bounds: Bounds on a group's share; * stands for all others.
        max_turnover: The most bought plus sold at a rebalance, as a share of wealth.
        max_holdings: The most assets held.
        min_position: The least share of an asset held.
        max_short: The most that the short weights total: 0.3 for 130/30.
        budget: What the weights sum to: 0 is market-neutral, 2 borrows.
        relative: Apply the measure and the floor to the return less the index's.
        max_tracking_error: A ceiling on the yearly deviation from the index, as a fraction.
        max_volatility: A ceiling on the yearly standard deviation, as a fraction.
        max_active: The furthest that an asset's share may be from the index's.
        max_group_active: The furthest that a group's share may be from the index's.
        scenarios: Draw scenarios: bootstrap, filtered or student, with :draws=N,horizon=SPAN.
        cost_weight: Take X times the cost of trading off the objective.
        solver: textbook runs the paper's primal LP.
        time_limit: For each solve. Default: 60 for integer models, else none.
        holdings: What is held now, from which turnover is measured.
        cost_bps: The cost of trading, for `cost_weight`; * is all other assets.
        periods_per_year: Rows a year, for annualising. Default: from the dates.
        risk_free: The yearly risk-free rate, for ratios: a fraction, or a file.
        seed: The seed of `scenarios`.
        ignore_warning: Leave out the warnings with this code, such as survivors.
    """
