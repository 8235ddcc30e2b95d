"""Dates in any usual spelling. The order of day and month is decided from the whole column."""

import calendar
import datetime
import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa

from backtester.data.reading.spelling.clocks import Stamps, read_clock, split_clock
from backtester.data.reading.spelling.serials import could_be_date, respelled
from backtester.data.reading.spelling.texts import Coded
from backtester.data.reading.spelling.words import month_number
from backtester.errors import InputError
from backtester.warning import warn

_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|°|º|er)\b|\s(?:r|roku|de|of|г|года)\b\.?", re.IGNORECASE)
_WEEKDAY = re.compile(r"^[^\W\d]+\.?,?\s+(?=.*[^\W\d]{3}|\d+[-/.]\d+[-/.]\d)")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_EARLIEST, _LATEST = np.datetime64("1700-01-01"), np.datetime64("2200-12-31")
_EAST_ASIAN = re.compile(r"(\d{4})\s*[年년]\s*(\d\d?)\s*[月월](?:\s*(\d\d?)\s*[日일])?\s*(?:[(（].+[)）])?")
# Taiwan counts its years from 1912.
_TAIWANESE = re.compile(r"(1[0-4]\d)/(\d\d)/(\d\d)")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# A year, month and day, where day 0 is the month's end; or three numbers in an unknown order.
Parts = tuple[int, int, int] | tuple[str, str, str]


def looks_like_date(text: str, *, bare_numbers: bool) -> bool:
    """By its shape only, so that 2020-13-45 is reported as a bad date and not skipped as a footer."""
    if _ISO.fullmatch(text):
        return True
    if not bare_numbers and _NUMBER.fullmatch(text):
        return False
    day = split_clock(text.strip().lstrip("'"))[0] if len(text) <= 70 else ""
    if _NUMBER.fullmatch(day):
        return bare_numbers and could_be_date(day)
    return _parts(day) is not None


def is_spelled_date(text: str) -> bool:
    return looks_like_date(text, bare_numbers=False)


def parse_stamps(
    texts: Coded,
    where: Callable[[int], str],
    order: str | None,
    *,
    from_1904: bool = False,
) -> Stamps:
    """`where` names the place of the text at a position, for errors."""
    codes, distinct = texts
    if (plain := plain_days(pa.array(distinct, pa.large_string()))) is not None:
        return Stamps(plain[codes])
    bare, clocks = (
        np.array([split_clock(text.strip().lstrip("'")) for text in distinct], dtype=object).reshape(-1, 2).T
    )
    spelled = respelled(list(bare), from_1904=from_1904)
    split = np.array(
        [(day, clock) if clock else split_clock(day) for day, clock in zip(spelled, clocks, strict=True)],
        dtype=object,
    ).reshape(-1, 2)
    day_codes, day_texts = pd.factorize(split[:, 0])
    rows = day_codes[codes]
    days, order_used = _days(list(day_texts), lambda code: where(int(np.argmax(rows == code))), order)
    local = pd.DatetimeIndex(days[rows].astype("datetime64[us]"), name="date")
    if not any(split[:, 1]):
        return Stamps(local, None, order_used)
    seconds, offsets = np.array([read_clock(clock) for clock in split[:, 1]])[codes].T
    local += (seconds * 1e6).round().astype("timedelta64[us]")
    utc = None if np.isnan(offsets).any() else local - offsets.astype("timedelta64[s]")
    return Stamps(local, utc, order_used)


def plain_days(texts: pa.Array) -> pd.DatetimeIndex | None:
    """The quick way, if all are real dates spelled as 2024-01-31."""
    try:
        # A failure is slow to report for each cell, so a few go first.
        texts[:10].cast(pa.date32())
        return as_days(texts.cast(pa.date32()).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None


def as_days(moments: np.ndarray) -> pd.DatetimeIndex | None:
    """None if any is missing, has a time of day, or lies centuries away."""
    days = moments.astype("datetime64[D]")
    plain = len(days) and (days == moments).all() and _EARLIEST <= days.min() <= days.max() <= _LATEST
    return pd.DatetimeIndex(days.astype("datetime64[us]"), name="date") if plain else None


def _days(distinct: list[str], place: Callable[[int], str], order: str | None) -> tuple[np.ndarray, str]:
    """The dates, and the order of day and month if there was a choice."""
    parts = [_parts(text) for text in distinct]
    if None in parts:
        bad = parts.index(None)
        raise InputError(
            f"{place(bad)}: '{distinct[bad]}' is not a date. Correct it, as in 2024-01-31, or delete the row."
        )
    open_order = [part for part in parts if part and isinstance(part[0], str)]
    orders = ["dmy", "mdy"] if open_order else ["ymd"]
    if order:
        orders = [order]
    if not order and open_order and all(len(str(part[0])) == len(str(part[2])) == 2 for part in open_order):
        orders.append("ymd")

    readings = {name: [_date(part, name) for part in parts if part] for name in orders}
    valid = {
        name: np.array(days, dtype="datetime64[D]") for name, days in readings.items() if None not in days
    }
    if not valid:
        name = min(readings, key=lambda name: readings[name].count(None))
        bad = readings[name].index(None)
        reading = f" when read {_ORDER_NAMES[name]}" if open_order else ""
        raise InputError(
            f"{place(bad)}: '{distinct[bad]}' is not a real date{reading}. "
            "Correct it, and spell all dates alike."
        )
    name, *rivals = _likeliest(valid)
    others = [days for other, days in valid.items() if other != "ymd" or other in rivals or name == "ymd"]
    differing = np.flatnonzero(np.any([days != valid[name] for days in others], axis=0))
    if differing.size:
        example = f"{place(differing[0])}: '{distinct[differing[0]]}'"
        if rivals:
            ways = " or ".join(_ORDER_NAMES[way] for way in (name, *rivals))
            flags = " or ".join(f"--date-order {way}" for way in (name, *rivals))
            raise InputError(f"{example} could be {ways}, and no other date settles it. Pass {flags}.")
        warn(
            "reading",
            f"{example} was read {_ORDER_NAMES[name]}, as only that spaces the dates evenly. "
            "--date-order overrides it.",
        )
    return valid[name], _ORDER_NAMES[name] if open_order else ""


def _likeliest(readings: dict[str, np.ndarray]) -> list[str]:
    """The readings that differ and cannot be ruled out by their wild jumps."""
    steps: dict[str, np.ndarray] = {}
    for name, days in readings.items():
        if not any((days == readings[other]).all() for other in steps):
            steps[name] = np.abs(np.diff(days).astype(np.int64))
    # A two-digit year seldom comes first, so that reading must at least put the dates closer together.
    if (
        len(steps) > 1
        and "ymd" in steps
        and steps["ymd"].sum() >= min(step.sum() for name, step in steps.items() if name != "ymd")
    ):
        del steps["ymd"]
    unevenness = {
        name: step.max() / max(1, np.median(step)) for name, step in steps.items() if step.size >= 12
    }
    even = [name for name, ratio in unevenness.items() if ratio <= 10]
    wild = [name for name, ratio in unevenness.items() if ratio > 20]
    return even if len(even) == 1 and len(wild) == len(steps) - 1 else list(steps)


@lru_cache(maxsize=1024)
def _parts(text: str) -> Parts | None:
    if _ISO.fullmatch(text):
        return int(text[:4]), int(text[5:7]), int(text[8:])
    if not 4 <= len(text) <= 60:
        return None
    if month := re.fullmatch(r"((?:1[789]|20)\d\d)\.(0[1-9]|1[012]?)", text):
        return int(month[1]), int(month[2].ljust(2, "0")), 0  # as a number, October is .1
    if number := re.fullmatch(r"(\d{4})(\d\d)?(\d\d)?(?:[.,]0+)?", text):
        return int(number[1]), int(number[2] or 12), int(number[3] or 0)
    if eastern := _EAST_ASIAN.fullmatch(text) or _TAIWANESE.fullmatch(text):
        return int(eastern[1]) + 1911 * (len(eastern[1]) == 3), int(eastern[2]), int(eastern[3] or 0)
    if quarter := re.fullmatch(r"(\d{4})[-\s]?(Q[1-4]|M\d\d?)", text, re.IGNORECASE):
        return int(quarter[1]), int(quarter[2][1:]) * (3 if quarter[2][0] in "Qq" else 1), 0
    if quarter := re.fullmatch(r"(?:Q([1-4])|([1-4])Q)[-\s/]?(\d{4})", text):
        return int(quarter[3]), 3 * int(quarter[1] or quarter[2]), 0
    text = _FILLER.sub("", _WEEKDAY.sub("", text)).strip(" .")
    if re.fullmatch(r"\d{1,4}([-/. ]) ?\d\d?\1 ?\d{1,4}", text):
        first, second, third = re.findall(r"\d+", text)
        if len(first) == 4:
            return (int(first), int(second), int(third)) if len(third) <= 2 else None
        return (first, second, third) if len(third) in (2, 4) and len(first) <= 2 else None
    if month := re.fullmatch(r"(?P<y>\d{4})[-/](?P<m>\d\d?)", text) or re.fullmatch(
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})", text
    ):
        return int(month["y"]), int(month["m"]), 0
    return _with_month_name(text)


def _with_month_name(text: str) -> Parts | None:
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)
    month = month_number(words[0]) if len(words) == 1 and re.fullmatch(r"[\w\s,./'-]+", text) else None
    if month is None or not 1 <= len(numbers) <= 2:
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    day = int(numbers[0]) if len(numbers) == 2 else 0
    return (_full_year(numbers[-1]), month, day) if len(numbers[-1]) in (2, 4) and day < 100 else None


def _full_year(digits: str) -> int:
    """A two-digit year is the latest one that is not in the future."""
    if len(digits) > 2:
        return int(digits)
    return 2000 + int(digits) - (100 if 2000 + int(digits) > datetime.date.today().year + 1 else 0)


def _date(parts: Parts, order: str) -> datetime.date | None:
    if isinstance(parts[0], str):
        named = dict(zip(order, map(str, parts), strict=True))
        year, month, day = _full_year(named["y"]), int(named["m"]), int(named["d"]) or -1
    else:
        year, month, day = map(int, parts)
    try:
        found = datetime.date(year, month, day or calendar.monthrange(year, month)[1])
    except ValueError:
        return None
    return found if 1700 <= year <= 2200 else None
