"""The summary of several markets in a terminal."""

import math

import pandas as pd
from rich.console import RenderableType
from rich.text import Text

from backtester.analysis import ROUNDING
from backtester.record import MarketRuns
from backtester.report import formats, terminal
from backtester.report.markets import tables, words
from backtester.report.markets.findings import HOLDS, UNTESTED, WITHHELD, WORSE
from backtester.settings import in_keywords

_MOST_STRATEGIES = 30
# In characters. A longer label wraps.
_LABEL_WIDTH, _FIGURE_WIDTH, _TOTALS_WIDTH = 32, 8, 29
_ANSWERS = {HOLDS: "yes", WORSE: WORSE, WITHHELD: WITHHELD, UNTESTED: formats.BLANK}


def markets_summary(runs: MarketRuns) -> list[RenderableType]:
    listed = pd.DataFrame(
        {
            "#": range(1, len(runs.records) + 1),
            "Market": [words.market_name(runs, market) for market in runs.records],
            "Assets": [record.market.prices.shape[1] for record in runs.records.values()],
            "Out of sample": [tables.span_of(record) for record in runs.records.values()],
        }
    )
    parts: list[RenderableType] = [Text(words.title_of(runs), style="bold"), terminal.table(listed)]
    for measure in tables.SHOWN:
        parts += [Text(), Text(measure.title, style="bold"), *_measure(runs, measure)]
    verdict = words.verdict_across(runs)
    parts += [Text(), Text(f"Verdict: {verdict.headline}", style="bold")]
    return parts + [Text(text) for text in (verdict.risk, " ".join(verdict.evidence)) if text]


def markets_text(runs: MarketRuns) -> str:
    failures = [Text(f"Failed: {in_keywords(line)}") for line in runs.failures]
    return terminal.printed(*markets_summary(runs), *failures)


def _measure(runs: MarketRuns, measure: tables.Measure) -> list[RenderableType]:
    values = tables.by_market(runs, measure).head(_MOST_STRATEGIES)
    totals = tables.totals(runs, measure)
    notes = []
    if len(values) < len(totals):
        notes.append(f"These are the best {len(values)} of {len(totals):,} strategies; summary.csv has all.")

    longest_label = max(map(len, values.index))
    room = terminal.WIDTH - _TOTALS_WIDTH - min(longest_label, _LABEL_WIDTH)
    numbers = [f"#{number}" for number in range(1, values.shape[1] + 1)]
    if _FIGURE_WIDTH * len(numbers) > room:
        signs = values.map(lambda value: _sign(value, measure))
        frame = pd.DataFrame({f"#1 to {numbers[-1]}": signs.agg("".join, axis=1)})
        notes.append("By market: + better than the control, - worse. leads.csv has the figures.")
    elif sum(max(_FIGURE_WIDTH, len(market) + 3) for market in values.columns) > room:
        frame = values.set_axis(numbers, axis=1)
    else:
        frame = values.rename(columns=lambda market: f" {market}")  # so that none is taken for a total

    shows = dict.fromkeys(frame.select_dtypes("number").columns, measure.show)
    shows |= {"Mean": measure.show, "Rank": tables.rank}
    frame = frame.assign(Mean=totals["Mean"], Wins=totals["Wins"], Rank=totals["Mean rank"])
    if "Finding" in totals:
        frame["Holds"] = totals["Finding"].map(_ANSWERS).fillna("no")
    return [terminal.table(frame.rename_axis("Strategy").reset_index(), shows), *map(Text, notes)]


def _sign(value: float, measure: tables.Measure) -> str:
    if math.isnan(value):
        return "."
    if abs(value - measure.level) <= ROUNDING:
        return "="
    return "+" if measure.better * (value - measure.level) > 0 else "-"
