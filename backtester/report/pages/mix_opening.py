"""How the report of a run of mixes opens: with the comparison, in words that a client would use."""

from dataclasses import dataclass

import pandas as pd

from backtester.analysis import calendar_years
from backtester.record import INDEX, Record
from backtester.report import comparisons, facts, formats
from backtester.report.lineup import Lineup
from backtester.report.pages.markup import Grid

_MOST_LISTED = 12
_ROUND_SUM = 10_000.0


@dataclass(frozen=True)
class MixOpening:
    """`start` is the sum of money whose growth is shown."""

    headline: list[str]
    grid: Grid
    notes: list[str]
    start: float
    terms: dict[str, str]


def mix_opening(record: Record, lineup: Lineup, marks: dict[str, str]) -> MixOpening:
    returns = lineup.first(_MOST_LISTED)
    stats = record.stats.loc[returns.columns]
    start = _start(record)
    became = f"{start:,.0f} became"
    columns = {became: start * (1 + stats["cumulative"])}
    # A few months' gain says little of a year's.
    if record.calendar.years >= 1:
        columns["Return a year"] = stats["annual_return"]
    else:
        columns["Return"] = stats["cumulative"]
    columns["Worst fall"] = stats["max_drawdown"]
    years = calendar_years(returns, record.calendar)
    whole_years = years[~years.index.str.endswith("*")]
    if len(whole_years) > 1:
        columns["Worst calendar year"] = whole_years.min(skipna=False)
        columns["Best calendar year"] = whole_years.max(skipna=False)
    columns["Volatility"] = stats["volatility"]
    shows: dict[str, formats.Show] = dict.fromkeys(columns, formats.short_percent)
    shows[became] = formats.money
    return MixOpening(
        headline=_headline(record, start, marks),
        grid=Grid.of(pd.DataFrame(columns).rename_axis(lineup.noun).reset_index(), shows, marks=marks),
        notes=_notes(record, list(returns.columns), marks),
        start=start,
        terms=facts.terms_of_trading(record),
    )


def _start(record: Record) -> float:
    capitals = {float(record.info.setting(label, "capital")) for label in record.labels}
    return capitals.pop() if len(capitals) == 1 else _ROUND_SUM


def _headline(record: Record, start: float, marks: dict[str, str]) -> list[str]:
    """Lower costs are not a choice, so a variant that only assumes them wins nothing."""
    stats = record.stats.drop([INDEX, *(label for label in marks if marks[label] == comparisons.LOW_COST)])
    richest, steadiest = stats["cumulative"].idxmax(), stats["max_drawdown"].idxmax()
    growth = f"{start:,.0f} became {formats.money(start * (1 + stats['cumulative'][richest]))}"

    falls = (-stats["max_drawdown"]).map(formats.short_percent)
    on_the_way = f"Its worst fall on the way was {falls[richest]}"
    if len(stats) == 1:
        return [f"With {richest}, {growth}.", f"{on_the_way}."]
    first = f"Of the mixes, {richest} ended highest: {growth}."
    if falls[richest] == falls[steadiest]:
        return [first, f"{on_the_way}, and none of the others fell less."]
    return [first, f"{on_the_way}. {steadiest} fell least: {falls[steadiest]}."]


def _notes(record: Record, listed: list[str], marks: dict[str, str]) -> list[str]:
    notes = ["The worst fall is from a peak to the low that followed. Volatility is a usual year's swing."]
    if INDEX in listed:
        notes.append(f"The index is {record.info.data.index}.")
    if len(record.labels) > _MOST_LISTED:
        notes.append(
            f"These {_MOST_LISTED} of the {len(record.labels):,} earned most for their risk. "
            "The appendix has all."
        )
    notes.append(comparisons.marks_in_words({label: marks[label] for label in listed if label in marks}))
    return notes
