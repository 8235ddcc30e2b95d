"""What the name of a rate, with its values, says of its unit: FRED's series and French's RF."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.data.reading.side_files.records import IN_PERCENT, says_percent
from backtester.data.reading.spelling import words

# Few rates stay above this for long, and few lists in per cent stay below it.
HIGHEST_USUAL = 0.3
# FRED's families of series, by the decimals that they are published with. None is where that varies.
_FRED_SERIES = {
    r"[DW]TB\w+|TB\d\w+|[DW]?GS\d\w*|DFF|FF|FEDFUNDS|EFFR|OBFR|SOFR|[BT]GCR(RATE)?|IOR[BR]|IOER|DFEDTAR[LU]?"
    r"|[DW]?CP[FN]\d\w+|RIFSP\w+|[DWM]?PRIME|[DWM]PCREDIT|[DWM]ED\d|[DW]?CD\d\w+": 2,
    r"ECB\w+": 3,
    r"IUDSOIA": 4,
    r"(USD|EUR|GBP|JPY|CHF)\w{3}D156N|SOFR\d+DAYAVG|AMERIBOR|AMBOR\w+": 5,
    r"IR[3SL]T\w+|INT[DG]S\w+|SOFR\w+": None,
}
_BILL = re.compile(r"[DW]?TB(4WK|3|6|1YR)(?:MS)?")
_BILL_DAYS = {"4WK": 28, "3": 91, "6": 182, "1YR": 364}
_PLAIN = re.compile(r"(in)?(annual(i[sz]ed)?|yearly)?(rate|yield|)(in|pa)?")
_MODERN = pd.Timestamp("1990-01-01")


@dataclass(frozen=True)
class Clues:
    """`rates` has the column's name, and `periods` rows a year. `signed` values had % signs, and are divided.

    `fred_heading`: the dates are headed as in FRED's downloads. `french_dates`: they are written as French
    writes them. `market` is his Mkt-RF, if it stands beside.
    """

    rates: "pd.Series[float]"
    periods: int
    signed: bool
    in_file: bool
    fred_heading: bool
    french_dates: bool
    market: "pd.Series[float] | None"

    @property
    def name(self) -> str:
        return str(self.rates.name)


@dataclass(frozen=True)
class Meaning:
    """`unit` is None if the name is known but the values fit it in two ways, and `doubt` says how.

    A unit that is not `sure` is only the default. `publisher` is FRED or French, whose dates need care.
    """

    unit: str | None
    sure: bool = True
    publisher: str = ""
    doubt: str = ""


def meaning_of(clues: Clues) -> Meaning:
    marked = clues.signed or says_percent(clues.name)
    if words.key(clues.name) == "rf" and (french := _as_french(clues, marked=marked)):
        return french
    bare = words.key(IN_PERCENT.sub("", clues.name))
    plain = _PLAIN.fullmatch(bare.replace("fraction", "")) is not None
    if "fraction" in bare:
        return Meaning("fraction", sure=plain)
    known = any(re.fullmatch(family, clues.name.upper()) for family in _FRED_SERIES)
    # Under FRED's heading, a plain name may be that of rates that were divided by 100 already.
    high = clues.rates.abs().max() >= HIGHEST_USUAL
    if known or (clues.fred_heading and (high or marked or not plain)):
        return Meaning("percent", publisher="FRED") if marked or high else _as_low_fred(clues)
    if marked:
        return Meaning("percent", sure=plain)
    return Meaning("fraction", sure=bare == "rate" and not (clues.fred_heading and clues.in_file))


def bill_days(name: str) -> int | None:
    """The life of a Treasury bill whose rate FRED quotes as a discount."""
    bill = _BILL.fullmatch(name.upper())
    return _BILL_DAYS[bill[1]] if bill else None


def _as_low_fred(clues: Clues) -> Meaning:
    """Dividing by 100 leaves two more decimals than FRED publishes."""
    published = [most for family, most in _FRED_SERIES.items() if re.fullmatch(family, clues.name.upper())]
    decimals = published[0] if published else None
    if _has_decimals(clues.rates, decimals or 2):
        return Meaning("percent", publisher="FRED")
    if decimals is None and clues.in_file and clues.name.isupper():
        return Meaning("percent", sure=False, publisher="FRED")
    doubt = "is named as FRED's rates in per cent are, but looks like fractions"
    return Meaning(None, publisher="FRED", doubt=doubt)


def _as_french(clues: Clues, *, marked: bool) -> Meaning | None:
    """None if these cannot be his returns on bills, in per cent or divided by 100."""
    dates = pd.DatetimeIndex(clues.rates.index)
    periods = clues.periods
    in_percent = Meaning("period-percent", publisher="French")
    in_fractions = Meaning("period-fraction", publisher="French")
    if clues.market is not None:
        # The market's usual yearly move is near 0.1, or 10 in per cent.
        large = clues.market.abs().median() * np.sqrt(periods) > 0.7
        too_high = clues.rates.max() * periods > HIGHEST_USUAL
        return in_percent if large or too_high or marked else in_fractions

    if marked:
        return in_percent if clues.french_dates else None

    # Bills earned up to 16% a year around 1981, and never 9% since 1990.
    most = np.where(dates < _MODERN, 0.17, 0.09) / periods
    largest, decimals = clues.rates.max(), 3 if periods > 12 else 2
    as_published = _has_decimals(clues.rates, decimals)
    fits_fractions = (clues.rates <= most).all()
    if (
        clues.french_dates
        and largest * periods <= 100 * HIGHEST_USUAL
        and (as_published or not fits_fractions)
    ):
        return in_percent
    if as_published and (clues.rates <= 100 * most).all():
        # Lower figures may be yearly fractions.
        if largest > 0.15 or not clues.rates.any():
            return in_percent
    elif not fits_fractions:
        return None
    elif _has_decimals(clues.rates, decimals + 2):
        return in_fractions
    # In other capitals the name is anyone's.
    if clues.name != "RF":
        return None
    doubt = "may be French's return for each period, or a yearly rate"
    return Meaning(None, publisher="French", doubt=doubt)


def _has_decimals(values: "pd.Series[float]", most: int) -> bool:
    # The relative tolerance is for 32-bit floats.
    return bool(np.allclose(values, values.round(most), rtol=2e-7, atol=1e-12))
