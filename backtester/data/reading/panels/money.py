"""What a table says about dividends and currencies, which its prices alone leave out."""

import re

import numpy as np

from backtester.data.reading.panels.panel import Panel
from backtester.data.reading.spelling import words
from backtester.errors import listing
from backtester.warning import warn

_DIVIDENDS = re.compile(
    r"dividend|dywidend|distribution|ausschuttung|capitalgains|^div(s|cash|amt|amount)?$|分配金|配当|分红"
)
_NO_PAYMENT = re.compile(r"yield|date|adj|total|reinvest|再投資|込")
_CODES = "USD|EUR|GBP|GBp|GBX|PLN|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|HKD|CNY|INR|KRW|BRL|RUB|ZAR|SGD|CZK|HUF"
_IN_A_HEADING = re.compile(rf"({_CODES})|.*[(\[](?:in )?({_CODES}|[$€£¥])[)\]]")
_CURRENCY_COLUMNS = words.keys("currency ccy crncy curcd curcdd valuta waluta währung devise moneda")
_SIGNS = {
    "USD": "$ US$",
    "EUR": "€",
    "GBP": "£ GBp GBX",
    "JPY": "¥ 円",
    "PLN": "zł zl",
    "CAD": "C$",
    "AUD": "A$",
    "NZD": "NZ$",
    "HKD": "HK$",
    "BRL": "R$",
    "INR": "₹",
    "KRW": "₩ 원",
    "RUB": "₽",
    "CNY": "元",
    "kr": "kr.",
}
_CODE_OF = {sign: code for code, signs in _SIGNS.items() for sign in signs.split()}


def unused_dividends(panel: Panel) -> list[str]:
    """The columns that show payments, beside prices that are not said to include them."""
    table = panel.table
    adjusted = [
        words.field_key(name) == words.ADJUSTED or words.says_total_return(name) for name in panel.fields
    ]
    if all(adjusted):
        return []
    found = []
    for column in panel.left_out:
        headings = [table.names[column], table.upper[column] if table.upper else ""]
        for heading in headings:
            is_payment = _DIVIDENDS.search(words.key(heading)) and not _NO_PAYMENT.search(words.key(heading))
            if is_payment and any(re.search("[1-9]", text) for text in table.coded(column)[1]):
                found.append(heading)
    return found


def warn_of_dividends(source: str, columns: list[str]) -> None:
    if columns:
        warn(
            "unadjusted",
            f"{source}: the payments in {listing(dict.fromkeys(columns))} were not used. Unless the prices "
            "include them, the returns are too low by the dividends. Give an adjusted close or a total "
            "return, and choose it with --column.",
        )


def currencies_of(panel: Panel) -> list[tuple[str, str]]:
    """Each asset with each currency that its cells, its heading or a column of currencies names."""
    table, found = panel.table, list[tuple[str, str]]()
    stated = [k for k in panel.left_out if words.key(table.names[k]) in _CURRENCY_COLUMNS]
    for position, (asset, column) in enumerate(zip(panel.assets, panel.columns, strict=True)):
        if panel.signs is not None:
            found += _by_row(panel, asset, panel.signs[:, position])
        if stated and len(panel.assets) == 1:
            found += _by_row(panel, asset, np.array(table.texts(stated[0]), dtype=object))
        headings = [table.names[column], *(row[column] for row in table.headings if column < len(row))]
        for heading in headings if panel.owners is None else []:
            match = _IN_A_HEADING.fullmatch(heading)
            # A column that is called EUR holds that currency's own price.
            if match and match[1] != asset:
                found.append((asset, match[1] or match[2]))
    return [(asset, _CODE_OF.get(sign, sign)) for asset, sign in found if sign.lower() not in words.MISSING]


def _by_row(panel: Panel, asset: str, signs: np.ndarray) -> list[tuple[str, str]]:
    if panel.owners is None:
        return [(asset, sign) for sign in dict.fromkeys(signs)]
    codes, names = panel.owners
    return [(names[code], sign) for code, sign in dict.fromkeys(zip(codes.tolist(), signs, strict=True))]


def warn_of_currencies(source: str, currencies: list[tuple[str, str]]) -> None:
    assets: dict[str, list[str]] = {}
    for asset, currency in dict.fromkeys(currencies):
        assets.setdefault(currency, []).append(asset)
    if len(assets) > 1:
        each = "; ".join(f"{listing(names, 3)} in {currency}" for currency, names in assets.items())
        warn(
            "currencies",
            f"{source} mixes currencies: {each}. Nothing was converted, so the returns leave out the moves "
            "of the exchange rates. Convert the prices, or keep the assets of one currency with --assets.",
        )
