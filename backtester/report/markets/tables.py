"""The summary's tables, for the terminal, the page and the exports to show alike."""

import math
from typing import NamedTuple

import pandas as pd

from backtester.analysis import MEASURES
from backtester.dates import period_name
from backtester.errors import count
from backtester.record import MarketRuns, Record, has_made_up_dates
from backtester.report import facts, formats
from backtester.report.markets.findings import summary_of_markets


class Measure(NamedTuple):
    """A strategy that does just as its control has the value `level`. `better` is the sign of a win."""

    name: str
    title: str
    meaning: str
    show: formats.Show
    level: float = 0.0
    better: int = 1


def _signed(show: formats.Show) -> formats.Show:
    def with_sign(value: float) -> str:
        text = show(value)
        return f"+{text}" if value > 0 and text != show(0.0) else text

    return with_sign


SHOWN = (
    Measure(
        name="sharpe",
        title="Sharpe ratio less the control's",
        meaning="A book that is neutral to the market has its Sharpe ratio once the control is hedged out.",
        show=_signed(formats.ratio),
    ),
    Measure(
        name="risk",
        title="Tail loss over the control's",
        meaning="The mean loss in the worst 5% of periods, per unit invested. Below 1 is safer.",
        show=formats.ratio,
        level=1.0,
        better=-1,
    ),
    Measure(
        name="return",
        title="Annual return less the control's",
        meaning="It is not tested, as more risk alone can raise it.",
        show=_signed(formats.short_percent),
    ),
)


def by_market(runs: MarketRuns, measure: Measure) -> pd.DataFrame:
    """Strategies by markets, best mean rank first."""
    summary = summary_of_markets(runs)
    order = summary.table[f"{measure.name}_rank"].sort_values(kind="stable").index
    wide = summary.leads[MEASURES[measure.name]].unstack("data")
    return wide.reindex(index=order, columns=list(runs.records)).rename_axis(columns=None)


def totals(runs: MarketRuns, measure: Measure) -> pd.DataFrame:
    """The columns that follow those of `by_market`. Only a measure that is tested has the last two."""
    table, name = summary_of_markets(runs).table, measure.name
    columns = {
        "Mean": table[MEASURES[name]],
        "Wins": table[f"{name}_wins"].astype(str) + "/" + table["markets"].astype(str),
        "Mean rank": table[f"{name}_rank"],
    }
    if f"{name}_finding" in table:
        columns |= {"p": table[f"{name}_p_value"], "Finding": table[f"{name}_finding"]}
    return pd.DataFrame(columns).sort_values("Mean rank", kind="stable")


def shows_of_totals(measure: Measure) -> dict[str, formats.Show]:
    return {"Mean": measure.show, "Mean rank": rank, "p": formats.p_value}


def rank(value: float) -> str:
    return formats.BLANK if math.isnan(value) else f"{value:.1f}"


def span_of(record: Record) -> str:
    if has_made_up_dates(record):
        return f"{count(len(record.returns), period_name(record.calendar.periods_per_year))}, undated"
    return facts.out_of_sample(record)
