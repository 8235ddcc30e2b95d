"""What was tested, in words."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from backtester.analysis import annualised
from backtester.arrays import growth_of_one
from backtester.dates import period_name, tolerated_silence
from backtester.errors import count, listing
from backtester.record import INDEX, Record
from backtester.report import formats
from backtester.report.flags import as_flags
from backtester.settings import EVERY, NEVER, NO_WINDOW, OWN_DATES, RATES, BacktestSettings, Span, flag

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
_SCHEDULES = {
    NEVER: "bought once and held",
    OWN_DATES: "on the dates of the table of weights",
}
# These are told in words, and the other settings as flags.
_IN_WORDS = ("window", "expanding", "rebalance", "band", "relative_band", "cost_bps", "groups", "exposures")
_NO_BAND = "at every rebalance"
_NO_EXPOSURES = "unlimited"
_RATE_UNITS = {
    "fraction": "fractions a year",
    "percent": "per cent a year",
    "period-fraction": "fractions earned over each period",
    "period-percent": "per cent earned over each period",
}


def facts(record: Record) -> dict[str, str]:
    info = record.info
    period = period_name(record.calendar.periods_per_year)
    listed = {
        "Data": f"{info.data.name}: {info.data.summary}",
        "Assets": _chosen_assets(info.settings),
        "Currency": _currency(record),
        "Dividends": "" if record.market.share_prices is None else "added to the prices, and reinvested",
        "Out of sample": out_of_sample(record),
        "Test start": _test_start(info.settings),
        "Index": info.data.index,
        "Index weights": _index_weights(record),
        "Forecasts": _dated_table(record.market.expected),
        "Risk-free rate": risk_free_rate(record),
        "Rates read as": _RATE_UNITS.get(info.settings.get("rate_unit", "")),
        "Rebalancing": _each_way(record, partial(_schedule, period), "rebalance"),
        "Trades": _bands(record),
        "Looking back": _each_way(record, partial(_window, period), "window", "expanding"),
        "Trading costs": _each_way(record, _costs_with_impact, "cost_bps", "impact"),
        "Exposures": _exposures(record),
        "Other settings": ", ".join(_other_settings(record)),
        "Decisions": decisions(record),
    }
    return {name: fact for name, fact in listed.items() if fact}


def terms_of_trading(record: Record) -> dict[str, str]:
    """The facts that the holder of a mix would ask for."""
    told = facts(record)
    terms = {name: fact for name, fact in told.items() if name in ("Rebalancing", "Trades", "Trading costs")}
    charges = {
        "Fee": ("fee", lambda fee: f"{100 * fee:g}% a year"),
        "Fee per order": ("fixed_fee", lambda fee: f"{fee:g}"),
        "Slippage": ("slippage_bps", lambda bps: f"{bps / 100:g}% of the price"),
    }
    for title, (name, describe) in charges.items():
        if any(record.info.setting(label, name) for label in record.labels):
            terms[title] = _each_way(record, describe, name)
    return terms


def _each_way(record: Record, describe: Callable[..., str], *names: str) -> str:
    """Each distinct way in which the strategies set these."""
    texts = []
    for label in record.returns.columns.drop(INDEX):
        values = [record.info.setting(label, name) for name in names]
        texts.append(describe(*values))
    return " or ".join(text for text in dict.fromkeys(texts) if text)


def _currency(record: Record) -> str:
    market = record.market
    foreign = dict.fromkeys(code for code in market.currencies.values() if code != market.currency)
    if not (market.currency and foreign):
        return market.currency
    return f"{market.currency}; prices in {listing(foreign)} are converted at each date's rate, unhedged"


def _chosen_assets(settings: Mapping[str, Any]) -> str:
    parts = []
    if settings.get("assets"):
        parts.append(f"only {listing(settings['assets'])}")
    if settings.get("exclude"):
        parts.append(f"without {listing(settings['exclude'])}")
    return "; ".join(parts)


def _test_start(settings: Mapping[str, Any]) -> str:
    start = settings.get("test_start")
    return f"{start}; earlier rows only feed the windows" if start else ""


def _dated_table(table: pd.DataFrame | None) -> str:
    if table is None:
        return ""
    first, last = table.index[[0, -1]]
    return (
        f"{count(table.shape[1], 'asset')} on {count(len(table), 'date')}, {first:%Y-%m-%d} to "
        f"{last:%Y-%m-%d}; each decision takes the last row known"
    )


def _index_weights(record: Record) -> str:
    told = _dated_table(record.market.index_weights)
    return f"{told}, drifted with prices" if record.info.settings.get("index_drift") else told


def _exposures(record: Record) -> str:
    told = _each_way(record, _exposure_ranges, "exposures")
    return "" if told == _NO_EXPOSURES else told


def _exposure_ranges(exposures: Mapping[str, Any] | None) -> str:
    ranges = []
    for name, (lower, upper) in (exposures or {}).items():
        if lower is not None and upper is not None:
            ranges.append(f"{name} of {lower:g}" if lower == upper else f"{name} from {lower:g} to {upper:g}")
        elif lower is not None:
            ranges.append(f"{name} of at least {lower:g}")
        elif upper is not None:
            ranges.append(f"{name} of at most {upper:g}")
    return ", ".join(ranges) or _NO_EXPOSURES


def _bands(record: Record) -> str:
    told = _each_way(record, _band, "band", "relative_band")
    return "" if told == _NO_BAND else told


def _band(band: float | Mapping[str, float] | None, relative_band: float | None) -> str:
    distances = []
    if isinstance(band, Mapping):
        distances.append(f"its own band ({_by_asset(band, per_cent=100)} of wealth)")
    elif band is not None:
        distances.append(f"{100 * band:g}% of wealth")
    if relative_band is not None:
        distances.append(f"{100 * relative_band:g}% of its target")
    if not distances:
        return _NO_BAND
    return f"only when a weight is off by more than {' or '.join(distances)}"


def _length(period: str, span: Any) -> str:
    return Span.parse(span).in_words(period) if str(span)[0].isdigit() else str(span)


def _schedule(period: str, step: Any) -> str:
    if step in _SCHEDULES:
        return _SCHEDULES[step]
    if str(step).endswith("-start"):
        return f"at the first close of every {step.removesuffix('-start')}"
    return f"every {_length(period, step).removeprefix('1 ')}"


def _window(period: str, window: Any, expanding: bool) -> str:
    if window == NO_WINDOW:
        return ""
    if expanding:
        return f"{_length(period, window)} at first, then growing"
    return _length(period, window)


def _other_settings(record: Record) -> list[str]:
    """Those that are not at their defaults."""
    info = record.info
    varied = {name for own in info.strategies for name in own.settings}
    defaults = BacktestSettings().model_dump(mode="json")
    defaults["max_gap"] = tolerated_silence(pd.DatetimeIndex(record.market.prices.index))
    told = []
    for name, default in defaults.items():
        changed = info.settings.get(name, default) != default
        if name not in _IN_WORDS and (changed or name in varied):
            told.append(_each_way(record, partial(_setting, name, default), name))
    return told


def _setting(name: str, default: Any, value: Any) -> str:
    if name in RATES and isinstance(value, str):
        # The run keeps a dated rate's name, and not a path that the flag could read.
        return f"a {name.replace('_', ' ')} by date ({value})"
    if value == default and value in (None, {}, []):
        return f"no {flag(name)}"
    return as_flags(name, value)


def _costs_with_impact(bps: float | Mapping[str, float], impact: float) -> str:
    if not impact:
        return _costs(bps)
    return f"{_costs(bps)}, plus market impact" if bps else "market impact alone"


def _costs(bps: float | Mapping[str, float]) -> str:
    if not isinstance(bps, Mapping):
        return f"{bps / 100:g}% of each trade" if bps else "none"
    return _by_asset(bps, per_cent=0.01)


def _by_asset(values: Mapping[str, float], *, per_cent: float) -> str:
    """`per_cent` is how many per cent a value of 1 is."""
    texts = {str(asset): f"{value * per_cent:g}%" for asset, value in values.items()}
    rest = texts.pop(EVERY, "0%")
    return f"{listing(f'{text} in {asset}' for asset, text in texts.items())}, and otherwise {rest}"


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
    abouts: dict[str, str] = {}
    tried: dict[str, dict[str, list[str]]] = {}
    for own in record.info.strategies:
        spec = own.spec if own.spec != own.family else ""
        abouts.setdefault(own.family, own.description or spec)
        values_by_key = tried.setdefault(own.family, {})
        for key, value in own.varied.items():
            values_by_key.setdefault(key, []).append(value)
    sweeps = {family: _sweep(values_by_key) for family, values_by_key in tried.items()}
    distinct_sweeps = set(sweeps.values())
    if len(sweeps) > 1 and len(distinct_sweeps) == 1:
        told = abouts | {"Each": distinct_sweeps.pop()}
    else:
        told = {family: f"{about} {sweeps[family]}" for family, about in abouts.items()}
    return {family: text.strip() for family, text in told.items() if text.strip()}


def _sweep(values_by_key: Mapping[str, list[str]]) -> str:
    return " ".join(
        f"Tried with {key} {', '.join(dict.fromkeys(values))}." for key, values in values_by_key.items()
    )
