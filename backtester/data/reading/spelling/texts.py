"""Cells as text."""

import datetime
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from backtester.arrays import Ints

# Each cell's place among the distinct texts, and those texts. A long table repeats a few many times.
Coded = tuple[Ints, list[str]]


def coded(texts: Sequence[str]) -> Coded:
    codes, distinct = pd.factorize(np.asarray(texts, dtype=object))
    return codes, list(distinct)


def as_text(cell: object) -> str:
    if type(cell) is str:
        return cell
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, pd.Period):
        return f"{cell.end_time:%Y-%m-%d}"
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, float):
        if math.isnan(cell):
            return ""
        return str(int(cell)) if cell.is_integer() else repr(float(cell))
    return str(cell)
