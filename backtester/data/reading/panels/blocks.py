"""Blocks side by side, as Bloomberg's add-in writes them, as a table each."""

import re
from collections.abc import Iterator
from dataclasses import replace

from backtester.data.reading.panels.fields import are_fields
from backtester.data.reading.spelling import words
from backtester.data.reading.tables.table import Table
from backtester.warning import warn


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
            warn(
                "left-out",
                f"{table.source}: left out for having no values: {asset or table.label(start)}.",
                assets=[asset or table.label(start)],
            )


def _asset(upper: list[str] | None, names: list[str], start: int, span: range) -> str:
    """The name over a block, or over its dates."""
    values = [names[k] for k in span if k != start and names[k]]
    # Names that every block repeats are fields, in whatever language.
    repeated = upper is not None and all(names.count(name) > 1 for name in values)
    if values and not (
        repeated or are_fields(values) or any(words.field_key(name) in words.CLOSES for name in values)
    ):
        return ""
    labels = [*(upper[start : span.stop] if upper else ()), names[start]]
    return next(
        (name for name in labels if name and words.key(name) not in (*words.DATES, *words.TICKERS)), ""
    )
