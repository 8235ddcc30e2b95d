"""Reading prices or returns from a file, a folder of files or a DataFrame."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.data.reading.choice import MOST_NAMED, Choice, Field
from backtester.data.reading.folders import chosen_files, data_files, joined
from backtester.data.reading.panels.beside import adjusted_assets, columns_beside, panel_beside, refuse_splits
from backtester.data.reading.panels.columns import UnreadColumn
from backtester.data.reading.panels.layouts import to_panels
from backtester.data.reading.panels.money import (
    currencies_of,
    one_currency_each,
    unused_dividends,
    warn_of_dividends,
)
from backtester.data.reading.panels.panel import Panel, WithinDay
from backtester.data.reading.panels.strays import check_measures, refuse_dates
from backtester.data.reading.panels.values import (
    blank_sentinels,
    check_prices,
    compound,
    doubt_prices,
    to_fractions,
)
from backtester.data.reading.source import Source, own_name, source_name, within_memory
from backtester.data.reading.tables.framing import read_table
from backtester.dates import a_day_early
from backtester.errors import InputError, count, listing
from backtester.settings import Reading
from backtester.warning import collecting, pass_on, warn


@dataclass(frozen=True)
class _Read:
    """`dividends` are columns that were not used. `currencies` pairs assets with those that are stated.

    `beside` has the other fields that were asked for, in parts that are named by their place.
    """

    frame: pd.DataFrame
    how_read: str
    dividends: list[str]
    currencies: list[tuple[str, str]]
    adjusted: list[str]
    beside: list["_Part"]


@dataclass(frozen=True)
class _Part:
    """One field of some assets. `place` names it for errors."""

    field: Field
    place: str
    frame: pd.DataFrame
    headings: list[str]


def read_prices(
    source: Source, reading: Reading, choice: Choice, *, intraday: bool = False
) -> tuple[pd.DataFrame, str]:
    """Prices by date and asset, NaN where there is no quote, and a line that says how they were read.

    Dated returns are compounded into prices. A table without dates comes back as it is, with a plain index.
    With `intraday`, an asset may have several rows a day. What else the source has goes into `choice.beside`.
    """
    name = source_name(source)
    with within_memory(source):
        if isinstance(source, Path) and source.is_dir():
            read = _read_folder(source, reading, choice, intraday)
        else:
            read = _read_file(source, own_name(source), reading, choice, intraday)
        choice.check(name)
        if read is None:
            raise choice.nothing_left(name)
        _note_beside(name, read, choice)
        frame, how_read = read.frame, choice.told(f"Read as {read.how_read}")
        if not isinstance(frame.index, pd.DatetimeIndex):
            return frame, how_read
        known = ~np.isnan(frame.to_numpy())
        if not (filled := known.any(axis=0)).all():
            empty = listing(frame.columns[~filled], MOST_NAMED)
            warn(
                "left-out", f"{name}: left out for having no values: {empty}.", assets=frame.columns[~filled]
            )
            frame = frame.loc[:, filled]
        if reading.returns:
            return compound(frame), how_read
        frame = frame if (rows := known.any(axis=1)).all() else frame[rows]
        doubt_prices(frame, name)
        return frame, how_read


def _note_beside(source: str, read: _Read, choice: Choice) -> None:
    beside = choice.beside
    beside.adjusted.extend(read.adjusted)
    beside.currencies.update(one_currency_each(source, read.currencies))
    for field in dict.fromkeys(part.field for part in read.beside):
        parts = [part for part in read.beside if part.field == field]
        beside.tables[field] = joined(source, {part.place: part.frame for part in parts})
        beside.headings[field] = [heading for part in parts for heading in part.headings]
    if (volume := beside.tables.get("volume")) is not None:  # or a later row would get that of a blank one
        beside.tables["volume"] = volume.where(read.frame.reindex_like(volume).notna())
    warn_of_dividends(source, read.dividends, used=beside.headings.get("dividends", []))


def _read_folder(folder: Path, reading: Reading, choice: Choice, intraday: bool) -> _Read | None:
    files, within_files = chosen_files(data_files(folder), choice)
    read: dict[str, _Read] = {}
    for path, asset in files.items():
        if own := _read_file(path, asset, reading, within_files, intraday):
            read[path.name] = own
    if not read:
        return None
    ways: dict[str, list[str]] = {}
    for name, own in read.items():
        ways.setdefault(own.how_read, []).append(name)
    usual, *others = sorted(ways, key=lambda way: -len(ways[way]))
    rest = "".join(f" {listing(ways[way], 2)}: {way}" for way in others[:2])
    which = f"{len(ways[usual])} of them" if others else "each"
    return _Read(
        frame=joined(str(folder), {name: own.frame for name, own in read.items()}),
        how_read=f"a folder of {count(len(read), 'file')}, {which} {usual}{rest}",
        dividends=[column for own in read.values() for column in own.dividends],
        currencies=[pair for own in read.values() for pair in own.currencies],
        adjusted=[asset for own in read.values() for asset in own.adjusted],
        beside=[part for own in read.values() for part in own.beside],
    )


def _read_file(source: Source, asset: str, reading: Reading, choice: Choice, intraday: bool) -> _Read | None:
    """None if it has nothing that was chosen."""
    try:
        with collecting() as raised:
            table = read_table(source, reading)
            panels = to_panels(table, reading, asset, choice)
    except UnreadColumn as error:
        raise InputError(f"{error} If the column is no asset, leave it out with {error.flag}.") from None
    if not panels:
        return None
    pass_on(raised)
    within_day: WithinDay = "refuse"
    if intraday:
        within_day = "compound" if reading.returns else "last"
    frames = {}
    for panel in panels:
        _check_values(panel, reading, {*choice.named(panel.assets), *choice.also})
        name = f"column {panel.columns[0] + 1}"
        if panel.stamps is None:
            frames[name] = pd.DataFrame(panel.values, columns=panel.assets, copy=False)
        else:
            frames[name] = panel.frame(trading_days(panel, reading), within_day)
    if all(np.isnan(panel.values).all() for panel in panels):
        fields = panels[0].fields
        remedy = f" in '{fields[0]}'. Choose another column with --column" if fields else ". Check the export"
        raise InputError(f"{table.source} has dates but no values{remedy}.")
    wanted = choice.beside.wanted
    used = {k for panel in panels for field in wanted for k in columns_beside(panel, field).values()}
    priced = [] if reading.returns else panels
    return _Read(
        frame=joined(table.source, frames),
        how_read=_how_read(panels, reading, used),
        dividends=[column for panel in priced for column in unused_dividends(panel)],
        currencies=[pair for panel in panels for pair in currencies_of(panel)],
        adjusted=[name for panel in panels for name in adjusted_assets(panel)],
        beside=[part for panel in panels for part in _parts(panel, reading, wanted, intraday)],
    )


def _parts(panel: Panel, reading: Reading, wanted: Collection[Field], intraday: bool) -> list[_Part]:
    if panel.stamps is None or not wanted:
        return []
    if "dividends" in wanted and not reading.returns:
        refuse_splits(panel, reading)
    with collecting():  # the prices have told of these dates
        days = trading_days(panel, reading)
    parts = []
    for field in wanted:
        own = panel_beside(panel, field, reading)
        if own is None:
            continue
        within_day: WithinDay = "last" if field == "close" else "sum"
        headings = [panel.own_fields[name][k] for name, k in zip(own.assets, own.columns, strict=True)]
        part = _Part(
            field=field,
            place=f"{own.table.source}, column {own.columns[0] + 1}",
            frame=own.frame(days, within_day if intraday else "refuse"),
            headings=headings,
        )
        parts.append(part)
    return parts


def _check_values(panel: Panel, reading: Reading, stated: Collection[str]) -> None:
    """Returns become fractions. The user has said what the `stated` columns are."""
    if reading.returns:
        blank_sentinels(panel, reading)
    if panel.stamps is None and (blank := np.argwhere(np.isnan(panel.values))).size:
        raise InputError(
            f"{panel.where(*blank[0])} is empty or not a number. Without dates, every row needs a value "
            "for every asset. If the table has dates, name their column with --date-column."
        )
    if panel.is_wide:
        refuse_dates(panel, stated)
    if reading.returns:
        to_fractions(panel, reading, stated)
        return
    if panel.is_wide:
        check_measures(panel, stated)
    check_prices(panel)


def trading_days(panel: Panel, reading: Reading) -> pd.DatetimeIndex:
    """Each row's date on its own exchange."""
    stamps, table = panel.stamps, panel.table
    assert stamps is not None
    days = stamps.local.normalize() if stamps.timed else stamps.local
    if stamps.utc is not None and stamps.timed and not reading.timezone:
        early = np.zeros(len(days), dtype=bool)
        for rows in panel.rows_of_each_asset():
            early[rows] |= a_day_early(stamps.local[rows], stamps.utc[rows])
        if early.any():
            warn(
                "aligned",
                f"{table.source}: {count(int(early.sum()), 'time')} such as "
                f"{stamps.local[early][0]:%Y-%m-%d %H:%M} "
                "fall on the next day at their own exchange, and were dated so. "
                "--timezone takes all dates in one time zone instead.",
            )
            return days + pd.to_timedelta(early.astype(int), "D")
    if np.flatnonzero(np.bincount(days.day_of_week)).tolist() == [0, 1, 2, 3, 6] and not reading.timezone:
        warn(
            "bar-dates",
            f"{table.source}: the dates run from Sunday to Thursday. "
            "If they are local midnights written in UTC, each is a day early.",
        )
    return days


def _how_read(panels: list[Panel], reading: Reading, used: Collection[int]) -> str:
    """The layout, the values, the dates and what was left out, as the rest of a sentence."""
    first, table = panels[0], panels[0].table
    values = "returns" if reading.returns else "prices"
    if reading.percent:
        values += " in per cent"
    if fields := dict.fromkeys(name for panel in panels for name in panel.fields):
        values += " from " + listing(name if name.startswith("column ") else f"'{name}'" for name in fields)
    dates = "no dates"
    if first.stamps is not None and table.date_column is not None:
        dates = f"dates from {table.label(table.date_column)}"
        if first.stamps.order:
            dates += f", {first.stamps.order}"
    unused = [k for panel in panels for k in panel.left_out if k not in used]
    names = [table.names[k] or f"column {k + 1}" for k in unused]
    if table.upper and fields and not any(table.names[k] in fields for k in first.columns):
        names = [table.upper[k] or table.names[k] or f"column {k + 1}" for k in unused]
    left_out = [listing(dict.fromkeys(names), MOST_NAMED)] if names else []
    if table.text_lines:
        left_out.append(f"{count(table.text_lines, 'line')} around the table")
    told = f"{first.layout}: {values}, with {dates}."
    return f"{told} Left out: {'; '.join(left_out)}." if left_out else told
