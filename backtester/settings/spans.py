"""How spans of time such as 104w, and schedules, are spelled."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from backtester.errors import InputError, count

# Schedules by the calendar, with their periods a year.
PERIOD_ENDS = {"week-end": 52, "month-end": 12, "quarter-end": 4, "year-end": 1}
PERIOD_STARTS = {"week-start": 52, "month-start": 12, "quarter-start": 4, "year-start": 1}
NEVER = "never"
# Units in words and as pandas spells them: ours, and how many of it.
_UNITS = {
    r"days?": ("d", 1),
    r"weeks?|wk|w-[a-z]{3}": ("w", 1),
    r"months?|mo|b?m[es]": ("m", 1),
    r"quarters?|q|b?q[es](-[a-z]{3})?": ("m", 3),
    r"years?|yr|b?y[es](-[a-z]{3})?": ("y", 1),
}

_CALENDARS = {
    "w|w-fri|w-sun|weekly": "week-end",
    "b?me?|monthly": "month-end",
    "b?qe?(-dec)?|quarterly": "quarter-end",
    "b?ye?(-dec)?|yearly|annual(ly)?": "year-end",
    "b?ms": "month-start",
    "b?qs(-jan)?": "quarter-start",
    "b?ys(-jan)?": "year-start",
}


@dataclass(frozen=True)
class Span:
    """`unit` is d, w, m or y for calendar time, and empty for a count of rows."""

    size: int
    unit: str

    @classmethod
    def parse(cls, text: object) -> Span:
        match = re.fullmatch(r"(\d{1,6})(?:\.0)?\s*([dwmy]?)", _spelled(text))
        if not match or not int(match[1]):
            raise InputError("give a number of rows, or a span such as 30d, 104w, 3m or 2y")
        if int(match[1]) * {"": 0, "d": 1, "w": 7, "m": 30, "y": 365}[match[2]] > 200 * 365:
            raise InputError("give a span of at most 200 years")
        return cls(int(match[1]), match[2])

    def __str__(self) -> str:
        return f"{self.size}{self.unit}"

    def in_words(self, row: str = "row") -> str:
        return count(self.size, {"d": "day", "w": "week", "m": "month", "y": "year"}.get(self.unit, row))


def _spelled(given: Any) -> str:
    """A Timedelta, a DateOffset or a span in words, in our own spelling where it has one."""
    if getattr(getattr(given, "dtype", None), "kind", "") == "m":
        code = {"timedelta64[M]": "m", "timedelta64[Y]": "y"}.get(str(given.dtype))
        given = f"{given.astype(int)}{code}" if code else given.astype("timedelta64[s]").item()
    if isinstance(given, timedelta):
        days = given / timedelta(days=1)
        return f"{days:g}d" if days % 7 else f"{days / 7:g}w"
    if type(given).__name__ == "DateOffset":
        parts = {unit: given.n * size for unit, size in (given.kwds or {"days": 1}).items()}
        if parts.keys() == {"years", "months"}:
            parts = {"months": 12 * parts["years"] + parts["months"]}
        # month=3, without the s, means March.
        given = " ".join(f"{size} {unit if unit.endswith('s') else '?'}" for unit, size in parts.items())
    text = str(getattr(given, "freqstr", given)).strip().lower()
    if (business := re.fullmatch(r"(\d+)b", text)) and not int(business[1]) % 5:
        return f"{int(business[1]) // 5}w"
    for pattern, (unit, size) in _UNITS.items():
        if match := re.fullmatch(rf"(\d*)\s*({pattern}|{unit if size == 1 else pattern})", text):
            return f"{int(match[1] or 1) * size}{unit}"
    return text


def parse_schedule(given: Any) -> str:
    """A span, the start or end of a period, or never. pandas' own, such as "ME" and "MS", mean the same."""
    text = re.sub(r"[ _]", "-", str(getattr(given, "freqstr", given)).strip().lower())
    text = next((ours for pattern, ours in _CALENDARS.items() if re.fullmatch(pattern, text)), text)
    if text in (*PERIOD_ENDS, *PERIOD_STARTS, NEVER):
        return text
    remedy = (
        "give a number of rows, a span such as 3m, or one of "
        f"{', '.join([*PERIOD_ENDS, *PERIOD_STARTS])} and {NEVER}"
    )
    if re.fullmatch(r"\d*(b?[mqy][es](-[a-z]{3})?|w-[a-z]{3})", text):  # anchored in a way that a span is not
        raise InputError(remedy)
    try:
        return str(Span.parse(given))
    except InputError:
        raise InputError(remedy) from None
