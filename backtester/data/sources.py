"""What --data or --index names: a data set, a file, a folder, or a pandas object."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from backtester.data.choosing import chosen_from
from backtester.data.market import Market
from backtester.data.reading.choice import Choice
from backtester.data.reading.moments import Moments, read_moments
from backtester.data.reading.reader import read_prices
from backtester.data.reading.source import as_source, stem
from backtester.data.sets import catalogue
from backtester.data.sets.store import read_market
from backtester.errors import InputError, did_you_mean
from backtester.files import CARD
from backtester.settings import EVERY, Reading
from backtester.warning import warn


def is_stored(given: object) -> bool:
    """Whether it was a Market before, and so has been put in step already."""
    if catalogue.is_name(given):
        return catalogue.is_stored(str(given))
    return isinstance(given, Market) or (
        isinstance(given, str) and (Path(given).expanduser() / CARD).is_file()
    )


def moments_in(given: object, reading: Reading) -> Moments | None:
    """If it names a file of means and covariances."""
    if not isinstance(given, str | Path) or catalogue.is_name(given):
        return None
    path = Path(given).expanduser()
    return read_moments(path, reading) if path.is_file() else None


def open_source(given: object, reading: Reading, flag: str, choice: Choice, *, intraday: bool) -> Market:
    """A name wins over a file of the same name, for which there is ./name.

    Rows without dates come back with a plain index.
    """
    market, beside = _opened(given, reading, flag, choice, intraday), choice.beside
    assets = market.prices.columns
    if beside.adjusted:
        adjusted = (EVERY,) if assets.isin(beside.adjusted).all() else tuple(dict.fromkeys(beside.adjusted))
        market = replace(market, adjusted=(*market.adjusted, *adjusted))
    if stated := {name: code for name, code in beside.currencies.items() if name in assets}:
        market = replace(market, currencies={**stated, **market.currencies})
    return market


def _opened(given: object, reading: Reading, flag: str, choice: Choice, intraday: bool) -> Market:
    if isinstance(given, Market):
        return chosen_from(given, choice)
    source = as_source(given, flag)
    named = catalogue.is_name(given)
    if named or (isinstance(source, Path) and (source / CARD).is_file()):
        if reading.returns and flag == "--data":
            raise InputError(f"The data set {given} holds prices. Leave out --returns.")
        if named and Path(str(given)).exists():
            warn(
                "reading",
                f"'{given}' was taken as the named data set. "
                f"For the file or folder of that name, write ./{given}",
            )
        if named:
            return catalogue.open_named(str(given), choice)
        return chosen_from(read_market(Path(str(source))), choice)
    if isinstance(source, Path) and not source.exists():
        neighbours = (
            [str(source.with_name(path.name)) for path in source.parent.glob("*")] if source.name else []
        )
        hint = did_you_mean(str(given), [*catalogue.known_names(), *neighbours[:2000]])
        raise InputError(
            f"{flag} '{given}' is neither a data set nor a "
            f"file.{hint or ' `backtest data list` shows the data sets.'}"
        )
    prices, how_read = read_prices(source, reading, choice, intraday=intraday)
    name = "DataFrame" if isinstance(source, pd.DataFrame) else stem(source.resolve())
    return Market(prices, name=name, compounded=reading.returns, how_read=how_read)
