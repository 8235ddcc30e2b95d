"""How figures are shown to people. Files hold them at full precision."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from backtester.errors import count
from backtester.record import DataInfo

BLANK = "–"
SIMULATED = "SIMULATED"
_LARGE_SUMS = {1e12: "tn", 1e9: "bn", 1e6: "m"}
Show = Callable[[float], str]


def percent(value: float, digits: int = 2) -> str:
    if math.isnan(value):
        return BLANK
    if abs(value) >= 1e7:
        return f"{100 * value:.1e}%"
    if abs(value) >= 10:
        return f"{value:z,.0%}"
    return f"{value:z.{digits}%}"


def whole_percent(value: float) -> str:
    return percent(value, 0)


def short_percent(value: float) -> str:
    return percent(value, 1)


def money(value: float) -> str:
    if not math.isfinite(value):
        return BLANK
    if abs(value) >= 1e15:
        return f"{value:.1e}"
    for size, name in _LARGE_SUMS.items():
        if abs(value) >= max(size, 1e8):
            return f"{value / size:,.1f}{name}"
    return f"{value:z,.0f}" if abs(value) >= 100 or value == 0 else f"{value:z.2f}"


def ratio(value: float) -> str:
    return BLANK if math.isnan(value) else f"{value:z.2f}"


def fraction(value: float) -> str:
    return BLANK if math.isnan(value) else f"{value:z.4f}"


def significant(value: float) -> str:
    return BLANK if math.isnan(value) else f"{value:z.4g}".replace("inf", "∞")


def p_value(value: float) -> str:
    if math.isnan(value):
        return BLANK
    if value < 0.001:
        return "<0.001"
    return ">0.99" if value > 0.99 else f"{value:.3f}"


def stated_p(value: float) -> str:
    """For a sentence: p = 0.032, or p < 0.001."""
    text = p_value(value)
    return f"p {text[0]} {text[1:]}" if text[0] in "<>" else f"p = {text}"


class Column(NamedTuple):
    title: str
    show: Show
    meaning: str


STATISTICS = {
    "r_min": Column("r_min", percent, "The worst period's return"),
    "r_av": Column("r_av", percent, "The mean return"),
    "r_med": Column("r_med", percent, "The median return"),
    "r_max": Column("r_max", percent, "The best period's return"),
    "std": Column("std", fraction, "The root mean square deviation from the mean floor, per period"),
    "s_std": Column("s-std", fraction, "The same, of shortfalls only"),
    "mad": Column("MAD", fraction, "The mean absolute deviation from the mean floor, per period"),
    "s_mad": Column("s-MAD", fraction, "The same, of shortfalls only"),
    "d_dev": Column("D-DEV", fraction, "The largest shortfall below the mean floor"),
    "cumulative": Column("Cumulative", percent, "The return over the whole run, net of costs"),
    "annual_return": Column(
        "Annual return", percent, "The yearly rate that compounds to the cumulative return"
    ),
    "volatility": Column("Volatility", percent, "The standard deviation, annualised"),
    "sharpe": Column(
        "Sharpe", ratio, "The mean return above the risk-free rate over its deviation, annualised"
    ),
    "sortino": Column("Sortino", ratio, "As Sharpe, counting only shortfalls as risk"),
    "max_drawdown": Column("Max drawdown", percent, "The largest fall from a peak"),
    "var": Column("VaR 5%", percent, "The return that the worst 5% of periods did not exceed"),
    "cvar": Column("CVaR 5%", percent, "The mean return of the worst 5% of periods"),
    "turnover": Column("Turnover", whole_percent, "Purchases plus sales a year, the first purchase included"),
    "cost": Column("Costs", percent, "Trading costs a year, those of the first purchase included"),
    "ongoing_turnover": Column(
        "Turnover",
        whole_percent,
        "Purchases plus sales a year after the first purchase, as a share of wealth",
    ),
    "ongoing_cost": Column(
        "Costs", percent, "Trading costs after the first purchase, and all fees, as a share of wealth a year"
    ),
    "beta": Column("Beta", ratio, "How much it moves when the index moves by 1"),
    "tracking_error": Column(
        "Tracking error", percent, "The deviation of the return less the index's, annualised"
    ),
    "information_ratio": Column(
        "Info. ratio", ratio, "The mean return above the index over the tracking error, annualised"
    ),
    "alpha": Column(
        "Alpha", percent, "The yearly return above the risk-free rate that beta does not explain"
    ),
    "gross_exposure": Column("Gross exposure", whole_percent, "Longs plus shorts over wealth, on average"),
    "net_exposure": Column("Net exposure", whole_percent, "Longs less shorts over wealth, on average"),
    "long_contribution": Column("From longs", percent, "The long side's part of the annual return"),
    "short_contribution": Column("From shorts", percent, "The short side's part of the annual return"),
    "money_weighted_return": Column(
        "Saver's return", percent, "The yearly return on the money that was paid in and taken out (XIRR)"
    ),
    "real_return": Column("Real return", percent, "The annual return after inflation"),
}


def cell(column: str, value: object, *, in_percent: bool = False) -> str:
    """A value of any table, by its type and its column's name."""
    if not isinstance(value, float):
        return str(value).removesuffix(" 00:00:00")
    if column in STATISTICS:
        return STATISTICS[column].show(value)
    return percent(value) if in_percent else significant(value)


def day(date: pd.Timestamp) -> str:
    """For a sentence, where a line could break at the hyphens of 2020-03-23."""
    return f"{date.day} {date.month_name()} {date.year}"


def span(dates: "pd.Index[Any]", period: str) -> str:
    return f"{count(len(dates), period)}, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"


def labelled(title: str, *, simulated: bool) -> str:
    """Every title says so when the data are simulated."""
    return f"{SIMULATED} · {title}" if simulated else title


def title_on_data(title: str, data: str, *, simulated: bool) -> str:
    return labelled(f"{title} on {data}", simulated=simulated)


def run_title(title: str, data: DataInfo) -> str:
    return title_on_data(title, data.name, simulated=data.simulated)
