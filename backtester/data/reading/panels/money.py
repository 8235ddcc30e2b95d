"""What a table says about dividends and currencies, which its prices alone leave out."""

import re

import numpy as np

from backtester.data.reading.panels.beside import adjusted_assets, is_payment
from backtester.data.reading.panels.panel import Panel
from backtester.data.reading.spelling import words
from backtester.errors import listing
from backtester.settings import currency_code
from backtester.warning import warn

_CODES = "USD|EUR|GBP|GBp|GBX|PLN|CHF|JPY|CAD|AUD|NZD|SEK|NOK|DKK|HKD|CNY|INR|KRW|BRL|RUB|ZAR|SGD|CZK|HUF"
_IN_A_HEADING = re.compile(rf"({_CODES})|.*[(\[](?:in )?({_CODES}|[$€£¥])[)\]]")
_CURRENCY_COLUMNS = words.keys("currency ccy crncy curcd curcdd valuta waluta währung devise moneda")
_SIGNS = {
    "USD": "$ US$",
    "EUR": "€",
    "GBP": "£",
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
    assets = panel.assets if panel.owners is None else panel.owners[1]
    if not panel.fields or len(adjusted_assets(panel)) == len(assets):
        return []
    found = []
    for column in panel.left_out:
        headings = [table.names[column], table.upper[column] if table.upper else ""]
        for heading in headings:
            if is_payment(heading) and any(re.search("[1-9]", text) for text in table.coded(column)[1]):
                found.append(heading)
    return found


def warn_of_dividends(source: str, columns: list[str], used: list[str]) -> None:
    columns = [heading for heading in columns if heading not in used]
    if columns and used:
        warn(
            "unadjusted",
            f"{source}: the payments in {listing(dict.fromkeys(columns))} were not added. If they come on "
            f"top of '{used[0]}', add them to that column.",
        )
    elif columns:
        warn(
            "unadjusted",
            f"{source}: the payments in {listing(dict.fromkeys(columns))} were not used. Unless the prices "
            "include them, the returns are too low by the dividends. Add them with --dividends, or choose an "
            "adjusted close with --column.",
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
    return [(asset, _code(sign)) for asset, sign in found if sign.lower() not in words.MISSING]


def _code(sign: str) -> str:
    return _CODE_OF.get(sign) or currency_code(sign) or sign


def _by_row(panel: Panel, asset: str, signs: np.ndarray) -> list[tuple[str, str]]:
    if panel.owners is None:
        return [(asset, sign) for sign in dict.fromkeys(signs)]
    codes, names = panel.owners
    return [(names[code], sign) for code, sign in dict.fromkeys(zip(codes.tolist(), signs, strict=True))]


def one_currency_each(source: str, currencies: list[tuple[str, str]]) -> dict[str, str]:
    """By asset. One that has several gets them all, as in "DEM and EUR", which no rate converts."""
    by_asset: dict[str, list[str]] = {}
    for asset, currency in dict.fromkeys(currencies):
        by_asset.setdefault(asset, []).append(currency)
    found = {asset: " and ".join(own) for asset, own in by_asset.items()}
    if changing := [asset for asset, own in by_asset.items() if len(own) > 1]:
        each = listing(f"{asset} in {found[asset]}" for asset in changing)
        warn(
            "currencies",
            f"{source} mixes currencies within one asset: {each}. Give all its prices in one.",
            assets=changing,
        )
    return found
