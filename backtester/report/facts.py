"""What was tested, in words."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from backtester.analysis.statistics import annualised
from backtester.arrays import growth_of_one
from backtester.dates.frequency import period_name, tolerated_silence
from backtester.errors import count
from backtester.plugins.spec import as_text
from backtester.record import Record
from backtester.report import formats
from backtester.settings import BacktestSettings
from backtester.settings.spelling import flag

_STATUSES = {
    "optimal": "solved to a proven optimum",
    "relaxed": "solved without the floor on the mean",
    "given": "set by the strategy's own rule",
    "adjusted": "moved within the limits",
    "hold": "with no need to trade",
    "held": "skipped, as no portfolio met the limits",
    "cash": "sent to cash, as no portfolio met the limits",
    "time_limit": "stopped at the time limit",
    "size_limit": "stopped at the size limit",
    "unproven": "solved without a proof",
}
_UNITS = {"d": "day", "w": "week", "m": "month", "y": "year"}
_STATED = ("window", "rebalance", "cost_bps", "groups")


def facts(record: Record) -> dict[str, str]:
    info, period = record.info, period_name(record.calendar.periods_per_year)

    def values(name: str, show: Callable[[Any], str]) -> str:
        return " or ".join(
            dict.fromkeys(show(info.setting(label, name)) for label in record.returns.columns[:-1])
        )

    def length(span: Any) -> str:
        found = re.fullmatch(r"(\d+)([dwmy]?)", str(span))
        return count(int(found[1]), _UNITS.get(found[2], period)) if found else str(span)

    def schedule(step: Any) -> str:
        if step == "never":
            return "bought once and held"
        return f"every {length(step).removeprefix('1 ')}"

    varied = {name for own in info.strategies for name in own.settings}
    defaults = BacktestSettings().model_dump(mode="json")
    defaults["max_gap"] = tolerated_silence(pd.DatetimeIndex(record.market.prices.index))
    others = [
        f"{flag(name)} {values(name, setting_text)}".removesuffix(" true")
        for name, default in defaults.items()
        if name not in _STATED and (info.settings.get(name, default) != default or name in varied)
    ]
    listed = {
        "Data": f"{info.data.name}: {info.data.summary}",
        "Out of sample": out_of_sample(record),
        "Index": info.data.index,
        "Risk-free rate": risk_free_rate(record),
        "Rebalancing": f"{values('rebalance', schedule)}, looking back {values('window', length)}",
        "Trading costs": f"{values('cost_bps', setting_text)} basis points of what is traded",
        "Other settings": ", ".join(others),
        "Decisions": decisions(record),
    }
    return {name: fact for name, fact in listed.items() if fact}


def setting_text(value: Any) -> str:
    return as_text(value).removesuffix(".0")


def out_of_sample(record: Record) -> str:
    return formats.span(record.returns.index, period_name(record.calendar.periods_per_year))


def risk_free_rate(record: Record) -> str:
    given = record.info.settings["risk_free"]
    if not isinstance(given, str):
        return f"{given:.2%} a year"
    mean = float(annualised(growth_of_one(record.risk_free)[-1], record.calendar.years))
    return f"{mean:.2%} a year on average ({given})"


def decisions(record: Record) -> str:
    counts = record.windows["status"].value_counts()
    return "; ".join(f"{number:,} {_STATUSES.get(str(status), status)}" for status, number in counts.items())


def descriptions(record: Record) -> dict[str, str]:
    """What each strategy is. A sweep's variants are told once, with the values that were tried."""
    families: dict[str, tuple[str, dict[str, dict[str, None]]]] = {}
    for own in record.info.strategies:
        about = own.description or (own.spec if own.spec != own.family else "")
        _, tried = families.setdefault(own.family, (about, {}))
        for name, value in own.varied.items():
            tried.setdefault(name, {})[value] = None
    told = {
        family: about + "".join(f" Tried with {name} {', '.join(values)}." for name, values in tried.items())
        for family, (about, tried) in families.items()
    }
    return {family: text.strip() for family, text in told.items() if text}
