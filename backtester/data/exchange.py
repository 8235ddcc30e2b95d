"""Exchange rates: reading them, checking their direction, and the last one known on a date."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats
from backtester.data.reading.choice import Choice
from backtester.data.reading.reader import read_prices
from backtester.data.reading.side_files.records import side_file
from backtester.dates import on_closing_rows, usual_frequency
from backtester.errors import InputError, listing
from backtester.settings import MINOR_UNITS, Reading
from backtester.warning import collecting, pass_on, warn

# The base and the quote: EUR and USD stand for dollars per euro.
Pair = tuple[str, str]

_PAIR = re.compile(r"([A-Z]{3})[/_.: -]?([A-Z]{3})(=X|=| CURNCY)?")
_YAHOO_DOLLAR_PAIR = re.compile(r"([A-Z]{3})=X")
# A week of holidays is usual, and monthly rates will do at a pinch.
_USUAL_DAYS, _MOST_DAYS = 10, 35
# Rates that are fixed at different hours of the day differ by far less.
_DISAGREEMENT = 0.05
# Wide bounds on what a dollar has bought since 1975.
_PER_DOLLAR = {
    "USD": (1, 1),
    "EUR": (0.55, 1.6),
    "GBP": (0.35, 0.99),
    "CHF": (0.6, 3),
    "CAD": (0.85, 1.8),
    "AUD": (0.65, 2.2),
    "NZD": (0.7, 2.7),
    "SGD": (1.1, 2.6),
    "PLN": (1.9, 6),
    "CNY": (1.4, 10),
    "SEK": (3.5, 14),
    "NOK": (4, 14),
    "DKK": (4, 13),
    "HKD": (4, 10),
    "CZK": (12, 45),
    "INR": (7, 150),
    "JPY": (70, 320),
    "HUF": (30, 500),
    "KRW": (450, 2200),
}
# In these years a euro always cost more than a dollar.
_DEAR_EURO = slice("2003", "2021")


def major(currency: str) -> tuple[str, int]:
    """The currency that this is, or is a fraction of; and how many make one."""
    return MINOR_UNITS.get(currency, (currency, 1))


@dataclass(frozen=True)
class ExchangeRates:
    pairs: Mapping[Pair, "pd.Series[float]"]

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(pd.concat(self.pairs.values()).index)

    def factors(self, source: str, target: str, dates: pd.DatetimeIndex, needed: Bools) -> Floats:
        """What turns `source` into `target` on each date. Where it is not `needed`, it may be NaN."""
        (source, source_parts), (target, target_parts) = major(source), major(target)
        factors = np.full(len(dates), target_parts / source_parts)
        for start, end in self._route(source, target):
            if (start, end) in self.pairs:
                factors = factors * self._last_known((start, end), dates, needed)
            else:
                factors = factors / self._last_known((end, start), dates, needed)
        return factors

    def _route(self, source: str, target: str) -> list[Pair]:
        if source == target:
            return []
        if self._links(source, target):
            return [(source, target)]
        for third in dict.fromkeys(code for pair in self.pairs for code in pair):
            if self._links(source, third) and self._links(third, target):
                return [(source, third), (third, target)]
        if not self.pairs:
            raise InputError(
                f"Converting {source} to {target} needs rates. Add --fx, with a column {target}{source} "
                "or the ECB's file."
            )
        raise InputError(
            f"--fx has no rate between {source} and {target}, even through a third currency: it has "
            f"{listing(map(''.join, self.pairs), 8)}. Add a column {target}{source}."
        )

    def _links(self, one: str, other: str) -> bool:
        return (one, other) in self.pairs or (other, one) in self.pairs

    def _last_known(self, pair: Pair, dates: pd.DatetimeIndex, needed: Bools) -> Floats:
        rates, name = self.pairs[pair], "".join(pair)
        rates = _on_closing_rows(rates, dates)
        places = rates.index.searchsorted(dates, side="right") - 1
        if (early := needed & (places < 0)).any():
            raise InputError(
                f"There is no {name} rate for {dates[early][0]:%Y-%m-%d}: the first is of "
                f"{rates.index[0]:%Y-%m-%d}. Give earlier rates, or begin later with --start."
            )
        known = pd.DatetimeIndex(rates.index[np.maximum(places, 0)])
        ages = (dates - known).days.to_numpy()
        if (stale := needed & (ages > _MOST_DAYS)).any():
            raise InputError(
                f"There is no {name} rate for {dates[stale][0]:%Y-%m-%d}: the last before it is of "
                f"{known[stale][0]:%Y-%m-%d}. Add the rates, or avoid these dates with --start or --end."
            )
        if (old := needed & (ages > _USUAL_DAYS)).any():
            oldest = int(np.argmax(ages * old))
            warn(
                "currencies",
                f"Some prices were converted at old {name} rates: on {dates[oldest]:%Y-%m-%d}, at that of "
                f"{known[oldest]:%Y-%m-%d}. Give a rate for each row.",
            )
        return np.where((places < 0) | (ages > _MOST_DAYS), np.nan, rates.to_numpy()[places])


def _on_closing_rows(rates: "pd.Series[float]", rows: pd.DatetimeIndex) -> "pd.Series[float]":
    """A month's rate that is dated on its last day, a Sunday say, belongs to the month's last close."""
    dates = pd.DatetimeIndex(rates.index)
    if min(len(dates), len(rows)) < 2 or usual_frequency(dates) > usual_frequency(rows):
        return rates
    return rates.set_axis(on_closing_rows(dates, rows))


def read_exchange_rates(given: object, reading: Reading) -> ExchangeRates:
    with side_file(given, "--fx") as source, collecting() as raised:
        table, _ = read_prices(source, reading, Choice())
    # The rest is about prices and assets, and the ECB lists currencies that are long gone.
    pass_on(caution for caution in raised if caution.code in ("reading", "aligned", "bar-dates"))
    if not isinstance(table.index, pd.DatetimeIndex):
        raise InputError("--fx has no column of dates that can be read. Give it a row per date.")
    pairs = {pair: table[name].dropna() for name, pair in _pairs_in(list(table.columns)).items()}
    for pair, rates in pairs.items():
        _check_size(pair, rates)
    _check_agreement(pairs)
    return ExchangeRates(pairs)


def _pairs_in(names: list[str]) -> dict[str, Pair]:
    """By column. The ECB names only the currency that a euro buys."""
    codes = [name.upper() for name in names]
    if "EUR" not in codes and all(re.fullmatch("[A-Z]{3}", code) for code in codes):
        if codes[:2] != ["USD", "JPY"]:
            warn(
                "currencies",
                f"The columns of --fx name one currency each, and were read as the ECB's: {codes[0]} per "
                f"euro. To be sure, name each by its pair, as in EUR{codes[0]}.",
            )
        return {name: ("EUR", name.upper()) for name in names}
    pairs: dict[str, Pair] = {}
    for name in names:
        if both := _PAIR.fullmatch(name.upper()):
            pair = both[1], both[2]
        elif one := _YAHOO_DOLLAR_PAIR.fullmatch(name.upper()):
            pair = "USD", one[1]
        else:
            raise InputError(
                f"--fx has '{name}', which names no pair of currencies. Name each column like EURUSD, "
                "for dollars per euro."
            )
        if pair in pairs.values():
            raise InputError(f"--fx has {''.join(pair)} twice. Keep one.")
        pairs[name] = pair
    return pairs


def _check_size(pair: Pair, rates: "pd.Series[float]") -> None:
    """A rate that the pair has never had is upside down, if its inverse is one that it has."""
    base, quote = pair
    remedy = f"It should be {quote} per {base}. If it is {base} per {quote}, name it {quote}{base}."
    if base in _PER_DOLLAR and quote in _PER_DOLLAR:
        lowest = _PER_DOLLAR[quote][0] / _PER_DOLLAR[base][1]
        highest = _PER_DOLLAR[quote][1] / _PER_DOLLAR[base][0]
        usual = float(rates.median())
        if not rates.between(lowest, highest).any() and lowest <= 1 / usual <= highest:
            raise InputError(f"{base}{quote} in --fx is about {usual:.4g}, which is upside down. {remedy}")
    if set(pair) == {"EUR", "USD"}:
        dollars_per_euro = (rates if base == "EUR" else 1 / rates).loc[_DEAR_EURO]
        if len(dollars_per_euro) and (dollars_per_euro < 1).all():
            warn(
                "currencies",
                f"{base}{quote} in --fx looks upside down, as a euro cost over a dollar from "
                f"{_DEAR_EURO.start} to {_DEAR_EURO.stop}. {remedy}",
            )


def _check_agreement(pairs: Mapping[Pair, "pd.Series[float]"]) -> None:
    """Money that is changed round a circle of two or three pairs must come back whole."""
    # Each way of changing money, with its pair and whether that multiplies or divides.
    legs = {(quote, base): ((base, quote), -1) for base, quote in pairs}
    legs |= {pair: (pair, 1) for pair in pairs}
    circles = [[(base, quote), (quote, base)] for base, quote in pairs if (quote, base) in pairs]
    for one, other, third in combinations(sorted({code for pair in pairs for code in pair}), 3):
        circle = [(one, other), (other, third), (third, one)]
        if all(leg in legs for leg in circle):
            circles.append(circle)
    for circle in circles:
        used = [legs[leg] for leg in circle]
        logs = pd.concat([sign * pairs[pair].transform(np.log) for pair, sign in used], axis=1, join="inner")
        if len(logs) and logs.sum(axis=1).abs().median() > _DISAGREEMENT:
            raise InputError(
                f"{listing(''.join(pair) for pair, _ in used)} in --fx contradict each other. One may be "
                "upside down: a column EURUSD should be dollars per euro."
            )
