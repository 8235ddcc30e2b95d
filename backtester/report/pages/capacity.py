"""The report's section on capacity: net return and Sharpe ratio against capital."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from backtester.analysis import crossing_of, performance
from backtester.record import Record
from backtester.report import formats
from backtester.report.capacity import capacity_sentences, capacity_series, falls_behind, in_words
from backtester.report.lineup import LEADERS, MOST_CHARTED
from backtester.report.pages import charts
from backtester.report.pages.colours import COLOURS, SOFT
from backtester.report.pages.markup import Grid

_COLUMNS = {
    "capital": formats.Column(
        "Capital", in_words, "The money at the start. It grows and shrinks with the returns"
    ),
    **{name: formats.STATISTICS[name] for name in ("annual_return", "sharpe")},
    "lead": formats.Column(
        "Lead", formats.ratio, "The Sharpe ratio above the control's, as the verdict tests it"
    ),
    **{name: formats.STATISTICS[name] for name in ("cost", "gross_exposure")},
    "unfilled": formats.Column(
        "Unfilled",
        formats.short_percent,
        "The orders that waited for volume on an average row, over wealth",
    ),
}
# With more capitals than this, their names would run into each other on the axis.
_MOST_TICKS = 7


@dataclass(frozen=True, kw_only=True)
class CapacitySection:
    sentences: list[str]
    grid: Grid
    figures: dict[str, Any]


def capacity_section(record: Record) -> CapacitySection | None:
    """None unless capital was swept with impact or a participation limit."""
    series = capacity_series(record)
    if not series:
        return None
    leaders = dict(list(series.items())[:LEADERS])
    table = pd.concat(list(series.values())[:MOST_CHARTED])[["strategy", *_COLUMNS]]
    titles = {name: column.title for name, column in _COLUMNS.items()}
    return CapacitySection(
        sentences=capacity_sentences(record, LEADERS),
        grid=Grid.of(
            table.rename(columns={"strategy": "Strategy", **titles}),
            show={column.title: column.show for column in _COLUMNS.values()},
            meanings={column.title: column.meaning for column in _COLUMNS.values()},
        ),
        figures={
            "capacity-return": _chart(record, leaders, "annual_return", ".1~%"),
            "capacity-sharpe": _chart(record, leaders, "sharpe", ".2~f"),
        },
    )


def _chart(record: Record, series: dict[str, pd.DataFrame], statistic: str, style: str) -> Any:
    """A band of its colour marks where each lead is gone."""
    lines = [
        go.Scatter(
            x=own["capital"].tolist(),
            y=own[statistic].tolist(),
            name=charts.text(name),
            mode="lines+markers",
            line_color=colour,
            marker={"symbol": [_marker(unfilled) for unfilled in own["unfilled"]], "size": 9},
            text=[in_words(capital) for capital in own["capital"]],
            hovertemplate=f"%{{text}}: %{{y:{style}}}",
        )
        for (name, own), colour in zip(series.items(), COLOURS, strict=False)
    ]
    capitals = sorted({capital for own in series.values() for capital in own["capital"]})
    ticks = capitals[:: 1 + (len(capitals) - 1) // _MOST_TICKS]
    chart = charts.figure(
        [*lines, _control_line(record, series, statistic, style)],
        xaxis={"type": "log", "tickvals": ticks, "ticktext": [in_words(tick) for tick in ticks]},
        yaxis={"tickformat": style},
        showlegend=True,
    )
    for own, colour in zip(series.values(), COLOURS, strict=False):
        if crossing := crossing_of(own):
            chart.add_vrect(x0=crossing.last, x1=crossing.first, fillcolor=colour, opacity=0.1, line_width=0)
    return chart


def _marker(unfilled: float) -> str:
    return "circle-open" if falls_behind(unfilled) else "circle"


def _control_line(record: Record, series: dict[str, pd.DataFrame], statistic: str, style: str) -> Any:
    """That of the best strategy."""
    name, best = next(iter(series.items()))
    figures = [
        performance(record.controls[label].to_numpy(), record.calendar, record.risk_free)[statistic]
        for label in best["label"]
    ]
    return go.Scatter(
        x=best["capital"].tolist(),
        y=figures,
        name="control" if len(series) == 1 else charts.text(f"control of {name}"),
        mode="lines",
        line={"color": SOFT, "width": 1.5, "dash": "dash"},
        hovertemplate=f"%{{y:{style}}}",
    )
