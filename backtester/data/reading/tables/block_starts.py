"""Finding blocks that stand side by side, each starting with its own column of dates."""

import re

import numpy as np

from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.dates import is_spelled_date

_WIDEST_BLOCK = 12


def block_starts(rows: list[list[str]], first: int) -> list[int]:
    """The columns of dates, if these first rows show blocks; else none. `first` is one of those columns.

    A second column of dates in one table, such as that of a dividend, starts no block.
    """
    named = [row for row in rows if first < len(row) and words.key(row[first]) in words.DATES]
    if named:
        header, own = named[-1], re.compile(words.key(named[-1][first]) + r"\d*")
        starts = [k for k, name in enumerate(header) if own.fullmatch(words.key(name))]
        if len(starts) > 1:
            return starts if np.diff([*starts, len(header)]).min() > 1 else []
    dates = [sum(map(is_spelled_date, row[: _WIDEST_BLOCK + 1])) for row in rows]
    if max(dates) < 2:
        return []
    dated = np.flatnonzero(dates)
    found = [k for row in dated[-10:] for k, cell in enumerate(rows[row]) if is_spelled_date(cell)]
    starts = np.flatnonzero(np.bincount(found, minlength=1) > min(2, len(dated) - 1)).tolist()
    steps = set(np.diff(starts).tolist())
    if len(steps) != 1 or not 1 < max(map(len, rows)) - starts[-1] <= (width := steps.pop()):
        return []
    one, other = (
        {words.field_key(cell) for row in rows[: dated[0]] for cell in row[k : k + width]} & words.FIELDS
        for k in starts[:2]
    )
    return starts if one == other else []
