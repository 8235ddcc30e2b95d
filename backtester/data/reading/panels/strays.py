"""Columns of a wide table that are not what the others are: dates, yields, or levels among returns."""

import re
from collections.abc import Collection

import numpy as np

from backtester.arrays import Floats
from backtester.data.reading.panels.panel import Panel
from backtester.data.reading.spelling import words
from backtester.errors import InputError, listing
from backtester.warning import warn

WAYS_OUT = "Name the columns that are assets with --assets, or the others with --exclude."

_PER_CENT = r"(div(idend|d)?\.? ?)?(yield|yld)( to \w+)?|dy|ytm|dividends?|divs?|dps|coupon|(interest )?rate"
_RATIOS = r"p/?[eb]( ratio)?|eps|earnings|m(arke|k)t ?cap|book value"
_MEASURE = re.compile(
    rf"(?:(?P<owner>.*?)[ :.(-]+)??(?:(?P<small>{_PER_CENT})|{_RATIOS})[ %()]*", re.IGNORECASE
)
# Funds are called High Yield, and RF is a bank's ticker too, so these count only with small values.
_LIKE_A_YIELD = re.compile(
    r"(?<!high )\b(yields?|yld|ytm)\b|\b(interest|policy|bill|funds) rate|risk.?free|libor|euribor"
    r"|^(d?gs\d+(mo)?|d?tb\d+(ms)?|fedfunds|sofr|\^(tnx|irx|fvx|tyx)|usgg\w+( index)?)$",
    re.IGNORECASE,
)
_HIGHEST_YIELD = 25
_FEWEST_ROWS = 3


def refuse_dates(panel: Panel, stated: Collection[str]) -> None:
    """Dates that are written as numbers. `stated` are the names in --assets."""
    if len(panel.values) < _FEWEST_ROWS:
        return
    for position in np.flatnonzero(panel.values[0] >= 1700).tolist():
        name = panel.assets[position]
        if name in stated or not _are_dates(panel.values[:, position], panel):
            continue
        remedy = f"Leave it out with --exclude '{name}'"
        if panel.stamps is None:
            remedy = f"Date the rows by it with --date-column '{name}', or leave it out with --exclude"
        raise InputError(
            f"{panel.where(0, position)}: {panel.table.cell(0, panel.columns[position])} and the values "
            f"below it look like dates. {remedy}. If it is an asset, name it in --assets."
        )


def _are_dates(values: Floats, panel: Panel) -> bool:
    if np.isnan(values).any() or np.ptp(values) == 0:
        return False
    steps = np.diff(values)
    if (steps < 0).any() and (steps > 0).any():
        return False
    if not (values % 1).any():
        months = values // 100 if values.min() > 1e7 else values
        real_days = values.min() < 1e7 or np.isin(values % 100, range(1, 32)).all()
        if real_days and _are_years(months // 100) and np.isin(months % 100, range(1, 13)).all():
            return True
    if panel.stamps is None:
        evenly_spaced = len(values) >= 12 and np.ptp(steps) < 0.9 and np.ptp(values) >= 0.9
        return bool(evenly_spaced and _are_years(values))
    dates = panel.stamps.local
    serials = (dates - np.datetime64("1899-12-30")).days
    in_years = dates.year.nunique() > 1 and (values // 1 == dates.year).all()
    return bool(in_years or (values // 1 == serials).all())


def _are_years(values: Floats) -> bool:
    return bool(values.min() >= 1700 and values.max() <= 2200)


def check_measures(panel: Panel, stated: Collection[str]) -> None:
    """Among prices, the columns that are named as yields, dividends or ratios."""
    sure, likely = [], []
    for position, name in enumerate(panel.assets):
        spaced = name.replace("_", " ")
        measure = _MEASURE.fullmatch(spaced)
        is_rf = words.key(name) == "rf"
        if name in stated or not (measure or is_rf or _LIKE_A_YIELD.search(spaced)):
            continue
        values = panel.values[:, position]
        known = values[~np.isnan(values)]
        if not len(known):
            continue
        size = np.median(known)
        if measure and _has_owner(measure, panel.assets) and (size < _HIGHEST_YIELD or not measure["small"]):
            sure.append(name)
        elif (is_rf and size < 1.5) or (_LIKE_A_YIELD.search(spaced) and size < _HIGHEST_YIELD):
            likely.append(name)
    if sure:
        raise InputError(
            f"{panel.table.source} has columns that are named as yields, dividends or ratios, and not as "
            f"prices: {listing(sure)}. {WAYS_OUT}"
        )
    if likely:
        warn(
            "not-an-asset",
            f"{panel.table.source}: held as assets, but named and sized like yields: {listing(likely)}. "
            f"{WAYS_OUT}",
            assets=likely,
        )


def _has_owner(measure: re.Match[str], names: list[str]) -> bool:
    """Whether it stands alone, or starts as another column does: AAA Yield beside AAA US Equity."""
    if not measure["owner"]:
        return not re.fullmatch(r"[A-Z]{1,4}", measure[0])  # DIV and PE are tickers
    start = re.compile(rf"{re.escape(measure['owner'])}\b", re.IGNORECASE)
    others = [name.replace("_", " ") for name in names]
    return any(start.match(other) and not _MEASURE.fullmatch(other) for other in others)
