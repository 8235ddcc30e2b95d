"""Factors whose rows may be dated at their periods' starts."""

from typing import Literal

import pandas as pd

from backtester.data.reading.side_files import RISK_FREE, read_factors
from backtester.dates import Start, alignment, usual_frequency
from backtester.settings import Selection, Settings
from backtester.warning import collecting, warn

_WEEKLY = 52
# Holidays move some dates.
_USUAL_SHARE = 0.75


def factors_at_ends(
    factors: pd.DataFrame, prices: pd.DataFrame, stated: Literal["start", "end"] | None
) -> pd.DataFrame:
    """`stated` is --bar-dates. Without it, weeks are judged by the prices, and months stay as they are."""
    kind = _start_kind(factors)
    if kind is None:
        return factors
    if stated == "start":
        return alignment.dated_at_end(factors)
    if _are_dated_alike(factors, prices):
        return factors
    if kind == "the first days of months":
        return _ending_the_months_before(factors) if stated == "end" else factors

    verdict = _judged(factors, prices)
    if stated == "end":
        if verdict == "start":
            warn(
                "bar-dates",
                f"--bar-dates end keeps the rows of --factors on {kind}, but each moves with the prices of "
                "the week that starts then. Date them on their Fridays, or alpha and the loadings are wrong.",
            )
        return factors
    if verdict == "start":
        warn(
            "aligned",
            f"Bars dated at their start: the rows of --factors are dated on {kind}, but move with the "
            "prices at each week's end, and were moved there. --bar-dates end keeps their dates.",
        )
        return alignment.dated_at_end(factors)
    if verdict is None:
        warn(
            "bar-dates",
            f"The rows of --factors are dated on {kind}, and each was taken for the week that ends then. "
            "If it is the week that starts then, alpha and the loadings are wrong: pass --bar-dates start. "
            "If not, pass --bar-dates end.",
        )
    return factors


def has_start_dated_factors(settings: Selection) -> bool:
    if not isinstance(settings, Settings) or settings.factors is None:
        return False
    with collecting():  # the run reads them again, and warns then
        factors = read_factors(settings.factors, settings.for_side_files())
    return _start_kind(factors) is not None


def _start_kind(factors: pd.DataFrame) -> Start | None:
    return next(iter(alignment.start_dated(factors.dropna())), None)


def _are_dated_alike(factors: pd.DataFrame, prices: pd.DataFrame) -> bool:
    dates = pd.DatetimeIndex(factors.index)
    rows = pd.DatetimeIndex(prices.index)
    during = dates[(dates >= rows[0]) & (dates <= rows[-1])]
    if during.empty or usual_frequency(dates) != usual_frequency(rows):
        return False
    return bool(during.isin(rows).mean() >= _USUAL_SHARE)


def _ending_the_months_before(factors: pd.DataFrame) -> pd.DataFrame:
    warn(
        "factors",
        "By --bar-dates end, a row of --factors that is dated early in a month was taken to end with the "
        "month before. If it is for its own month, date it on that month's last day.",
    )
    return factors.set_axis(pd.DatetimeIndex(factors.index) - pd.offsets.MonthEnd())


def _judged(factors: pd.DataFrame, prices: pd.DataFrame) -> Literal["start", "end"] | None:
    if usual_frequency(pd.DatetimeIndex(prices.index)) < _WEEKLY:  # such rows cannot tell weeks apart
        return None
    returns = factors.drop(columns=RISK_FREE, errors="ignore").dropna()
    # The judge takes logarithms, and a long-short factor may lose more than all.
    levels = (1 + returns.clip(lower=-0.5)).cumprod()
    return alignment.judge_bars(levels, prices)
