"""The summary of several markets as a page, and as tables for a paper."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from backtester.analysis import luck_of
from backtester.record import ADDED_CONTROL, MarketRuns, Record
from backtester.report import facts
from backtester.report.exports.tables import write_table
from backtester.report.markets import tables, words
from backtester.report.markets.findings import summary_of_markets
from backtester.report.pages.markup import render
from backtester.report.verdict.findings import verdict_of

# The distance from the control that gets the deepest shade. It is fixed, so that noise stays pale.
_DEEPEST = {"sharpe": 0.6, "risk": 0.5, "return": 0.12}
# In characters. If the markets' names need more room across a table, they stand upright.
_FIGURE_WIDTH, _ROOM = 7, 60
_SETTINGS = ("Looking back", "Rebalancing", "Trading costs", "Risk-free rate")


class _Cell(NamedTuple):
    """`shade` runs from -1 for far worse than the control to 1. `clear` is the market's own test."""

    text: str
    number: float | None
    shade: float = 0.0
    clear: bool = False
    suspect: bool = False


def write_markets_report(runs: MarketRuns, path: Path, linked: Collection[str]) -> None:
    """`linked` are the markets that have a report."""
    summary = summary_of_markets(runs)
    withheld = [
        f"{label}: {found.why}."
        for findings in summary.findings.values()
        for label, found in findings.items()
        if found.reasons
    ]
    page = render(
        "markets.html",
        title=words.title_of(runs),
        runs=runs,
        verdict=words.verdict_across(runs),
        markets=[_market(runs, market, linked) for market in runs.records],
        sections=[_section(runs, measure) for measure in tables.SHOWN],
        crowded=sum(max(_FIGURE_WIDTH, len(market)) for market in runs.records) > _ROOM,
        has_suspects=summary.leads["suspect"].any(),
        withheld=withheld,
        warnings=words.market_warnings(runs),
    )
    path.write_bytes(page.encode())


def _market(runs: MarketRuns, market: str, linked: Collection[str]) -> dict[str, Any]:
    record = runs.records[market]
    told = facts.facts(record)
    return {
        "label": market,
        "link": f"{runs.folders[market]}/report.html" if market in linked else "",
        "simulated": record.info.data.simulated,
        "facts": {
            "Assets": record.market.prices.shape[1],
            "Out of sample": tables.span_of(record),
            **{name: told.get(name, "") for name in _SETTINGS},
            "Control": _control(record),
            "Its own verdict": verdict_of(record).finding,
        },
    }


def _control(record: Record) -> str:
    return str(record.info.settings.get("control") or "equal weight").removesuffix(ADDED_CONTROL)


def _section(runs: MarketRuns, measure: tables.Measure) -> dict[str, Any]:
    values, totals = tables.by_market(runs, measure), tables.totals(runs, measure)
    shows = tables.shows_of_totals(measure)
    wins = summary_of_markets(runs).table[f"{measure.name}_wins"]
    rows = []
    for label in values.index:
        cells = [
            _figure(runs.records[market], label, measure, values[market][label]) for market in runs.records
        ]
        for name, value in totals.loc[label].to_dict().items():
            number = wins[label] if name == "Wins" else value
            cells.append(_Cell(text=shows.get(str(name), str)(value), number=_sort_key(number)))
        rows.append((label, cells))
    return {"measure": measure, "totals": list(totals.columns), "rows": rows}


def _figure(record: Record, label: str, measure: tables.Measure, value: float) -> _Cell:
    if label in record.failures:
        return _Cell(text="failed", number=None)
    if math.isnan(value):
        return _Cell(text=measure.show(value), number=None)
    if record.stats["cumulative"][label] <= -1:
        return _Cell(text="ruined", number=None, shade=-1.0)
    distance = measure.better * (value - measure.level) / _DEEPEST[measure.name]
    return _Cell(
        text=measure.show(value),
        number=value,
        shade=round(max(-1.0, min(1.0, distance)), 2),
        clear=_passes_alone(record, label, measure),
        suspect=label in luck_of(record).suspects,
    )


def _passes_alone(record: Record, label: str, measure: tables.Measure) -> bool:
    luck = luck_of(record)
    if measure.name == "sharpe":
        return bool(luck.against_control["beats_control"][label])
    return measure.name == "risk" and bool(luck.against_controls_risk["lowers_risk"][label])


def _sort_key(value: Any) -> float | None:
    return None if isinstance(value, str) or math.isnan(value) else float(value)


def export_summary(runs: MarketRuns, folder: Path) -> None:
    folder.mkdir()
    for measure in tables.SHOWN:
        values = tables.by_market(runs, measure)
        values = values.rename(columns=lambda market: words.market_name(runs, market))
        totals, shows = tables.totals(runs, measure), tables.shows_of_totals(measure)
        total_texts = {name: totals[name].map(shows.get(name, str)) for name in totals.columns}
        wins = summary_of_markets(runs).table[f"{measure.name}_wins"]  # a spreadsheet reads 3/4 as a date
        write_table(
            folder / f"summary_{measure.name}",
            pd.concat([values, totals.assign(Wins=wins)], axis=1),
            pd.concat([values.map(measure.show), pd.DataFrame(total_texts)], axis=1),
            caption=f"{measure.title}: {words.subject_of(runs)}",
            simulated=runs.all_simulated,
            note=measure.meaning,
        )
