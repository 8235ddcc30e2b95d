"""How much money a strategy can take: what a sweep over capital does to its return and its lead."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis.leads import TRIVIAL_LEAD, lead_of
from backtester.analysis.luck import luck_of
from backtester.analysis.matches import Match, side_of_ledger
from backtester.analysis.statistics import is_ruined
from backtester.record import Record, StrategyInfo

_STATISTICS = ("annual_return", "sharpe", "cost", "gross_exposure")
# Between capitals that are further apart than this many times, a line tells too little.
_NEAR = 10
_FIGURES = ("capital", *_STATISTICS, "unfilled", "lead")


class Crossing(NamedTuple):
    """The lead is there at the capital `last`, and gone at `first`. If they are near, it ends `about`."""

    last: float
    first: float
    about: float | None


def capacity_table(record: Record) -> pd.DataFrame:
    """A row for each strategy and capital, from small to large. It is empty without such a sweep."""
    if "capacity" not in record.derived:
        rows = [
            {"strategy": name, **_figures(record, label), "label": label}
            for name, labels in _series(record).items()
            for label in labels
        ]
        table = pd.DataFrame(rows, columns=["strategy", *_FIGURES, "label"])
        kinds = {"strategy": "str", "label": "str"} | dict.fromkeys(_FIGURES, "float")
        record.derived["capacity"] = table.astype(kinds)
    found: pd.DataFrame = record.derived["capacity"]
    return found


def has_lead(series: pd.DataFrame) -> bool:
    """At its least capital. `series` has one strategy's rows of the table."""
    return bool(series["lead"].iloc[0] > TRIVIAL_LEAD)


def crossing_of(series: pd.DataFrame) -> Crossing | None:
    """Where a lead first ends, if it does."""
    capitals, leads = series["capital"].to_numpy(), series["lead"].to_numpy()
    gone = np.flatnonzero(~(leads > 0))
    if not has_lead(series) or not gone.size:
        return None
    pair = slice(gone[0] - 1, gone[0] + 1)
    (last, first), (before, after) = capitals[pair].tolist(), leads[pair].tolist()
    if np.isnan(after) or first > _NEAR * last:
        return Crossing(last=last, first=first, about=None)
    # Impact grows with the root of the capital, so the line is drawn on that scale.
    root = last**0.5 + (first**0.5 - last**0.5) * before / (before - after)
    return Crossing(last=last, first=first, about=root**2)


def _series(record: Record) -> dict[str, list[str]]:
    """The labels that differ in capital alone, by the name that they share."""
    setting = record.info.setting
    series: dict[str, list[str]] = {}
    for own in record.info.strategies:
        feels_size = setting(own.label, "impact") or setting(own.label, "max_participation")
        if feels_size and "capital" in own.varied and own.error is None:
            series.setdefault(_name(own), []).append(own.label)
    return {
        name: sorted(labels, key=lambda label: setting(label, "capital"))
        for name, labels in series.items()
        if len(labels) > 1
    }


def _name(strategy: StrategyInfo) -> str:
    """Its label, less the capital."""
    part = f"capital={strategy.varied['capital']}"
    name = strategy.label
    for spelling in (f" [{part}]", f"{part}, ", f", {part}"):
        name = name.replace(spelling, "")
    return name


def _figures(record: Record, label: str) -> dict[str, float]:
    return {
        "capital": record.info.setting(label, "capital"),
        **{name: record.stats[name][label] for name in _STATISTICS},
        "unfilled": record.unfilled[label],
        "lead": _lead(record, label),
    }


def _lead(record: Record, label: str) -> float:
    """In Sharpe ratio, as the verdict measures it. It is blank after ruin, and where none can be measured."""
    match, periods = luck_of(record).matches[label], record.calendar.periods_per_year
    control = record.control_of(label)
    if control.label == label or is_ruined(match.own.returns) or not match.can_be_tested:
        return np.nan
    lead = lead_of(match, periods)
    script = record.control_script(label)
    if script is None or not script.terms.needs_volume:
        return lead
    # A control that is one of the run's strategies suffers from size too, which must not make a lead.
    unhindered = script._replace(terms=script.terms.at_no_size()).replay()
    rival = side_of_ledger(unhindered, record.like_cash, record.risk_free)
    return min(lead, lead_of(Match(match.own, rival, match.hedged), periods))
