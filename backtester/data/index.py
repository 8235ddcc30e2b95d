"""The index that --index names: a column of the data, another source, or a mix of the assets."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from backtester.data.caveats import without_caveats_on_index
from backtester.data.currencies import index_currency
from backtester.data.dividends import includes_dividends, with_own_dividends
from backtester.data.excess import RATE_NAMES, as_total_return, is_excess
from backtester.data.market import Market, tradable
from backtester.data.mix import ROUNDING, check_assets, is_mix, mix_levels, parse_mix
from backtester.data.reading.choice import Beside, Choice
from backtester.data.reading.grids.formats import read_bytes
from backtester.data.reading.grids.workbooks import sheets_with_data
from backtester.data.reading.panels.strays import WAYS_OUT
from backtester.data.sets import catalogue
from backtester.data.sources import open_source
from backtester.errors import InputError, did_you_mean, listing
from backtester.settings import DataSettings
from backtester.warning import collecting, warn

# What the index's file may share with the data's, tried in turn when it cannot be read without.
_SHARED = (("returns", "percent"), ("date_column", "header", "missing"))


def is_mixed(index: object) -> bool:
    return isinstance(index, Mapping) or is_mix(index)


def columns_for(index: object) -> list[str]:
    """The columns that this index needs, should the data have them."""
    if is_mixed(index):
        return list(parse_mix(index))
    if not isinstance(index, str):
        return []
    return [index, *RATE_NAMES] if is_excess(index) else [index]


def without_index(market: Market) -> Market:
    """For a market whose own index gives way to another."""
    return replace(without_caveats_on_index(market), index=None, index_currency="", index_adjusted=False)


def with_index(market: Market, settings: DataSettings, rates: Collection[str]) -> Market:
    """A column that is one of the `rates` too stays among the prices."""
    given, assets, earlier = settings.index, market.prices.columns, market.index
    market = without_index(market)
    if isinstance(given, str) and given in assets:
        if len(assets) == 1:
            raise InputError(
                f"--index {given} is the only column of the data. Give the index in a file of its own."
            )
        market = replace(
            market, index=as_total_return(market, given), index_adjusted=includes_dividends(market, given)
        )
        stated = market.currencies.get(given, "")
        market = replace(market, index_currency=market.currency or index_currency(market, stated, settings))
        if given in rates:
            return market
        stale = market.stale
        return replace(
            market,
            prices=market.prices.drop(columns=given),
            stale=None if stale is None else stale.drop(columns=given),
            currencies={name: code for name, code in market.currencies.items() if name != given},
        )
    names = catalogue.known_names()
    if isinstance(given, str) and given not in names and not Path(given).expanduser().exists():
        hint = did_you_mean(given, [*assets, *names]) or " Check the spelling."
        raise InputError(f"--index '{given}' is not a column of the data, a data set or a file.{hint}")
    other = _open_index(settings)
    if isinstance(other.prices.index, pd.DatetimeIndex) != isinstance(market.prices.index, pd.DatetimeIndex):
        raise InputError(
            "Only one of --data and --index has dates that can be read. Give both a Date column."
        )
    other = _with_levels(other, settings.index_column)
    index = other.index
    assert index is not None
    if other.simulated and not market.simulated:
        index = index.rename(f"{index.name} (SIMULATED)")
    market = replace(market, index=index, index_adjusted=other.index_adjusted)
    if market.currency and _is_among(index, [earlier, market.prices.get(index.name)]):
        return replace(market, index_currency=market.currency)  # it was converted with the market
    currency = other.currency or index_currency(market, other.index_currency, settings)
    return replace(market, index_currency=currency)


def _is_among(index: "pd.Series[float]", series: list["pd.Series[float] | None"]) -> bool:
    return any(own is not None and own.reindex(index.index).eq(index).all() for own in series)


def with_mix_as_index(market: Market, given: object) -> Market:
    mix = parse_mix(given)
    total = sum(mix.values())
    mix = {name: weight for name, weight in mix.items() if name.lower() != "cash" or name in market.prices}
    check_assets(mix, market.prices.columns, "--index")
    if total > 1 + ROUNDING or not any(mix.values()):
        raise InputError(f"The weights of --index sum to {total:g}. Give fractions that sum to 1.")
    if total < 1 - ROUNDING:
        warn("reading", f"The weights of --index sum to {total:g}. The rest is cash that earns nothing.")
    return replace(
        market,
        index=mix_levels(mix, market.prices, tradable(market)),
        index_currency=market.currency,
    )


def _with_levels(other: Market, column: str | None) -> Market:
    """The index's source, with the series that is meant as its own index."""
    names = other.prices.columns
    if column in names:
        name = str(column)
        levels = as_total_return(other, name)
    elif other.index is not None and not column:
        return other
    elif len(names) > 1:
        wrong = f"no column '{column}', but " if column else ""
        raise InputError(
            f"--index has {wrong}several columns ({listing(names)}). Choose one with --index-column."
        )
    else:
        name = str(names[0])
        levels = other.prices.iloc[:, 0].dropna().rename(column or name)
    return replace(
        other,
        index=levels,
        index_currency=other.currencies.get(name, ""),
        index_adjusted=includes_dividends(other, name),
    )


def _open_index(settings: DataSettings) -> Market:
    own = settings.for_side_files().model_copy(
        update={"sheet": settings.index_sheet or _other_sheet(settings)}
    )
    shared = [{name: getattr(settings, name) for name in names} for names in _SHARED]
    updates = [{}, *shared, shared[0] | shared[1]]
    # In a long table, the column that is meant is an asset.
    columns = dict.fromkeys([settings.index_column, None])
    wanted = None
    if is_excess(settings.index_column):  # the rate beside it is needed too
        columns, wanted = {None: None}, [str(settings.index_column)]
    failure = None
    for reading in dict.fromkeys(
        own.model_copy(update=update | {"column": column}) for column in columns for update in updates
    ):
        beside = Beside(() if settings.dividends is None else ["dividends"])
        choice = Choice(assets=wanted, also=RATE_NAMES if wanted else (), beside=beside)
        try:
            with collecting() as raised:
                other = open_source(
                    settings.index, reading, "--index", choice, intraday=bool(settings.resample)
                )
        except InputError as error:
            failure = failure or error
            continue
        if reading.column != settings.index_column and settings.index_column not in other.prices.columns:
            continue
        # Its columns are no assets of the run, so these warnings name none as their subject.
        for caution in raised:
            warn(caution.code, _for_the_index(caution))
        if reading.returns:
            warn("reading", "The index was read as returns, like the data.")
        if "dividends" in beside.tables:
            return with_own_dividends(other, beside.tables["dividends"])
        return other
    message = _for_the_index(str(failure))
    # The flag would describe the data too.
    if "--returns" in message and not settings.returns:
        message = (
            f"{message.partition(' If these are returns')[0]} If the index is given as returns, store it "
            "with `backtest data add NAME FILE --returns`, and give that name to --index."
        )
    raise InputError(message)


def _other_sheet(settings: DataSettings) -> str | None:
    """Where the index shares the data's workbook, it is on the sheet that is left."""
    if not (settings.sheet and isinstance(settings.index, str) and isinstance(settings.data, str)):
        return None
    book = Path(settings.index).expanduser()
    if not book.is_file() or book.resolve() != Path(settings.data).expanduser().resolve():
        return None
    others = [name for name in sheets_with_data(book, read_bytes(book)) if name != settings.sheet]
    return others[0] if len(others) == 1 else None


def _for_the_index(message: str) -> str:
    """--assets and --exclude describe the data, and the index has a column or a sheet of its own."""
    message = message.replace(WAYS_OUT, "Choose its column with --column.")
    message = message.replace(" If only some are, name them with --assets.", "")
    message = re.sub(
        r"[Ll]eave (it|the column) out with --exclude( or --assets| '[^']*')?",
        "choose another with --column",
        message,
    )
    message = message.replace("--assets", "--column")
    return re.sub(r"--(column|sheet)\b", r"--index-\1", message)
