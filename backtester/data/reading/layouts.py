"""Turning a table into panels of dates by assets: wide, long, a vendor's export, or blocks side by side."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from backtester.data.reading import crsp, words
from backtester.data.reading.clocks import Stamps
from backtester.data.reading.date_columns import read_stamps
from backtester.data.reading.fields import are_fields, asset_field_pairs, is_one_asset, unique, value_column
from backtester.data.reading.numerals import looks_like_number
from backtester.data.reading.owners import find_owners, read_owners
from backtester.data.reading.panel import Panel
from backtester.data.reading.table import SAMPLE_ROWS, Table
from backtester.errors import InputError, listing
from backtester.settings import Reading

_ROW_LABELS = ("", "unnamed0", "index", "scenario", "no", "n", "nr", "lp", "row")


@dataclass(frozen=True)
class _Layout:
    """`chosen` has each asset's column. In a long table it has one, and `owners` is the assets' column."""

    name: str
    chosen: dict[str, int]
    fields: list[str] = field(default_factory=list)
    owners: int | None = None


def to_panels(table: Table, reading: Reading, own_name: str) -> list[Panel]:
    """`own_name` names the asset of a file that holds one and does not say which."""
    if not table.block_starts:
        return [_panel(table, list(range(len(table.names))), reading, own_name)]
    panels = []
    for start, end in zip(table.block_starts, [*table.block_starts[1:], len(table.names)], strict=True):
        block, span = (
            replace(table, date_column=start, upper=None),
            list(range(start, min(end, len(table.names)))),
        )
        if name := _block_name(table, span):
            # pandas numbers the names that repeat, as in PX_LAST.1.
            block = block.renamed({k: re.sub(r"\.\d+$", "", table.names[k]) for k in span})
        if any(text.lower() not in words.MISSING for text in block.texts(start)):
            panels.append(_panel(block, span, reading, name, one_asset=bool(name)))
        else:
            table.notes.append(
                f"{table.source}: left out for having no values: {name or table.label(start)}."
            )
    unique(table, [pair for panel in panels for pair in zip(panel.assets, panel.columns, strict=True)])
    return panels


def _block_name(table: Table, span: list[int]) -> str:
    """The asset named over a block or its dates, unless the columns of values name theirs."""
    names = [re.sub(r"\.\d+$", "", table.names[k]) for k in span]
    values = [name for name in names[1:] if name and not name.startswith("Unnamed")]
    if values and not are_fields(values):
        return ""
    over = [table.upper[k] for k in span] if table.upper else []
    labels = [
        name for name in (*over, names[0]) if name and words.key(name) not in (*words.DATES, *words.TICKERS)
    ]
    if not labels:
        raise InputError(
            f"{table.source}: the block that starts in column {span[0] + 1} names no asset. "
            "Put its ticker in the row above the header."
        )
    return labels[0]


def dated_columns(
    table: Table, reading: Reading, span: Sequence[int] | None = None
) -> tuple[Table, Stamps | None, list[int]]:
    """The table without empty rows, its dates, and the other columns of this span that hold anything."""
    span, stamps, dating = span or range(len(table.names)), None, list[int]()
    if table.date_column is not None:
        table = _without_empty_rows(table, table.date_column, span)
        stamps, dating = read_stamps(table, reading)
    asked_for = (reading.ticker_column, reading.column)
    columns = [
        k
        for k in span
        if k not in dating
        and (table.names[k] in asked_for or str(k + 1) in asked_for or not _is_filler(table, k))
    ]
    if not columns:
        raise InputError(
            f"{table.source} has no column of values. "
            "Check that its cells are parted by commas, semicolons or tabs."
        )
    return table, stamps, columns


def _panel(
    table: Table, span: list[int], reading: Reading, own_name: str, *, one_asset: bool = False
) -> Panel:
    table, stamps, columns = dated_columns(table, reading, span)
    layout = _layout(table, columns, stamps, reading, own_name, one_asset)
    missing = [*(reading.missing.split(",") if reading.missing else ())]
    missing += crsp.missing_codes(layout.fields[0]) if layout.fields else ()
    try:
        numbers = table.numbers(list(layout.chosen.values()), reading.decimal, missing)
    except InputError:
        if layout.fields or stamps is None or not (kept := _without_remarks(table, layout.chosen)):
            raise
        layout = replace(layout, chosen=kept)
        numbers = table.numbers(list(kept.values()), reading.decimal, missing)
    if layout.fields:
        crsp.mend(table, layout.fields[0], numbers.values)
    picked = list(layout.chosen.values())
    return Panel(
        table,
        numbers.values,
        numbers.in_percent,
        picked,
        list(layout.chosen),
        stamps,
        None if layout.owners is None else read_owners(table, layout.owners),
        "blocks side by side, each with its own dates" if table.block_starts else layout.name,
        layout.fields,
        sorted(set(columns) - {*picked, layout.owners}),
    )


def _layout(
    table: Table, columns: list[int], stamps: Stamps | None, reading: Reading, own_name: str, one_asset: bool
) -> _Layout:
    owners = None if stamps is None else find_owners(table, columns, stamps, reading)
    # Values are judged on one asset's first rows, oldest first.
    rows = np.arange(len(table.lines)) if stamps is None else np.argsort(stamps.local, kind="stable")
    if owners is not None:
        texts = np.array(table.texts(owners), dtype=object)
        rows = rows[texts[rows] == texts[0]]
    head = table.only(rows[:SAMPLE_ROWS])

    if owners is None and not reading.wide and (pairs := asset_field_pairs(table, columns)):
        return _by_pairs(head, pairs, reading)
    if (
        owners is None
        and not (one_asset or reading.column)
        and (reading.wide or not is_one_asset(head, columns, reading))
    ):
        only = table.names[columns[0]] if len(columns) == 1 else ""
        fields = [only] if crsp.missing_codes(only) else []
        return _Layout(
            "a column for each asset", unique(table, _wide_names(table, columns, own_name, reading)), fields
        )
    values = [k for k in columns if k != owners]
    # A long table may describe each asset beside its one column of values.
    values = [
        k for k in values if reading.column or words.field_key(table.names[k]) not in words.TICKERS
    ] or values
    column = value_column(head, {k: table.names[k] for k in values}, reading)
    name = "one asset" if owners is None else f"a row for each date and asset, named in {table.label(owners)}"
    return _Layout(name, {own_name: column}, [table.names[column] or f"column {column + 1}"], owners)


def _by_pairs(table: Table, pairs: dict[int, tuple[str, str]], reading: Reading) -> _Layout:
    """Each asset's best field. One that has only a volume, say, is left out."""
    by_asset: dict[str, dict[int, str]] = {}
    for column, (asset, name) in pairs.items():
        by_asset.setdefault(asset, {})[column] = name
    chosen, kinds = {}, {name for _, name in pairs.values()}
    for asset, fields in by_asset.items():
        if len(fields) == 1 < len(kinds) and not reading.column:
            fields = {k: name for k, name in fields.items() if words.field_key(name) in words.PRICES}
        if fields:
            chosen[asset] = value_column(table, fields, reading)
    if not chosen:
        raise InputError(f"{table.source} has no column known as a close. Choose one with --column.")
    names = list(dict.fromkeys(pairs[column][1] for column in chosen.values()))
    return _Layout("several fields for each asset", chosen, names)


def _without_empty_rows(table: Table, dates: int, span: Sequence[int]) -> Table:
    """Rows with neither a date nor a value, as below a short block."""
    undated = np.flatnonzero([text.lower() in words.MISSING for text in table.texts(dates)])
    if not undated.size:
        return table
    rest = table.only(undated)
    empty = np.all([[text.lower() in words.MISSING for text in rest.texts(k)] for k in span], axis=0)
    if not empty.all():
        raise InputError(
            f"{rest.where(int(empty.argmin()), dates)} has values but no date. Date or delete the row."
        )
    if len(undated) == len(table.lines):
        raise InputError(f"{table.source} is empty. Give it a row per date and a column per asset.")
    return table.only(np.delete(np.arange(len(table.lines)), undated))


def _is_filler(table: Table, column: int) -> bool:
    """A column that is nameless and empty, or that only counts or labels the rows."""
    name = words.key(table.names[column])
    if table.upper and table.upper[column] and any(table.texts(column)):
        return False
    if name in words.CALENDAR and table.date_column is not None:
        return not any(re.search(r"\d[.,]\d", text) for text in table.texts(column))
    labelling = name in _ROW_LABELS or name.startswith("unnamed")
    if not (labelling or (column == 0 and table.date_column is None)):
        return False
    texts = table.texts(column)
    if not any(texts):
        return not name or name.startswith("unnamed")
    counts = (
        len(texts) > 1
        and all(map(str.isdecimal, texts))
        and bool((np.abs(np.diff([float(text) for text in texts])) == 1).all())
    )
    numbered = all(re.fullmatch(r"[^\W\d]+[ _.-]?\d+", text) for text in texts)  # T1, T2
    labels = table.date_column is None and (
        numbered or (labelling and not any(map(looks_like_number, texts)))
    )
    return column == 0 and (counts or labels)


def _without_remarks(table: Table, chosen: dict[str, int]) -> dict[str, int] | None:
    """The columns that are left without those of text, if there are some of each."""

    def has_figures(part: Table, column: int) -> bool:
        return any(map(looks_like_number, part.texts(column)))

    spread = table.only(np.arange(0, len(table.lines), 1 + len(table.lines) // 50))
    kept = {
        name: column
        for name, column in chosen.items()
        if words.key(name) not in words.REMARKS
        and (has_figures(spread, column) or has_figures(table, column))
    }
    if not 0 < len(kept) < len(chosen):
        return None
    dropped = listing(name for name in chosen if name not in kept)
    table.notes.append(f"{table.source}: left out for holding no numbers: {dropped}.")
    return kept


def _wide_names(table: Table, columns: list[int], own_name: str, reading: Reading) -> list[tuple[str, int]]:
    unnamed = len(columns) == 1 or table.date_column is None or not reading.header
    if unnamed and not any(table.names[k] for k in columns):
        return [(own_name if len(columns) == 1 else f"asset{n}", k) for n, k in enumerate(columns, 1)]
    for column in columns:
        if not table.names[column]:
            raise InputError(
                f"{table.source}, column {column + 1} has values but no name. Name it in the header."
            )
    return [(table.names[k], k) for k in columns]
