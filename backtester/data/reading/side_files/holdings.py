"""What is held now, from a plain list or a broker's export."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.data.reading.side_files.failures import DASHES, NO_VALUES, is_error, refuse_failures
from backtester.data.reading.side_files.records import (
    column_of,
    doubt_percent,
    find_records,
    names_in,
    says_percent,
    side_file,
)
from backtester.data.reading.source import source_name
from backtester.data.reading.spelling import words
from backtester.data.reading.spelling.numerals import looks_like_number
from backtester.data.reading.tables.table import Table
from backtester.errors import InputError, did_you_mean, listing
from backtester.settings import Reading
from backtester.warning import warn

_AMOUNTS = {
    "shares": words.keys(
        "shares quantity qty units sharesheld sharequantity noofshares numberofshares quantita ilosc "
        "anzahl stück stückzahl quantité cantidad aantal количество 数量 保有数量 수량"
    ),
    "value": words.keys(
        "value marketvalue currentvalue curval mktval mktvalue positionvalue totalvalue controvalore "
        "endingvalue endingmarketvalue endingmktvalue closingvalue marktwert marktwaarde "
        "valoredimercato wartosc wert kurswert valeur valor waarde стоимость 市值 評価額 평가금액"
    ),
    "weight": words.keys("weight weights weightpct weightpercent allocation peso waga gewicht poids"),
}
_NAMES = (
    *words.TICKERS,
    *words.keys("symbool symboolisin symboleisin simboloisin tickerisin codeisin product"),
)
_SIDES = words.keys("side direction longshort ls positiontype position")
_SIGNS = {"long": 1, "l": 1, "buy": 1, "short": -1, "s": -1, "sell": -1, "": 1}
_PARTS = words.keys("account accountnumber accountname accountid lot lotid opendate dateacquired acquired")
_CASH = re.compile(
    r"(core|total|usd|eur|gbp)?cash(usd|eur|gbp|balance|andcashinvestments|cashinvestments|equivalents)?"
    r"|cashcashfund\w*|pendingactivity|liquidita|gotowka|bargeld|liquidites|efectivo|现金|現金"
)
_IN_CURRENCY = re.compile(r"( (in|en|em|w))? [A-Z]{3}$")
_CURRENCIES = ("USD", "EUR", "GBP", "CHF", "JPY", "CAD", "AUD")
_SUBTOTAL = re.compile(r"sub[- ]?totals?\b|totals? (of|for)\b", re.IGNORECASE)
_SWEPT = re.compile(r"money market|\bcash\b.*\b(sweep|reserves?)\b|\bfdic\b", re.IGNORECASE)
_TOTAL = re.compile(
    r"(account|positions?|portfolio|grand|sub)?totals?(\d*positions|portfolio|account|market|value|assets)*"
    r"|totale|summe|gesamt|razem|итого|合计|合計"
)


@dataclass(frozen=True)
class Holdings:
    """By asset, signed. `amounts` are of this `kind`: shares, value or weight. `cash` is money, or a weight.

    `values` are the file's own, and NaN where it gives none. An amount may be NaN where there is a value.
    """

    origin: str
    kind: str
    amounts: "pd.Series[float]"
    values: "pd.Series[float]"
    cash: float


def read_holdings(given: object, assets: Collection[str], reading: Reading) -> Holdings:
    """A row named like cash or a total is one, unless an asset is spelled just so."""
    with side_file(given, "--holdings") as source:
        table = find_records(source, reading, (*_NAMES, "shares", "quantity", "weight"))
        named = [] if table is None else _name_columns(table, assets)
        if table is None or not named:
            raise InputError(
                f"{source_name(source)} has no column named asset or ticker. "
                "Start it with a header: asset and one of shares, value or weight."
            )
        refuse_failures(table, named[:1], "Name the asset, or delete the row.")
        table = _without_headings(table, assets)
        table, names, is_cash = _positions(table, named[0], assets)
        table = _without_currencies(table)
        side = _side_column(table)
        columns = {
            kind: k for kind, own in _AMOUNTS.items() if (k := column_of(table, own, [side])) is not None
        }
        # A position may also be a rank, so it counts only for want of anything else.
        if not columns and (position := column_of(table, ["position"], [side])) is not None:
            columns = {"shares": position}
        if not columns:
            raise InputError(
                f"{table.source} has no column named shares, value or weight among "
                f"{listing(filter(None, table.names), 8)}. Rename one."
            )
        kind, column = next(iter(columns.items()))
        _refuse_failures(table, is_cash, columns, side)
        amounts = _amounts(table, column, side, reading)
        if kind == "weight" and says_percent(table.names[column]) and "%" not in "".join(table.texts(column)):
            doubt_percent(table, column, float(np.nansum(np.abs(amounts))))
        values = _amounts(table, columns["value"], side, reading) if "value" in columns else amounts * np.nan
        # Brokers give cash a quantity of 1, or none.
        if kind == "shares":
            _refuse_token_cash(table, is_cash & np.isnan(values) & np.isin(amounts, (0, 1)), column)
        amounts = np.where(is_cash & ~np.isnan(values), values, amounts)
        _refuse_mixed(table, is_cash | np.isnan(amounts) | (kind == "value"))
        _check_rows(
            table, names, is_cash, np.where(np.isnan(amounts), values, amounts), assets, (named[0], column)
        )
    held = pd.DataFrame({"amount": amounts, "value": values}, index=names)[~is_cash]
    totals = held[held.index.isin(list(assets))].groupby(level=0).sum(skipna=False)
    return Holdings(table.source, kind, totals["amount"], totals["value"], float(amounts[is_cash].sum()))


def _name_columns(table: Table, assets: Collection[str]) -> list[int]:
    """Those that may name the assets, with the one that the data know best first."""
    found = [column_of(table, [name]) for name in _NAMES]
    columns = [k for k in found if k is not None] or ([] if table.names[0] else [0])
    return sorted(columns, key=lambda k: -sum(name in assets for name in names_in(table, k, blanks=True)))


def _without_currencies(table: Table) -> Table:
    """Value in EUR is the value."""
    bare = {k: _IN_CURRENCY.sub("", name) for k, name in enumerate(table.names)}
    return table.renamed({k: name for k, name in bare.items() if words.field_key(name) in _AMOUNTS["value"]})


def _without_headings(table: Table, assets: Collection[str]) -> Table:
    """A statement heads its sections with a word alone in its row. In a short list, that lacks its amount."""
    if len(table.names) < 4:
        return table
    kept, headings = [], []
    for row, cells in enumerate(zip(*map(table.texts, range(len(table.names))), strict=True)):
        if cells[0] and not any(cells[1:]) and words.tidy(cells[0]) not in assets:
            headings.append(cells[0])
        else:
            kept.append(row)
    if headings:
        warn("reading", f"{table.source}: taken for headings, as they stand alone: {listing(headings)}.")
    return table.only(np.array(kept, dtype=np.intp))


def _refuse_failures(table: Table, is_cash: np.ndarray, columns: dict[str, int], side: int | None) -> None:
    """In the cells that count. A value counts only for cash, and where there is no other amount."""
    remedy = "Give the amount, or delete the row."
    amount = next(iter(columns.values()))
    refuse_failures(table, [amount], remedy)
    if "value" in columns:
        valued = table.only(np.flatnonzero(is_cash | table.blank(amount)))
        refuse_failures(valued, [columns["value"]], remedy)
    if side is not None:
        positions = table.only(np.flatnonzero(~is_cash))
        refuse_failures(positions, [side], "Say long or short.", also=NO_VALUES, but=DASHES)


def _positions(table: Table, column: int, assets: Collection[str]) -> tuple[Table, list[str], np.ndarray]:
    """Without the totals; and each row's name, and whether it is cash."""
    names, kept, is_cash = names_in(table, column, blanks=True), [], []
    for row, cells in enumerate(zip(*map(table.texts, range(len(table.names))), strict=True)):
        texts = [names[row]] if names[row] else cells
        labels = [] if names[row] in assets else [words.key(text) for text in texts]
        # Above the last row, a plain TOTAL may be the oil company, misspelled.
        if any(map(_TOTAL.fullmatch, labels)) and (names[row] != "TOTAL" or row == len(names) - 1):
            continue
        if labels and _SUBTOTAL.match(names[row] or cells[0]):
            continue
        # A fund lists its cash under the currency's code, with "USD CASH" beside it.
        if labels and names[row] in _CURRENCIES:
            labels = [*map(words.key, cells)]
        named_cash = any(map(_CASH.fullmatch, labels))
        swept = bool(labels) and not named_cash and any(map(_SWEPT.search, cells))
        if swept:
            warn("reading", f"{table.source}: {names[row] or 'a money-market fund'} was counted as cash.")
        kept.append(row)
        is_cash.append(named_cash or swept)
    # A total of cash counts only where its parts are not listed.
    sums = [k for k, row in enumerate(kept) if is_cash[k] and words.key(names[row]) == "totalcash"]
    if sum(is_cash) > len(sums) > 0:
        kept, is_cash = list(np.delete(kept, sums)), list(np.delete(is_cash, sums))
    return (
        table.only(np.array(kept, dtype=np.intp)),
        [names[row] for row in kept],
        np.array(is_cash, dtype=bool),
    )


def _side_column(table: Table) -> int | None:
    """Whatever its name, a column that says long and short."""
    for column, name in enumerate(table.names):
        texts = [text.lower() for text in table.texts(column)]
        sound = {text for text in texts if not is_error(text)}
        says_short = "short" in sound and sound <= {*_SIGNS, *words.MISSING} and "term" not in name.lower()
        if words.key(name) in _SIDES[:-1] or says_short or (words.key(name) in _SIDES and "long" in texts):
            refuse_failures(table, [column], "Say long or short.")
            if strange := [
                row for row, text in enumerate(texts) if text not in _SIGNS and text not in words.MISSING
            ]:
                raise InputError(
                    f"{table.where(strange[0], column)}: '{texts[strange[0]]}' is neither long nor short. "
                    "Correct it."
                )
            return column
    return None


def _amounts(table: Table, column: int, side: int | None, reading: Reading) -> Floats:
    if not len(table.lines):
        return np.empty(0)
    # Errors that count were refused already.
    errors = [text for text in table.coded(column)[1] if is_error(text)]
    numbers = table.numbers([column], reading.decimal, errors)
    amounts: Floats = numbers.values[:, 0] / (
        100 if numbers.in_percent[0] or says_percent(table.names[column]) else 1
    )
    short = (
        np.zeros(len(amounts), dtype=bool)
        if side is None
        else np.array([_SIGNS.get(text.lower()) == -1 for text in table.texts(side)])
    )
    return np.where(short, -np.abs(amounts), amounts)


def _refuse_token_cash(table: Table, doubtful: np.ndarray, quantity: int) -> None:
    """A quantity of 0 or 1 is not the cash, if the row has another figure."""
    for row in np.flatnonzero(doubtful).tolist():
        for column, name in enumerate(table.names):
            text = table.cell(row, column)
            figure = looks_like_number(text) and not re.fullmatch(r"\D*[01]([.,]0*)?\D*|.*%", text)
            if figure and column != quantity and words.field_key(name) not in _PARTS:
                raise InputError(
                    f"{table.where(row, column)}: the cash may be {text}, and not its quantity. "
                    "Name the column of market values value, or give the cash as the quantity."
                )


def _refuse_mixed(table: Table, in_money: np.ndarray) -> None:
    """Positions of several dates, or money in several currencies, cannot be added up."""
    for names, remedy in (
        (("date", "asofdate", "asof"), "Keep the latest date's rows"),
        (("currency", "ccy"), "Convert them to one"),
    ):
        column = column_of(table, names)
        found = [] if column is None else sorted(set(table.texts(column)) - {""})
        if column is not None and len(found) > 1 and (names[0] == "date" or in_money.any()):
            raise InputError(
                f"{table.source}: the column {table.label(column)} has {listing(found, 3)}. {remedy}."
            )


def _check_rows(
    table: Table,
    names: list[str],
    is_cash: np.ndarray,
    amounts: Floats,
    assets: Collection[str],
    columns: tuple[int, int],
) -> None:
    """An asset may have several rows only in an export by account or by lot."""
    seen, in_parts = set(), column_of(table, _PARTS) is not None
    for row, name in enumerate(names):
        if np.isnan(amounts[row]):
            raise InputError(f"{table.where(row, columns[1])} is empty. Give the amount, or delete the row.")
        if is_cash[row]:
            continue
        place = table.where(row, columns[0])
        if not name:
            raise InputError(f"{place} is empty. Name the asset, or delete the row.")
        if name not in assets and amounts[row]:
            hint = did_you_mean(name, assets) or " Add its prices, or remove it."
            raise InputError(f"{place}: {name} is not in the data, so it cannot be valued.{hint}")
        if name in seen and not in_parts:
            raise InputError(f"{place}: {name} is listed twice. Add the amounts up in one row.")
        seen.add(name)
