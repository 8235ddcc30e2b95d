"""Spans of time such as 104w."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from backtester.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Span:
    """`unit` is d, w, m or y for calendar time, and empty for a count of rows."""

    size: int
    unit: str

    @classmethod
    def parse(cls, text: object) -> Span:
        match = re.fullmatch(r"(\d{1,6})\s*([dwmy]?)", str(text).strip().lower())
        if not match or not int(match[1]):
            raise InputError("give a number of rows, or a span such as 30d, 104w, 3m or 2y")
        if int(match[1]) * {"": 0, "d": 1, "w": 7, "m": 30, "y": 365}[match[2]] > 200 * 365:
            raise InputError("give a span of at most 200 years")
        return cls(int(match[1]), match[2])

    def __str__(self) -> str:
        return f"{self.size}{self.unit}"

    def shift(self, date: pd.Timestamp, times: int = 1) -> pd.Timestamp:
        import pandas as pd

        if self.unit in "dw":
            return date + pd.Timedelta(days=self.size * times * (7 if self.unit == "w" else 1))
        return date + pd.DateOffset(months=self.size * times * (12 if self.unit == "y" else 1))
