"""The volume, dividends and unadjusted close that an export has beside each asset's price."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from backtester.arrays import Floats
from backtester.data.reading.choice import Field
from backtester.data.reading.panels import crsp
from backtester.data.reading.panels.panel import Panel
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.numerals import Numbers, mark_shown, parse_numbers
from backtester.data.reading.tables.table import Table
from backtester.errors import InputError, listing
from backtester.settings import Reading
from backtester.warning import warn

# Best first. These count shares, where a turnover may be money.
_VOLUMES = words.keys(
    "volume vol volumi volumen wolumen pxvolume acvoluns quantita totalvolume sharestraded tradedvolume "
    "totaltradedquantity dlyvol mthvol cshtrd stück объем 成交量 交易量 成交股數 出来高 거래량 "
    "adjvolume adjustedvolume"
)
# A value beside a volume is the turnover.
_CLOSES = [name for name in words.PRICES if name not in (words.TOTAL_RETURN, words.ADJUSTED, "value")]
_PAYMENT = re.compile(
    r"dividend|dywidend|distribution|ausschuttung|capitalgains|^div(s|cash|amt|amount)?$|分配金|配当|分红"
)
_NO_PAYMENT = re.compile(r"yield|date|adj|total|reinvest|再投資|込")
_SPLITS = words.keys("stocksplits split splits splitfactor splitratio splitcoefficient")
_ABBREVIATED = re.compile(r"(.*\d) ?([KMB])")
_MULTIPLES = {"K": 1e3, "M": 1e6, "B": 1e9}
_YFINANCE_BARS = {"Open", "High", "Low", "Close", "Volume"}

Fields = Mapping[int, str]


def is_payment(heading: str) -> bool:
    name = words.key(heading)
    return _PAYMENT.search(name) is not None and _NO_PAYMENT.search(name) is None


def column_of(field: Field, fields: Fields) -> int | None:
    """Among one asset's columns, given the field that each holds."""
    if field == "dividends":
        # Vendors differ on whether the dividends include the capital gains, so those are not added.
        paid = [k for k, name in fields.items() if is_payment(name) and words.key(name) != "capitalgains"]
        return paid[0] if paid else None
    return _best(_VOLUMES if field == "volume" else _CLOSES, fields)


def _best(wanted: Collection[str], fields: Fields) -> int | None:
    columns = {words.field_key(name): k for k, name in reversed(list(fields.items()))}
    return next((columns[name] for name in wanted if name in columns), None)


def columns_beside(panel: Panel, field: Field) -> dict[str, int]:
    """By asset, for those that have one."""
    found = {}
    for asset, price in zip(panel.assets, panel.columns, strict=True):
        fields = panel.own_fields.get(asset, {})
        column = column_of(field, fields)
        if field == "close" and words.field_key(fields.get(price, "")) in _CLOSES:
            column = price
        if column is not None:
            found[asset] = column
    return found


def panel_beside(panel: Panel, field: Field, reading: Reading) -> Panel | None:
    """That field of the same assets, on the same rows. None if no asset has it."""
    found = columns_beside(panel, field)
    if not found:
        return None
    table, columns = panel.table, list(found.values())
    missing = reading.missing.split(",") if reading.missing else []
    if field == "close":
        # CRSP marks the middle of the bid and the ask by a minus sign, and no quote by 0.
        missing += crsp.missing_codes(table.names[columns[0]])
        values = np.abs(table.numbers(columns, reading.decimal, missing).values)
        values[values == 0] = np.nan
    else:
        # A price of 0 may mean no quote, but a volume of 0 is meant.
        missing = [text for text in missing if not re.fullmatch(r"[0.\s]+", text)]
        values = _amounts(panel, columns, reading.decimal, missing)
    beside = replace(panel, values=values, columns=columns, assets=list(found), signs=None)
    if field != "close":
        refuse_negative(beside, field)
    if field == "volume":
        _doubt_unit(table, columns)
    return beside


def _amounts(panel: Panel, columns: list[int], decimal: str | None, missing: list[str]) -> Floats:
    try:
        numbers = panel.table.numbers(columns, decimal, missing)
    except InputError:
        numbers = _abbreviated(panel, columns, decimal, missing)
    if numbers.in_percent.any():
        column = panel.table.label(columns[int(numbers.in_percent.argmax())])
        raise InputError(f"{panel.table.source}: {column} is in per cent. Give shares, or money per share.")
    return numbers.values


def _abbreviated(panel: Panel, columns: list[int], decimal: str | None, missing: list[str]) -> Numbers:
    """As any numbers, but 1.5K is 1,500. The prices show the decimal mark, if these do not."""
    table = panel.table
    texts = np.array([table.texts(column) for column in columns], dtype=object).T.ravel()
    cells = [_ABBREVIATED.fullmatch(text) or text for text in texts]
    figures = [cell if isinstance(cell, str) else cell[1] for cell in cells]
    multiples = np.array([1.0 if isinstance(cell, str) else _MULTIPLES[cell[2]] for cell in cells])
    numbers = parse_numbers(
        cells=pa.array(figures, pa.large_string()),
        width=len(columns),
        where=lambda row, position: table.where(row, columns[position]),
        decimal=decimal,
        hint=lambda: mark_shown(pa.array(table.texts(panel.columns[0]), pa.large_string())),
        missing=missing,
    )
    return replace(numbers, values=np.round(numbers.values * multiples.reshape(-1, len(columns)), 6))


def refuse_negative(panel: Panel, field: Field) -> None:
    negative = np.argwhere(panel.values < 0)
    if negative.size:
        row, position = negative[0]
        what = "volume" if field == "volume" else "dividend"
        raise InputError(
            f"{panel.where(row, position)}: a {what} cannot be negative, and this is "
            f"{panel.values[row, position]:g}. Correct it, or leave the cell empty."
        )


def _doubt_unit(table: Table, columns: list[int]) -> None:
    headings = dict.fromkeys(table.names[k] for k in columns)
    if with_unit := [name for name in headings if re.search(r"[^(\[（]\s*[(\[（](?!shares)", name, re.I)]:
        warn(
            "data-unit",
            f"{table.source}: {listing(with_unit)} was read as a number of shares. If it counts thousands, "
            "lots or money, give --volume a table of shares.",
        )


def adjusted_assets(panel: Panel) -> list[str]:
    """Those whose prices the file shows to include their dividends."""
    # Judging thousands of tickers would be slow, so a wide table's first speaks for the rest.
    if panel.is_wide and words.field_key(panel.assets[0]) not in (words.ADJUSTED, words.TOTAL_RETURN):
        return []
    found = []
    for asset, column in zip(panel.assets, panel.columns, strict=True):
        fields = panel.own_fields.get(asset, {})
        heading = fields.get(column, panel.table.names[column])
        is_named_so = words.field_key(heading) in (words.ADJUSTED, words.TOTAL_RETURN)
        # Funds are called Total Return too, so weaker signs count only among an export's fields.
        if (
            is_named_so
            or (fields and words.says_total_return(heading))
            or _from_yfinance(panel.table, fields)
        ):
            found.append(asset)
    if found and panel.owners is not None:
        return list(panel.owners[1])
    return found


def _from_yfinance(table: Table, fields: Fields) -> bool:
    """Unless asked for an Adj Close, it adjusts its closes, and lists the dividends all the same."""
    names = set(fields.values())
    if "Adj Close" in names:
        return False
    if {"Close", "Dividends", "Stock Splits"} <= names:
        return True
    # A download has no dividends, and is known by the names of its rows of headings.
    corner = {row[0] for row in table.headings if row}
    return names >= _YFINANCE_BARS and {"Price", "Ticker"} <= corner


def refuse_splits(panel: Panel, reading: Reading) -> None:
    """A close that lacks the dividends may lack the splits too, which a column of them can show."""
    for position, asset in enumerate(panel.assets):
        column = _best(_SPLITS, panel.own_fields.get(asset, {}))
        if column is None or panel.stamps is None:
            continue
        try:
            ratios = panel.table.numbers([column], reading.decimal).values[:, 0]
        except InputError:  # such as 2:1, which is left to the audit
            continue
        owners = np.zeros(len(ratios)) if panel.owners is None else panel.owners[0]
        order = np.lexsort((panel.stamps.local, owners))
        prices, ratios, owners = panel.values[order, position], ratios[order], owners[order]
        for row in np.flatnonzero((ratios > 0) & (np.abs(ratios - 1) > 0.15)):
            if row == 0 or owners[row] != owners[row - 1]:
                continue
            move = np.log(prices[row] / prices[row - 1])
            if abs(move + np.log(ratios[row])) < abs(move):
                raise InputError(
                    f"{panel.where(order[row], position)} jumps with a split of {ratios[row]:g} for 1, which "
                    "--dividends would not undo. Choose the adjusted close with --column, and leave out "
                    "--dividends."
                )
