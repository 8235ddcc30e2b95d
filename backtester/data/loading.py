"""From what the user gave for --data and --index to a Market."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.data.market import Market
from backtester.data.reading import words
from backtester.data.reading.reader import Source, read_prices, read_signals, stem
from backtester.data.reading.side_files import read_membership
from backtester.data.sets import catalogue
from backtester.data.sets.store import CARD, read_market
from backtester.dates.frequency import frequency_name, usual_frequency
from backtester.errors import InputError, did_you_mean, listing
from backtester.settings import DataSettings, Reading

_PERIODS = {"weekly": ("W", 52), "monthly": ("M", 12)}


@dataclass(frozen=True)
class ScenarioFile:
    """Returns without dates."""

    returns: pd.DataFrame
    probabilities: "pd.Series[float] | None"
    name: str
    warnings: tuple[str, ...]


def load_market(settings: DataSettings, *, undated: bool = False) -> Market | ScenarioFile:
    """With `undated`, a file without dates is allowed, and comes back as a ScenarioFile."""
    if settings.data is None:
        raise InputError("No data was given. Add --data mib30, or --data with a file of prices.")
    notes: list[str] = []
    market = _open(settings.data, settings, notes, "--data", undated=undated)
    if not isinstance(market.prices.index, pd.DatetimeIndex):
        return _scenario_file(market, settings, notes)
    # A flag that settles the price file's layout says nothing about the other files'.
    side = Reading(date_order=settings.date_order, decimal=settings.decimal, encoding=settings.encoding)
    if settings.index is not None:
        market = _with_index(market, settings, side, notes)
    if settings.membership is not None:
        market = replace(market, membership=read_membership(settings.membership, side, notes))
        _check_membership(market, notes)
    extra = {name: read_signals(_source(source), side, notes) for name, source in settings.extra.items()}
    prices = _resampled(_between(market.prices, settings), settings.resample)
    return replace(
        market,
        stated_periods=settings.periods_per_year or market.stated_periods,
        prices=prices,
        extra={**market.extra, **extra},
        warnings=(*market.warnings, *notes),
    )


def load_dated(settings: DataSettings) -> Market:
    market = load_market(settings)
    assert isinstance(market, Market)
    return market


def _scenario_file(read: Market, settings: DataSettings, notes: list[str]) -> ScenarioFile:
    for name in ("start", "end", "resample", "membership", "extra"):
        if getattr(settings, name):
            raise InputError(f"--{name} needs dates, and {read.name} has none. Leave it out.")
    returns, probabilities = read.prices, None
    # Returns are never all positive with a sum of exactly 1 (or 1%, if they were read as per cent).
    likely = (returns >= 0).all() & (
        np.isclose(returns.sum(), 1) | np.isclose(returns.sum(), 0.01) & bool(settings.percent)
    )
    named = [name for name in returns.columns if words.key(name) in ("probability", "probabilities", "prob")]
    if not named and likely.any() and returns.shape[1] > 1:
        named = list(returns.columns[likely])
        notes.append(f"The column '{named[0]}' sums to 1, and was taken for the scenarios' probabilities.")
    if named:
        returns, probabilities = returns.drop(columns=named[0]), returns[named[0]]
        if settings.percent and probabilities.sum() < 0.5:  # they were fractions beside returns in per cent
            probabilities = probabilities * 100
    return ScenarioFile(returns, probabilities, read.name, tuple(notes))


def _source(given: object) -> Source:
    if isinstance(given, pd.Series):
        return given.to_frame("value" if given.name is None else str(given.name))
    if not isinstance(given, pd.DataFrame | str):
        raise InputError(
            f"Cannot read data from a {type(given).__name__}. Give a name, a path or a DataFrame."
        )
    return given if isinstance(given, pd.DataFrame) else Path(given).expanduser()


def _open(given: object, reading: Reading, notes: list[str], flag: str, *, undated: bool = False) -> Market:
    """A name wins over a file of the same name, for which there is ./name."""
    if isinstance(given, Market):
        return given
    source = _source(given)
    named = isinstance(given, str) and given in catalogue.known_names()
    if named or (isinstance(source, Path) and (source / CARD).is_file()):
        if reading.returns and flag == "--data":
            raise InputError(f"The data set {given} holds prices. Leave out --returns.")
        if named and Path(str(given)).exists():
            notes.append(
                f"'{given}' was taken as the named data set. "
                f"For the file or folder of that name, write ./{given}"
            )
        return catalogue.open_named(str(given)) if named else read_market(Path(str(source)))
    if isinstance(source, Path) and not source.exists():
        neighbours = (
            [str(source.with_name(path.name)) for path in source.parent.glob("*")] if source.name else []
        )
        hint = did_you_mean(str(given), [*catalogue.known_names(), *neighbours[:2000]])
        raise InputError(
            f"{flag} '{given}' is neither a data set nor a "
            f"file.{hint or ' `backtest data list` shows the data sets.'}"
        )
    name = stem(source.resolve()) if isinstance(source, Path) else "DataFrame"
    return Market(read_prices(source, reading, notes, undated=undated), name=name, compounded=reading.returns)


def _with_index(market: Market, settings: DataSettings, side: Reading, notes: list[str]) -> Market:
    given = settings.index
    if isinstance(given, str) and given in market.prices.columns:
        if market.prices.shape[1] == 1:
            raise InputError(
                f"--index {given} is the only column of the data. Give the index in a file of its own."
            )
        return replace(market, prices=market.prices.drop(columns=given), index=market.prices[given].dropna())
    if (
        isinstance(given, str)
        and given not in catalogue.known_names()
        and not Path(given).expanduser().exists()
    ):
        hint = (
            did_you_mean(given, [*market.prices.columns, *catalogue.known_names()]) or " Check the spelling."
        )
        raise InputError(f"--index '{given}' is not a column of the data, a data set or a file.{hint}")
    try:
        other = _open(given, side, notes, "--index")
    except InputError:
        if not settings.returns:
            raise
        other = _open(
            given, side.model_copy(update={"returns": True, "percent": settings.percent}), notes, "--index"
        )
        notes.append("The index was read as returns, like the data.")
    if other.index is None and other.prices.shape[1] > 1:
        raise InputError(
            f"--index has several columns ({listing(other.prices.columns)}). "
            "Give it the dates and one column."
        )
    index = other.prices.iloc[:, 0].dropna() if other.index is None else other.index
    if other.simulated and not market.simulated:
        index = index.rename(f"{index.name} (SIMULATED)")
    return replace(market, index=index)


def _check_membership(market: Market, notes: list[str]) -> None:
    assert market.membership is not None
    members, assets = market.membership.columns, market.prices.columns
    if not members.isin(assets).any():
        raise InputError(
            f"None of the members ({listing(members, 3)}) is in the data ({listing(assets, 3)}). "
            "Spell them alike."
        )
    if len(unpriced := members.difference(assets)):
        notes.append(
            f"Members without prices cannot be held, so survivorship bias remains: {listing(unpriced)}."
        )
    if len(outsiders := assets.difference(members)):
        notes.append(f"Never members, so never held: {listing(outsiders)}.")


def _between(prices: pd.DataFrame, settings: DataSettings) -> pd.DataFrame:
    if settings.start is None and settings.end is None:
        return prices
    start, end = (None if day is None else pd.Timestamp(day) for day in (settings.start, settings.end))
    kept = prices.loc[start:end].dropna(axis=1, how="all")
    if kept.empty:
        raise InputError(
            f"No rows lie between --start and --end. The data run from {prices.index[0]:%Y-%m-%d} "
            f"to {prices.index[-1]:%Y-%m-%d}; choose dates within them."
        )
    return kept


def _resampled(prices: pd.DataFrame, frequency: str | None) -> pd.DataFrame:
    """Each period's last quotes, dated by its last row."""
    if frequency is None:
        return prices
    dates, (code, periods) = pd.DatetimeIndex(prices.index), _PERIODS[frequency]
    if usual_frequency(dates) < periods:
        raise InputError(
            f"The data are {frequency_name(usual_frequency(dates))} and cannot be made {frequency}. "
            "Leave out --resample."
        )
    groups = dates.to_period(code)
    return prices.groupby(groups).last().set_axis(dates[~groups.duplicated(keep="last")])
