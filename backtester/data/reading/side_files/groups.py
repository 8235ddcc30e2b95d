"""Which group, such as a sector, each asset is in."""

from collections.abc import Mapping

import pandas as pd

from backtester.data.reading.side_files.failures import is_error, refuse_failures
from backtester.data.reading.side_files.records import GROUPS, column_of, find_records, names_in, side_file
from backtester.data.reading.source import source_name
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.texts import as_text
from backtester.data.reading.tables.table import Table
from backtester.errors import InputError, listing
from backtester.settings import Reading
from backtester.warning import warn

# What a failed look-up leaves. NA may be North America.
_NOT_GROUPS = ("n/a", "n.a.", "nan", "null", "<na>", "missing", "?")


def read_groups(given: object, reading: Reading, *, column: str | None = None) -> dict[str, str]:
    """`column` names the column of the groups, where a data set's card does."""
    if isinstance(given, Mapping | pd.Series):
        pairs = [(as_text(asset), as_text(group)) for asset, group in given.items()]
        return _checked(pairs, ["--groups"] * len(pairs))
    with side_file(given, "--groups") as source:
        table = find_records(source, reading, (*words.TICKERS, *GROUPS))
        assets = None if table is None else _asset_column(table)
        if table is None or assets is None:
            raise InputError(
                f"{source_name(source)} has no column named asset or ticker. Start it with a header: "
                "asset,group."
            )
        if column and column not in table.names:
            raise InputError(f"{table.source} has no column '{column}'. It has {listing(table.names)}.")
        groups = table.names.index(column) if column else _group_column(table, assets)
        refuse_failures(table, [assets, groups], "Correct it, or delete the row.")
        pairs = list(zip(names_in(table, assets), names_in(table, groups, blanks=True), strict=True))
        return _checked(pairs, [table.where(row, groups) for row in range(len(pairs))])


def _asset_column(table: Table) -> int | None:
    if len(table.names) == 2 and not table.names[0]:
        return 0
    return column_of(table, words.TICKERS)


def _group_column(table: Table, assets: int) -> int:
    others = [k for k, name in enumerate(table.names) if name and k != assets]
    column = others[0] if len(others) == 1 else column_of(table, GROUPS)
    alike = [k for k in others if any(word in words.key(table.names[k]) for word in ("sector", "industry"))]
    if column is None and len(alike) == 1:
        column = alike[0]
    if column is None:
        raise InputError(
            f"{table.source} has no column named group or sector among {listing(map(table.label, others))}. "
            "Name the columns asset and group."
        )
    if unused := [k for k in others if k != column and words.field_key(table.names[k]) not in words.TICKERS]:
        warn(
            "left-out",
            f"{table.source}: the groups are those in {table.label(column)}, and "
            f"{listing(map(table.label, unused))} went unused. To use another column, name it group.",
        )
    return column


def _checked(pairs: list[tuple[str, str]], places: list[str]) -> dict[str, str]:
    groups: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for (asset, group), place in zip(pairs, places, strict=True):
        if is_error(group) or group.lower() in _NOT_GROUPS:
            raise InputError(f"{place}: '{group}' is not a group. Give {asset} one, such as Other.")
        if not group or groups.setdefault(asset, group) != group:
            raise InputError(f"{place}: {asset} has no group, or two. Give each asset one.")
        # Signs tell ratings such as A+ and A- apart.
        other = spellings.setdefault(
            words.key(group) + "".join(sign for sign in group[-1] if sign in "+-") or group, group
        )
        if other != group:
            raise InputError(
                f"{place}: the groups '{other}' and '{group}' differ only in case, spaces or punctuation, "
                "so a bound on one would miss the other. Spell them alike."
            )
    return groups
