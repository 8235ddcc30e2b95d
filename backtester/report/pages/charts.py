"""A run's plotly figures."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from backtester.analysis import ranked
from backtester.record import INDEX, DataInfo, Record
from backtester.report.formats import run_title
from backtester.report.lineup import LEADERS, MOST_CHARTED
from backtester.report.pages import lines
from backtester.report.pages.bar_parts import Part, legible_parts, named_parts
from backtester.report.pages.colours import COLOURS, GREY, INK, SOFT


def text(name: object) -> str:
    """Plotly reads some tags in labels."""
    return escape(str(name), quote=False)


def figure(traces: list[Any], **layout: Any) -> Any:
    axis = {"gridcolor": "#e8ebef", "zerolinecolor": GREY, "automargin": True}
    base = {
        "template": "none",
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0},
        "xaxis": axis,
        "yaxis": axis,
        "hoverlabel": {"namelength": -1},
    }
    chart = go.Figure(traces, base).update_layout(**layout)
    # Last, as a title that is given as plain text would replace it.
    return chart.update_layout(xaxis_title_standoff=10, yaxis_title_standoff=10)


def titled(chart: Any, title: str, data: DataInfo | None = None) -> Any:
    return chart.update_layout(title=text(run_title(title, data) if data else title), margin={"t": 50})


def days(dates: "pd.Series[Any] | pd.Index") -> list[str]:
    return list(pd.DatetimeIndex(dates).strftime("%Y-%m-%d"))


def wealth(record: Record, returns: pd.DataFrame | None = None, start: float = 1.0) -> Any:
    """On a log scale, where equal gains look equal, unless a total loss leaves nothing to take the log of.

    `returns` are those to draw, with the index last; by default the best strategies'.
    """
    paths = lines.growth(record, _charted(record, returns), start)
    lowest, highest = float(paths.min().min()), float(paths.max().max())
    axis: dict[str, Any] = {"tickformat": ",.10~r", "type": "linear"}
    # Sums of money need no title, and leave no room for one.
    if start == 1:
        axis["title"] = "Growth of 1"
    if lowest > 0:
        axis |= {"type": "log", "tickvals": lines.log_ticks(lowest, highest)}
    return figure(_lines(record, paths, ",.3f" if start < 100 else ",.0f"), yaxis=axis)


def drawdown(record: Record, returns: pd.DataFrame | None = None) -> Any:
    paths = lines.falls(record, _charted(record, returns))
    return figure(_lines(record, paths, ".1%", thickness=0.7), yaxis={"tickformat": ".0%"})


def _charted(record: Record, returns: pd.DataFrame | None) -> pd.DataFrame:
    return record.returns[[*ranked(record)[:MOST_CHARTED], INDEX]] if returns is None else returns


def _lines(record: Record, paths: pd.DataFrame, style: str, thickness: float = 1.0) -> list[Any]:
    looks = lines.looks(record, list(paths.columns))
    dates = days(paths.index)
    return [
        go.Scatter(
            x=dates,
            y=paths[label].to_numpy(dtype=np.float32),
            mode="lines",
            line_color=looks[label].colour,
            line_width=thickness * looks[label].width,
            line_dash="dot" if looks[label].dotted else None,
            meta=text(label),
            name=text(looks[label].name),
            legendgroup=looks[label].group,
            legendrank=list(looks).index(label) + 1,
            showlegend=looks[label].in_legend,
            hovertemplate=f"%{{meta}}<br>%{{x}}: %{{y:{style}}}<extra></extra>",
        )
        for label in lines.back_to_front(list(paths.columns))
    ]


def spread(repeats: pd.DataFrame, labels: list[str]) -> Any:
    """A dot for each repeat of the leaders, with its control's beneath."""
    kind = repeats.columns[1]
    repeated = set(repeats["strategy"])
    listed = [label for label in labels if label in repeated][:LEADERS]
    own = repeats[repeats["strategy"].isin(listed)]
    rows = own["strategy"].map(listed.index).to_numpy(dtype=np.float64)
    symbols = ["diamond" if number == 0 else "circle" for number in own[kind]]
    dots = [
        go.Scatter(
            x=own[column].tolist(),
            y=(rows + shift).tolist(),
            name=name,
            mode="markers",
            marker={"color": colour, "size": size, "opacity": 0.65, "symbol": symbols},
            text=[f"{kind} {number}" for number in own[kind]],
            hovertemplate="%{text}: %{x:.1%}<extra></extra>",
        )
        for name, column, shift, colour, size in (
            ("The strategy", "annual_return", 0.0, COLOURS[0], 10),
            ("Its control", "control_annual_return", 0.22, SOFT, 6),
        )
    ]
    # Names stand above their dots, as beside them they would fill a phone's width.
    names = [
        {"text": text(label), "xref": "paper", "x": 0, "y": row - 0.32, "showarrow": False}
        for row, label in enumerate(listed)
    ]
    return figure(
        dots,
        annotations=names,
        xaxis={"title": "Annual return", "tickformat": ".1~%"},
        yaxis={
            "range": [len(listed) - 0.5, -0.6],
            "tickvals": list(range(len(listed))),
            "showticklabels": False,
            "zeroline": False,
        },
    )


def weights(record: Record, label: str) -> Any:
    """As they were decided."""
    own = record.weights[record.weights["strategy"] == label]
    decided = record.windows.loc[record.windows["strategy"] == label, "date"]
    shares = own.pivot(index="date", columns="asset", values="weight").reindex(pd.Index(decided)).fillna(0.0)
    parts, _ = legible_parts(shares, record.groups)
    return stacked(parts, days(shares.index))


def composition(shares: pd.DataFrame, places: list[Any]) -> Any:
    """Stacked bars of the largest holdings. Shorts hang below 0, and what is left of 100% is cash."""
    return stacked(named_parts(shares), places)


def stacked(parts: list[Part], places: list[Any]) -> Any:
    """Parts of one name share an entry in the legend."""
    bars = []
    in_legend = set()
    for part in parts:
        bar = go.Bar(
            x=places,
            y=part.shares.to_numpy(dtype=np.float32),
            name=text(part.name),
            marker_color=part.colour,
            yhoverformat=".1%",
            legendgroup=part.name,
            showlegend=part.name not in in_legend,
        )
        bars.append(bar)
        in_legend.add(part.name)
    return figure(
        bars,
        barmode="relative",
        bargap=0.08,
        showlegend=True,
        legend_traceorder="normal",
        yaxis={"tickformat": ".0%", "autorangeoptions": {"include": [0, 1]}},
    )
