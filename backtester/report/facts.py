"""What was tested, in words."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from backtester.analysis import annualised
from backtester.arrays import growth_of_one
from backtester.dates import period_name, tolerated_silence
from backtester.errors import listing
from backtester.plugins import as_text
from backtester.record import Record
from backtester.report import formats
from backtester.settings import NEVER, NO_WINDOW, OWN_DATES, BacktestSettings, Span, flag

_STATUSES = {
    "optimal": "solved to a proven optimum",
    "relaxed": "solved without the floor on the mean",
    "given": "set by rule",
    "adjusted": "moved within the limits",
    "hold": "with no need to trade",
    "held": "skipped, as no portfolio met the limits",
    "cash": "sent to cash, as no portfolio met the limits",
    "time_limit": "stopped at the time limit",
    "size_limit": "stopped at the size limit",
    "unproven": "solved without a proof",
}
_SCHEDULES = {NEVER: "bought once and held", OWN_DATES: "on the dates of the table of weights"}
_STATED = ("window", "expanding", "rebalance", "cost_bps", "groups")


def facts(record: Record) -> dict[str, str]:
    info, period = record.info, period_name(record.calendar.periods_per_year)

    def values(show: Callable[..., str], *names: str) -> str:
        """Each distinct way in which the strategies set these."""
        ran = record.returns.columns[:-1]
        texts = (show(*(info.setting(label, name) for name in names)) for label in ran)
        return " or ".join(filter(None, dict.fromkeys(texts)))

    def length(span: Any) -> str:
        return Span.parse(span).in_words(period) if str(span)[0].isdigit() else str(span)

    def schedule(step: Any) -> str:
        return _SCHEDULES.get(step) or f"every {length(step).removeprefix('1 ')}"

    def past(window: Any, expanding: bool) -> str:
        return "" if window == NO_WINDOW else f"{length(window)}{' at first, then growing' * expanding}"

    varied = {name for own in info.strategies for name in own.settings}
    defaults = BacktestSettings().model_dump(mode="json")
    defaults["max_gap"] = tolerated_silence(pd.DatetimeIndex(record.market.prices.index))
    others = [
        flag(name) + ("" if (text := values(setting_text, name)) == "true" else f" {text}")
        for name, default in defaults.items()
        if name not in _STATED and (info.settings.get(name, default) != default or name in varied)
    ]
    listed = {
        "Data": f"{info.data.name}: {info.data.summary}",
        "Out of sample": out_of_sample(record),
        "Index": info.data.index,
        "Risk-free rate": risk_free_rate(record),
        "Rebalancing": values(schedule, "rebalance"),
        "Looking back": values(past, "window", "expanding"),
        "Trading costs": values(_costs, "cost_bps"),
        "Other settings": ", ".join(others),
        "Decisions": decisions(record),
    }
    return {name: fact for name, fact in listed.items() if fact}


def _costs(bps: float | Mapping[str, float]) -> str:
    if not isinstance(bps, Mapping):
        return f"{bps / 100:g}% of each trade" if bps else "none"
    rates = {str(asset): f"{rate / 100:g}%" for asset, rate in bps.items()}
    rest = rates.pop("*", "0%")
    return f"{listing(f'{rate} in {asset}' for asset, rate in rates.items())}, and otherwise {rest}"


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
    sweeps = {
        family: " ".join(f"Tried with {name} {', '.join(values)}." for name, values in tried.items())
        for family, (_, tried) in families.items()
    }
    shared = len(sweeps) > 1 and len(set(sweeps.values())) == 1
    told = {
        family: about if shared else f"{about} {sweeps[family]}" for family, (about, _) in families.items()
    }
    told |= {"Each": next(iter(sweeps.values()))} if shared else {}
    return {family: text.strip() for family, text in told.items() if text.strip()}
