"""One set of scenarios, from a table of returns or from the latest window of a market."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.arrays import Floats
from backtester.data import Market, ScenarioFile, warn_of_caveats, warnings_of
from backtester.dates import Calendar, window_start
from backtester.engine import History, WindowData, aligned, window_data_at
from backtester.errors import InputError, count, did_you_mean, listing
from backtester.settings import OptimizeSettings, Span
from backtester.solver import checked_probabilities
from backtester.study import check_dates, check_exposures
from backtester.warning import pass_on, warn


@dataclass(frozen=True)
class Sample:
    """Scenarios, and where they come from. `later` and `later_index` are the returns held out.

    From a market, `rows` are the window's start and end in `history`.
    """

    data: WindowData
    name: str
    later: pd.DataFrame | None = None
    later_index: Floats | None = None
    history: History | None = None
    rows: tuple[int, int] = (0, 0)
    how_read: str = ""
    # The mean return of the column that `risk_free` names, if it names one.
    column_rate: float | None = None

    @property
    def simulated(self) -> bool:
        return self.history is not None and self.history.market.simulated


def sample_of_returns(
    returns: pd.DataFrame | ArrayLike,
    probabilities: ArrayLike | None,
    holdout: str | None = None,
    *,
    index: object = None,
    periods_per_year: int | None = None,
    risk_free: object = None,
) -> Sample:
    """`index` is the index's returns, or the name of the column that has them. So may `risk_free` be."""
    table = _table_of(returns)
    rates = None
    if isinstance(risk_free, str) and risk_free in map(str, table.columns) and table.shape[1] > 1:
        table, rates = _without_column(table, risk_free)
    if index is not None and np.ndim(index) == 0:  # type: ignore[arg-type]
        table, index = _without_column(table, index)
    index_returns = None if index is None else _index_returns(index, table.index)
    probabilities = aligned(probabilities, table.index)
    if first := _empty_rows(table):
        if probabilities is not None and np.shape(probabilities) == (len(table),):
            chances = checked_probabilities(probabilities, len(table))[first:]
            probabilities = chances / (chances.sum() or 1.0)
        table = table.iloc[first:]
        index_returns = None if index_returns is None else index_returns[first:]
        probabilities = aligned(probabilities, table.index)

    if _like_prices(table.to_numpy()):
        warn(
            "data-unit",
            "The scenarios look like prices, as all are above +50%. "
            "Pass returns, such as prices.pct_change().",
        )
    kept = len(table)
    if holdout is not None:
        kept = _rows_before(table, holdout, equally_likely=probabilities is None)
    data = WindowData(
        returns=table if holdout is None else table.iloc[:kept],
        index=None if index_returns is None else index_returns[:kept],
        probabilities=probabilities,
        periods_per_year=periods_per_year or _pace(table.index),
    )
    return Sample(
        data=data,
        name="scenarios",
        later=None if holdout is None else table.iloc[kept:],
        later_index=None if holdout is None or index_returns is None else index_returns[kept:],
        column_rate=None if rates is None else _mean_rate(rates.iloc[first : first + kept], probabilities),
    )


def _mean_rate(returns: "pd.Series[float]", probabilities: ArrayLike | None = None) -> float:
    known = returns.notna().to_numpy()
    if not known.any():
        raise InputError(
            f"--risk-free: the column '{returns.name}' has no returns in these rows. Name another."
        )
    return float(
        np.average(returns[known], weights=checked_probabilities(probabilities, len(returns))[known])
    )


def _table_of(returns: pd.DataFrame | ArrayLike) -> pd.DataFrame:
    if isinstance(returns, str | Path | Market):
        raise InputError(
            "The scenarios must be a DataFrame or array of returns. Use load_data(...).returns to read them."
        )
    try:
        table = (
            returns
            if isinstance(returns, pd.DataFrame)
            else pd.DataFrame(np.asarray(returns, dtype=np.float64), copy=False)
        )
        if (table.dtypes.to_numpy() != np.dtype(np.float64)).any():
            table = table.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The scenarios are not a table of numbers ({error}). "
            "Give a row per scenario and a column per asset."
        ) from None
    if table.empty:
        raise InputError(
            f"The scenarios have shape {table.shape}. Give a row per scenario and a column per asset."
        )
    if not table.columns.is_unique:
        raise InputError(
            f"The scenarios have two columns named {listing(table.columns[table.columns.duplicated()])}. "
            "Rename one."
        )
    return table


def _empty_rows(table: pd.DataFrame) -> int:
    """How many rows at the top have no value at all, as pct_change() leaves its first."""
    values, first = table.to_numpy(), 0
    while first < len(values) - 1 and np.isnan(values[first]).all():
        first += 1
    return first


def _like_prices(values: Floats) -> bool:
    return len(values) >= 20 and bool(values[:200].min() > 0.5)


def _without_column(table: pd.DataFrame, name: object) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    labels = {str(label): label for label in table.columns}
    if str(name) not in labels or len(labels) < 2:
        raise InputError(
            f"--index '{name}' is not one of several columns of the scenarios."
            f"{did_you_mean(str(name), labels) or ' Name one, or give a Series of its returns.'}"
        )
    return table.drop(columns=labels[str(name)]), table[labels[str(name)]]


def _index_returns(index: Any, rows: pd.Index) -> Floats:
    """A Series goes by its labels, unless the scenarios have none."""
    if isinstance(index, pd.DataFrame) and index.shape[1] == 1:
        index = index.iloc[:, 0]
    if isinstance(index, pd.Series) and not index.index.equals(rows):
        unlabelled = isinstance(rows, pd.RangeIndex) and index.index.dtype != rows.dtype
        if not unlabelled and not (index.index.is_unique and rows.isin(index.index).any()):
            raise InputError(
                "--index does not have the scenarios' labels, each once. Label its rows as theirs."
            )
        if not unlabelled:
            _check_pace(index.index, rows)
            index = index.reindex(rows)
    try:
        values = np.asarray(index, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            "--index is not numbers. Give a Series of its returns, or the name of a column."
        ) from None
    if values.shape != (len(rows),):
        raise InputError(
            f"--index has {values.size:,} returns for {len(rows):,} scenarios. Give one for each."
        )
    if _like_prices(values[~np.isnan(values)]):
        raise InputError(
            "--index looks like prices, as all are above +50%. Pass its returns: index.pct_change()."
        )
    return values


def _check_pace(own: pd.Index, rows: pd.Index) -> None:
    """Friday's return of a daily index is not that of the week."""
    if isinstance(own, pd.DatetimeIndex) and isinstance(rows, pd.DatetimeIndex):
        between = int(((own >= rows.min()) & (own <= rows.max())).sum())
        if between > 1.5 * len(rows):
            raise InputError(
                f"--index has {between:,} returns over the dates of the {len(rows):,} scenarios. "
                "Compound it to the same periods first."
            )


def _pace(rows: pd.Index) -> int | None:
    """Periods a year, if the rows are dated a day or more apart."""
    if not isinstance(rows, pd.DatetimeIndex) or len(rows) < 3 or rows.hasnans:
        return None
    dates = rows.tz_localize(None).normalize()
    return Calendar.of(dates).periods_per_year if dates.is_monotonic_increasing and dates.is_unique else None


def _rows_before(table: pd.DataFrame, holdout: str, *, equally_likely: bool) -> int:
    span = Span.parse(holdout)
    if not equally_likely or (span.unit and not isinstance(table.index, pd.DatetimeIndex)):
        raise InputError(
            "A holdout needs equally likely rows, and dates if it is a calendar span. Give a number of rows."
        )
    last = len(table) - 1
    kept = 1 + (window_start(pd.DatetimeIndex(table.index), last, span) if span.unit else last - span.size)
    if kept < 1:
        raise InputError(
            f"The holdout {holdout} leaves none of the {len(table)} rows to optimise on. Shorten it."
        )
    return kept


def sample_of_file(file: ScenarioFile, settings: OptimizeSettings, holdout: str | None) -> Sample:
    if settings.window:
        raise InputError(f"--window needs dates, and {file.name} has none. Leave it out.")
    sample = sample_of_returns(
        file.returns.assign(**file.rate_returns),
        file.probabilities,
        holdout,
        index=file.index,
        periods_per_year=settings.periods_per_year,
        risk_free=settings.risk_free,
    )
    pass_on(file.warnings)
    return replace(sample, name=file.name, how_read=file.how_read)


def sample_of_market(market: Market, settings: OptimizeSettings, holdout: str | None) -> Sample:
    history = History(market)
    row = len(history.dates) - 1
    if holdout:
        row = window_start(history.dates, row, Span.parse(holdout))
    start = 0
    if settings.window and row > 0:
        start = window_start(history.dates, row, Span.parse(settings.window))
    if start < 0 or row < 1:
        raise InputError(
            f"Too few rows: the data have {count(len(history.dates), 'row')} of prices. "
            "Shorten --window or --holdout, or give more data."
        )
    assets, _ = history.universe(start, row, settings)
    if not assets.size:
        raise InputError("No asset is quoted from the first date to the last. Use a shorter --window.")
    pass_on(warnings_of(market))
    uses_index = settings.relative or settings.max_tracking_error is not None
    warn_of_caveats(market, history.dates[start], history.dates[-1], uses_index=uses_index)
    if len(outside := history.assets.delete(assets)):
        warn(
            "never-held", f"Left out, as screened, not members or not quoted throughout: {listing(outside)}."
        )
    check_exposures(settings, market)
    tables = {"--expected": market.expected, "--index-weights": market.index_weights}
    tables |= {f"--extra {name}": market.extra.get(name) for name in settings.exposures}
    for name, table in tables.items():
        if table is not None:
            check_dates(table, name, history.dates[[row]])
    sample = Sample(
        data=window_data_at(history, start, row, assets, settings),
        name=market.name,
        history=history,
        rows=(start, row),
        how_read=market.how_read,
    )
    for levels in market.rate_levels.values():
        sample = replace(
            sample, column_rate=_mean_rate(levels.ffill().pct_change().iloc[start + 1 : row + 1])
        )
    if holdout:
        later = window_data_at(history, row, len(history.dates) - 1, assets, settings)
        sample = replace(sample, later=later.returns, later_index=later.index)
    return sample
