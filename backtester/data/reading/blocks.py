"""Blocks side by side, each starting with its own column of dates, as Bloomberg's add-in writes them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from backtester.data.reading import words
from backtester.data.reading.dates import is_spelled_date
from backtester.data.reading.fields import are_fields
from backtester.data.reading.table import Table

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


def blocks_of(table: Table) -> Iterator[tuple[Table, range, str]]:
    """Each block with dates: its own table, its columns, and its asset unless the columns name theirs."""
    # pandas names the blank headings, and numbers those that repeat, as in PX_LAST.1.
    names = [re.sub(r"^Unnamed: \d+.*", "", name) for name in table.names]
    bare = [re.sub(r"\.\d+$", "", name) for name in names]
    edges = [0, *table.block_starts[1:], len(names)]
    for start, first, end in zip(table.block_starts, edges, edges[1:], strict=False):
        span = range(first, min(end, len(names)))
        asset = _asset(table.upper, bare, start, span)
        block = replace(table, names=bare if asset else names, date_column=start, upper=None)
        if not block.blank(start).all():
            yield block, span, asset
        else:
            table.notes.append(
                f"{table.source}: left out for having no values: {asset or table.label(start)}."
            )


def _asset(upper: list[str] | None, names: list[str], start: int, span: range) -> str:
    """The name over a block, or over its dates."""
    values = [names[k] for k in span if k != start and names[k]]
    if values and not (are_fields(values) or any(words.field_key(name) in words.CLOSES for name in values)):
        return ""
    labels = [*(upper[start : span.stop] if upper else ()), names[start]]
    return next(
        (name for name in labels if name and words.key(name) not in (*words.DATES, *words.TICKERS)), ""
    )
