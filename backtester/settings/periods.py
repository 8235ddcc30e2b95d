"""How named periods may be spelled."""

import datetime
import re
from collections.abc import Mapping
from typing import Annotated

from pydantic import BeforeValidator

from backtester.settings.data import _day
from backtester.settings.spelling import Pairs

_EXAMPLE = "as in Covid=2020-02-19:2020-03-23"
_DAY = datetime.timedelta(days=1)


def period_ends(period: str) -> tuple[datetime.date, datetime.date]:
    """Of a checked period. It runs from the close of the first date to the close of the second."""
    start, end = period.split(":")
    return datetime.date.fromisoformat(start), datetime.date.fromisoformat(end)


def _by_name(given: object) -> dict[str, str]:
    if isinstance(given, int | float):
        raise ValueError(f"name each period, {_EXAMPLE}. For the rows in a year, use --periods-per-year")
    if not isinstance(given, Mapping):
        raise ValueError(f"name each period, {_EXAMPLE}")
    periods = {}
    for key, period in given.items():
        name = str(key).strip()
        if not name or name in periods:
            raise ValueError(f"give each period a name of its own, {_EXAMPLE}")
        start, end = _closes(name, period)
        periods[name] = f"{start}:{end}"
    return periods


def _closes(name: str, period: object) -> tuple[datetime.date, datetime.date]:
    """A month, quarter or year counts whole, and so does a day by itself: they start at the close before."""
    if isinstance(period, str):
        ends: list[object] = list(period.split(":"))
    elif isinstance(period, list | tuple):
        ends = list(period)
    else:
        ends = [period]
    if len(ends) not in (1, 2) or not all(re.search(r"\d", str(end)) for end in ends):
        raise ValueError(f"give {name} a start and an end, {_EXAMPLE}")

    start = _day(ends[0], last=False)
    end = _day(ends[-1], last=True)
    assert isinstance(start, datetime.date) and isinstance(end, datetime.date)
    starts_on_a_day = start == _day(ends[0], last=True)
    if start > end:
        raise ValueError(f"{name} ends before it starts. Write START:END")
    if len(ends) == 1 or not starts_on_a_day:
        return max(start, datetime.date.min + _DAY) - _DAY, end
    if start == end:
        raise ValueError(f"{name} ends where it starts. For that day's return, write {name}={end}")
    return start, end


def _check_named(given: object) -> object:
    texts = given if isinstance(given, list | tuple) else [given]
    for text in texts:
        if isinstance(text, str) and "=" not in text:
            raise ValueError(f"name each period, as in NAME={text}")
    return given


# The last runs first.
NamedPeriods = Annotated[dict[str, str], BeforeValidator(_by_name), Pairs, BeforeValidator(_check_named)]
