"""Who was in the index when: from intervals, lists, logs of changes or flags."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from backtester.arrays import Bools
from backtester.data.reading.grids.formats import keeping_errors
from backtester.data.reading.panels.columns import dated_columns
from backtester.data.reading.side_files.failures import (
    DASHES,
    NO_VALUES,
    refuse_failed_dates,
    refuse_failures,
)
from backtester.data.reading.side_files.records import (
    asset_column,
    column_of,
    find_records,
    is_remarks,
    names_in,
    refuse_others,
    side_file,
)
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.dates import looks_like_date, parse_stamps
from backtester.data.reading.spelling.texts import coded
from backtester.data.reading.tables.framing import read_table
from backtester.data.reading.tables.table import Table
from backtester.errors import InputError, listing
from backtester.settings import Reading


def _with_date(text: str) -> tuple[str, ...]:
    forms = ("{}", "{}date", "date{}", "{}dt", "{}on", "effective{}", "member{}", "data{}", "{}日期")
    return tuple(form.format(word) for word in words.keys(text) for form in forms)


def _meanings(member: str, outsider: str) -> dict[str, bool]:
    return dict.fromkeys(member.split(), True) | dict.fromkeys(outsider.split(), False)


_STARTS = _with_date(
    "start starting from validfrom begin added add since entry in joined inclusion mbrstart firstadded first "
    "join firstseen optin von beginn inizio début desde od 纳入"
)
_ENDS = _with_date(
    "end ending to validto removed remove removal until thru through exit out left exclusion deleted "
    "mbrend last leave stop lastseen optout bis ende fine fin hasta do 剔除"
)
_ADDED = words.keys("add added adds addition additions addedticker addedtickers addedsymbol")
_REMOVED = words.keys(
    "remove removed removes removals deleted deletions dropped removedticker removedtickers removedsymbol"
)
_STATES = words.keys(
    "member ismember membership inindex included active flag status action event change type operation value "
    "changetype eventtype isconstituent inuniverse"
)
_LISTS = words.keys("members components holdings universe tickerlist")
_INDEXES = words.keys("index indexname indexcode indno indfam gvkeyx mbrflg")
_FLAGS = _meanings("1 1.0 true yes y x active", "0 0.0 false no n inactive") | dict.fromkeys(
    ["", *DASHES], False
)
_ACTIONS = _meanings(
    "add added addition in join joined enter entry include included inclusion + +1 1",
    "remove removed removal del delete deleted deletion drop dropped out leave left exit exclude excluded "
    "exclusion - -1",
)
_REMOVAL = re.compile(
    r"(remov(ed?|al)|delet(ed?|ion)|drop(ped)?|exclu(ded?|sion))\b|(out|exit|left)$", re.IGNORECASE
)
_STILL_IN = re.compile(
    r"present|current|now|today|ongoing|active|open|(2[2-9]|[3-9]\d)\d\d\D?\d\d\D?\d\d\b.*|.*\D(9999|2999)|0",
    re.IGNORECASE,
)
_ALWAYS = pd.Timestamp("1700-01-01").as_unit("us")
_SHAPES = (
    "Membership is asset,start,end; or date,asset, perhaps with member (1 or 0) or action (add or remove)."
)


def read_membership(given: object, reading: Reading) -> pd.DataFrame:
    """True where an asset is a member, from each date until the next."""
    with side_file(given, "--membership") as source:
        table = find_records(source, reading, (*words.TICKERS, *_LISTS, *_REMOVED))
        members = None if table is None else _from_records(table, reading)
        if members is None:
            members = _from_matrix(read_table(source, keeping_errors(reading)), reading)
    return members.sort_index().rename_axis(index="date", columns=None)


def _from_records(table: Table, reading: Reading) -> pd.DataFrame | None:
    """None if the table has a column per asset after all."""
    if not len(table.lines):
        raise InputError(f"{table.source} has a header but no members. {_SHAPES}")
    assets, date = asset_column(table), column_of(table, words.DATES)
    assets = column_of(table, _LISTS) if assets is None else assets
    indexes = [
        k for k, name in enumerate(table.names) if words.key(name) in _INDEXES and _is_one_index(table, k)
    ]
    added, removed = column_of(table, _ADDED), column_of(table, _REMOVED)
    if assets is None:
        if date is None or added is None or removed is None:
            return None
        refuse_others(table, [date, added, removed, *indexes], _SHAPES)
        dates = _dates(table, date, reading)
        changes = [
            _listed(table, column, dates, blanks=True).assign(member=column == added)
            for column in (removed, added)
        ]
        return _from_log(table, pd.concat(changes))

    if across := [k for k, name in enumerate(table.names) if looks_like_date(name, bare_numbers=True)]:
        refuse_others(table, [assets, *across, *indexes], _SHAPES)
        refuse_failures(table, [assets], "Name the asset, or delete the row.")
        dates = parse_stamps(
            coded([table.names[k] for k in across]),
            lambda _: f"{table.source}, header",
            reading.date_order,
        ).local
        flags = pd.DataFrame([_states(table, k, _FLAGS) for k in across], dates, names_in(table, assets))
        return flags.T.groupby(level=0).any().T
    start, end = column_of(table, _STARTS), column_of(table, _ENDS)
    begins = date if start is None else start
    if begins is None:
        refuse_others(table, [assets, end, *indexes], _SHAPES)
        raise InputError(f"{table.source} has no column named date or start. {_SHAPES}")
    if start is not None or end is not None:
        refuse_others(table, [assets, begins, end, column_of(table, ("weight",)), *indexes], _SHAPES)
        return _from_intervals(table, assets, begins, end, reading)

    state = _state_column(table, assets)
    weight = column_of(table, ("weight",)) if state is None else None
    refuse_others(table, [assets, date, state, weight, *indexes], _SHAPES)
    dates = _dates(table, begins, reading)
    rows = _listed(table, assets, dates)
    if state is None:
        if weight is not None:
            refuse_failures(table, [weight], "Give the weight, or 0 for an outsider.", also=NO_VALUES)
        held = (
            np.ones(len(table.lines), dtype=bool)
            if weight is None
            else table.numbers([weight], reading.decimal).values[:, 0] != 0
        )
        # A date whose list is empty has no members.
        return _spread(rows.assign(member=held[rows.index])).reindex(dates.unique()).eq(1)
    refuse_failures(table, [state], "Say whether it is a member.", also=NO_VALUES, but=DASHES)
    is_log = not {text.lower() for text in table.coded(state)[1]} <= set(_FLAGS) - {"-"}
    rows = rows.assign(member=_states(table, state, _ACTIONS if is_log else _FLAGS)[rows.index])
    return _from_log(table, rows) if is_log else _from_flags(table, rows, state)


def _state_column(table: Table, assets: int) -> int | None:
    """A column that speaks of removals is no mere remark, whatever its name."""
    if (named := column_of(table, _STATES)) is not None:
        return named
    # Beside a whole list, it can only tell what changed.
    if any(len(_split(cell)) > 1 for cell in table.coded(assets)[1]):
        return None
    others = [k for k, name in enumerate(table.names) if k != assets and words.key(name) not in words.TICKERS]
    return next((k for k in others if any(map(_REMOVAL.match, table.coded(k)[1]))), None)


def _is_one_index(table: Table, column: int) -> bool:
    return len(table.coded(column)[1]) == 1


def _dates(table: Table, column: int, reading: Reading) -> pd.DatetimeIndex:
    return table.stamps([column], reading.date_order).local.normalize()


def _listed(table: Table, column: int, dates: pd.DatetimeIndex, *, blanks: bool = False) -> pd.DataFrame:
    """A row for each date and asset, under the number of its row in the table. A cell may list several."""
    refuse_failures(table, [column], "Name the assets, or delete it.")
    cells = [_split(cell) for cell in names_in(table, column, blanks=blanks)]
    rows = pd.DataFrame({"date": dates, "asset": cells}).explode("asset").dropna()
    # NA is also a ticker.
    return rows[~rows["asset"].isin([*words.MISSING, "NaN", "None", "N/A"])]


def _split(cell: str) -> list[str]:
    """A,B or A;B, or a collection as Python, NumPy, R or JSON prints it."""
    collection = re.fullmatch(r"\w*\(*[\[({](.*)[\])}]", cell)
    if collection and (quoted := re.findall(r"'([^']*)'|\"([^\"]*)\"", collection[1])):
        return [single or double for single, double in quoted]
    if collection and (cell[0] in "[({" or not collection[1]):
        cell = collection[1]
    return [name.strip(" '\"[]") for name in re.split("[,;]", cell)]


def _states(table: Table, column: int, meanings: Mapping[str, bool]) -> Bools:
    codes, texts = table.coded(column)
    for code, text in enumerate(texts):
        if text.lower() in meanings:
            continue
        remedy = "Say whether it is a member; an empty cell means that it is not."
        refuse_failures(table, [column], remedy, also=NO_VALUES, but=meanings)
        raise InputError(
            f"{table.where(int(np.argmax(codes == code)), column)}: '{text}' is not understood. "
            f"Correct it, or delete the column if it holds only remarks. {_SHAPES}"
        )
    return np.array([meanings.get(text.lower(), False) for text in texts], dtype=bool)[codes]


def _spread(rows: pd.DataFrame) -> pd.DataFrame:
    """1, 0 or NaN by date and asset. Of two rows for one date, the later counts."""
    return rows.astype({"member": float, "asset": "str"}).pivot_table(
        "member", "date", "asset", aggfunc="last"
    )


def _from_log(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """An asset is out from the date of its removal."""
    first = rows.sort_values("date", kind="stable").drop_duplicates("asset")
    if len(strays := first.loc[~first["member"], "asset"]):
        raise InputError(
            f"{table.source} removes {listing(strays)} before adding, so it does not say who was in at the "
            "start. Add the first members, on the first date."
        )
    return _spread(rows).ffill().eq(1)


def _from_flags(table: Table, rows: pd.DataFrame, state: int) -> pd.DataFrame:
    """Each date may list every member, or only those that change."""
    flags = _spread(rows)
    carried = flags.ffill()
    were_in = carried.shift().eq(1)
    repeated = (were_in & flags.eq(1)).any(axis=None)
    if not repeated or flags.eq(1).equals(carried.eq(1)):
        return carried.eq(1)
    listed_before = flags.shift().eq(1)
    if (2 * (listed_before & flags.notna()).sum(axis=1) >= listed_before.sum(axis=1)).all():
        return flags.eq(1)
    raise InputError(
        f"{table.source}: it is unclear whether an asset without a row keeps its last {table.label(state)}. "
        "List every member at each date, or only the changes."
    )


def _from_intervals(table: Table, assets: int, start: int, end: int | None, reading: Reading) -> pd.DataFrame:
    """An asset is still a member on its end date. A blank start or end is open."""
    columns = [start] if end is None else [start, end]
    refuse_failures(table, [assets, *columns], "Correct it. An empty start or end is open.")
    texts = [text for column in columns for text in table.texts(column)]
    size = len(table.lines)
    given = np.flatnonzero(
        [
            text.lower() not in words.MISSING and not (k >= size and _STILL_IN.fullmatch(text))
            for k, text in enumerate(texts)
        ]
    )
    days = np.append(np.full(size, _ALWAYS.to_numpy()), np.full(size, np.datetime64("NaT", "us")))
    days[given] = table.stamps(columns, reading.date_order, given).local.normalize()
    if (backwards := np.flatnonzero(days[size:] < days[:size])).size:
        raise InputError(f"{table.where(backwards[0], start)}: the start is after the end. Swap them.")
    days[size:] += np.timedelta64(1, "D")
    changes = pd.DataFrame(
        {"date": days, "asset": names_in(table, assets) * 2, "step": np.repeat([1, -1], size)}
    )
    return changes.pivot_table("step", "date", "asset", aggfunc="sum", fill_value=0).cumsum() > 0


def _from_matrix(table: Table, reading: Reading) -> pd.DataFrame:
    if table.date_column is None:
        raise InputError(f"{table.source} has no column named asset, nor one of dates. {_SHAPES}")
    refuse_failed_dates(table)
    table, stamps, columns = dated_columns(table, reading)
    columns = [k for k in columns if not is_remarks(table, k, lambda text: text.lower() in _FLAGS)] or columns
    assert stamps is not None
    names = [table.names[k] for k in columns]
    flags = pd.DataFrame(
        np.transpose([_states(table, k, _FLAGS) for k in columns]), stamps.local.normalize(), names
    )
    if not flags.columns.is_unique or flags.groupby(level=0).nunique().gt(1).any(axis=None):
        raise InputError(
            f"{table.source} repeats an asset or a date. Keep one column per asset and one row per date."
        )
    return flags[~flags.index.duplicated()]
