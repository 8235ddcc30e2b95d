"""Which data a run uses."""

import calendar
import datetime
import re
from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from backtester.errors import did_you_mean
from backtester.settings.currencies import Currencies, Currency
from backtester.settings.reading import Label, Reading, as_label
from backtester.settings.spelling import Group, Numeric, Pairs, Source, setting
from backtester.warning import CODES

# As pandas and yfinance spell them.
_FREQUENCIES = {
    "daily": r"day|1?[db]",
    "weekly": r"week|1?wk?(-fri|-sat|-sun)?",
    "monthly": r"month|1?mo|1?b?m[es]?",
    "quarterly": r"quarter|3mo|3me|1?b?q[es]?(-dec)?",
    "yearly": r"year|annual(ly)?|1?b?[ya][es]?(-dec)?",
}


def _day(value: object, *, last: bool) -> object:
    """A year, quarter or month stands for its first or its last day."""
    value = getattr(value, "end_time" if last else "start_time", value)  # a pandas Period
    if value is None or type(value) is datetime.date:
        return value
    text = str(value).strip()
    if day := re.fullmatch(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)([T ]\d\d.*)?", text if len(text) > 7 else ""):
        return datetime.date(int(day[1]), int(day[3]), int(day[4]))
    period = re.fullmatch(r"(\d{4})(?:[-/](0?[1-9]|1[012])|-?[Qq]([1-4]))?", text)
    if not period:
        raise ValueError("write the date as YYYY-MM-DD, or give a month or a year, as in 2022-06")
    year, month, quarter = (int(part or 0) for part in period.groups())
    if not last:
        return datetime.date(year, month or max(1, 3 * quarter - 2), 1)
    month = month or 3 * quarter or 12
    return datetime.date(year, month, calendar.monthrange(year, month)[1])


FirstDay = Annotated[datetime.date | None, BeforeValidator(partial(_day, last=False))]


def _frequency(value: object) -> object:
    text = str(getattr(value, "freqstr", value)).strip().lower()
    return next((name for name, kin in _FREQUENCIES.items() if re.fullmatch(f"{name}|{kin}", text)), value)


def _clock(value: object) -> object:
    if value is not None and not re.fullmatch(r"\d\d?:\d\d(:\d\d)?", str(value)):
        raise ValueError("write the time as HH:MM, and give its zone with --timezone")
    return value.zfill(5) if isinstance(value, str) else value


def _names(value: object) -> object:
    """Commas stay, as only the data can tell those in a name from those between two."""
    if value is None:
        return None
    listed = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    names = [as_label(name) for name in listed]
    if not all(isinstance(name, str) and name.strip(", ") for name in names):
        raise ValueError("give names, as in SPY,AGG")
    return tuple(map(str, names))


def _some_names(value: object) -> object:
    names = _names(value)
    if names == ():
        raise ValueError("name at least one")
    return names


def _table_or_own(value: object) -> object:
    """True asks for the data's own column. On the command line it is a word."""
    if isinstance(value, str):
        value = {"true": True, "false": False}.get(value.lower(), value)
    if isinstance(value, bool):
        return value or None
    return Selection.alone("data", value)


TableOrOwn = Annotated[Any, BeforeValidator(_table_or_own)]
Kept = Annotated[tuple[str, ...] | None, BeforeValidator(_some_names)]
Dropped = Annotated[tuple[str, ...] | None, BeforeValidator(_names)]


class Selection(Group):
    """Data"""

    data: Source = setting(None, "A data set's name, or a file or folder of prices.", "NAME|PATH")
    index: Annotated[Source, BeforeValidator(as_label)] = setting(
        None,
        "The index, or a mix such as mix:SPY=0.6,AGG=0.4. Default: the data set's, else an equal-weight one.",
        "NAME|PATH|COLUMN",
    )
    assets: Kept = setting(None, "Hold only these columns or tickers of the data.", "NAME,...")
    exclude: Dropped = setting(None, "Leave out these columns or tickers of the data.", "NAME,...")
    start: FirstDay = setting(None, "Ignore data before this date, month or year.", "DATE")
    end: Annotated[datetime.date | None, BeforeValidator(partial(_day, last=True))] = setting(
        None, "Ignore data after this date, month or year.", "DATE"
    )
    resample: Annotated[
        Literal["daily", "weekly", "monthly", "quarterly", "yearly"] | None, BeforeValidator(_frequency)
    ] = setting(None, "Keep each period's last price.")
    periods_per_year: Annotated[int | None, Numeric] = setting(
        None, "Rows a year, for annualising. Default: from the dates.", "N", ge=1, le=100_000
    )
    membership: Source = setting(
        None, "A file of who was in the index when; only members can be held.", "PATH"
    )
    extra: Annotated[dict[str, Source], Pairs] = setting(
        {}, "Dated data for plugins, such as signals.", "NAME=PATH"
    )
    expected: Source = setting(
        None, "Dated forecasts of each asset's mean return per period, for the models.", "PATH"
    )
    index_weights: Source = setting(None, "The index's weights by date, for the active limits.", "PATH")
    index_drift: bool = setting(False, "Let the index's weights drift with prices between their dates.")
    volume: TableOrOwn = setting(
        None, "Shares traded, by date and asset. Without a table, the data's own column.", "[PATH]"
    )
    dividends: TableOrOwn = setting(
        None,
        "Money per share by ex-date, for prices that lack it. Without a table, the data's own column.",
        "[PATH]",
    )
    currency: Currency = setting(None, "Convert the prices and the index to this currency.", "CURRENCY")
    currencies: Currencies = setting(
        {}, "What the assets are quoted in, such as SPY=USD or GBp for pence; * is the rest.", "[ASSET=]CODE"
    )
    fx: Source = setting(
        None, "Exchange rates by date: a column EURUSD is dollars per euro. Or the ECB's file.", "PATH"
    )
    close_time: Annotated[datetime.time | None, BeforeValidator(_clock)] = setting(
        None,
        "Signals and forecasts stamped before this time are seen on their own date, not the next.",
        "HH:MM",
    )
    bar_dates: Literal["start", "end"] | None = setting(
        None,
        "For series dated on Mondays or the first of a month: start moves each row to its period's end, "
        "and end keeps the dates. Default: judged from the prices.",
    )
    index_column: Label = setting(None, "The column of the --index file.", "NAME")
    index_sheet: Label = setting(None, "The sheet of the --index workbook.", "NAME")


def _codes(value: object) -> object:
    listed = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(text, str) for text in listed):
        raise ValueError("give a code, such as survivors, or a list of them")
    codes = [code.strip() for text in listed for code in str(text).split(",")]
    for code in codes:
        if code not in CODES:
            hint = did_you_mean(code, CODES) or " Each warning shows its code in brackets."
            raise ValueError(f"no warning has the code '{code}'.{hint} docs/warnings.md lists them")
    return tuple(dict.fromkeys(codes))


class Silencing(Group):
    """Warnings"""

    ignore_warning: Annotated[tuple[str, ...], BeforeValidator(_codes)] = setting(
        (), "Leave out the warnings with this code, such as survivors.", "CODE"
    )


class DataSettings(Silencing, Reading, Selection):
    pass
