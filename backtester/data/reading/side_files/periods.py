"""Whether a table is dated by periods, such as 2020-01, and not by days."""

import re

import pandas as pd

from backtester.data.reading.source import Source
from backtester.data.reading.tables.table import Table

_FREQUENCIES = {"W": 52, "M": 12, "Q": 4, "Y": 1}
_YEAR = r"(1[789]|2[01])\d\d"
_SPELLINGS = {
    1: re.compile(_YEAR),
    4: re.compile(rf"{_YEAR}[- ]?Q[1-4]|(Q[1-4]|[1-4]Q)[- /]?{_YEAR}", re.IGNORECASE),
    12: re.compile(
        rf"{_YEAR}((0[1-9]|1[012])|([-/.]|[- ]?M)\d\d?|\s*[年년]\s*\d\d?\s*[月월]|\W*[^\W\d]{{3,}}\.?)"
        rf"|\d\d?[-/]{_YEAR}|[^\W\d]{{3,}}\W*(\d\d|{_YEAR})",
        re.IGNORECASE,
    ),
}


def stated_periods(source: Source, table: Table, dates: int) -> int | None:
    """How many of the periods make a year. None if the column `dates` holds days."""
    if isinstance(source, pd.DataFrame):
        levels = [source.index.get_level_values(k).dtype for k in range(source.index.nlevels)]
        for kind in (*levels, *source.dtypes):
            if isinstance(kind, pd.PeriodDtype):
                return _FREQUENCIES.get(kind.freq.rule_code[0]) if kind.freq.n == 1 else None
    texts = [text.lstrip("'") for text in table.coded(dates)[1] if text]
    return next((periods for periods, form in _SPELLINGS.items() if all(map(form.fullmatch, texts))), None)
