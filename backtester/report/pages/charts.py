"""A run's plotly figures."""

from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from backtester.analysis import drawdowns, ranked
from backtester.arrays import growth_of_one
from backtester.errors import count
from backtester.record import INDEX, DataInfo, Record
from backtester.report.comparisons import CONTROL
from backtester.report.formats import run_title
from backtester.report.pages.bar_parts import Part, legible_parts, named_parts
from backtester.report.pages.colours import COLOURS, GREY, INK, SOFT

LEADERS = 6
MOST_CHARTED = 40


class _Look(NamedTuple):
    name: str
    colour: str
    width: float
    dash: str | None = None


def text(name: object) -> str:
    """Plotly reads some tags in labels."""
    return escape(str(name), quote=False)


def figure(traces: list[Any], **layout: Any) -> Any:
    axis = {"gridcolor": "#e8ebef", "zerolinecolor": GREY, "automargin": True, "title": {"standoff": 10}}
    base = {
        "template": "none",
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0},
        "xaxis": axis,
        "yaxis": axis,
        "hoverlabel": {"namelength": -1},
    }
    return go.Figure(traces, base).update_layout(**layout)


def titled(chart: Any, title: str, data: DataInfo | None = None) -> Any:
    return chart.update_layout(title=text(run_title(title, data) if data else title), margin={"t": 50})


def days(dates: "pd.Series[Any] | pd.Index") -> list[str]:
    return list(pd.DatetimeIndex(dates).strftime("%Y-%m-%d"))


def wealth(record: Record, returns: pd.DataFrame | None = None) -> Any:
    """On a log scale, where equal gains look equal, unless a total loss leaves nothing to take the log of.

    `returns` are those to draw, with the index last; by default the best strategies'.
    """
    returns = _charted(record, returns)
    paths = pd.DataFrame(growth_of_one(returns.to_numpy()), record.calendar.dates, returns.columns)
    lowest, highest = float(paths.min().min()), float(paths.max().max())
    scale = {"type": "log", "tickvals": _log_ticks(lowest, highest)} if lowest > 0 else {"type": "linear"}
    return figure(_lines(record, paths, ",.3f"), yaxis={"title": "Growth of 1", "tickformat": ",~g", **scale})


def _log_ticks(lowest: float, highest: float) -> list[float] | None:
    """Plotly's own label 20 as "2" between 10 and 100. Over a narrow range they are fine."""
    if highest < 4 * lowest:
        return None
    if highest < 20 * lowest:
        steps = [1, 1.5, 2, 3, 5, 7]
    elif highest < 1e4 * lowest:
        steps = [1, 2, 5]
    else:
        steps = [1]
    powers = range(int(np.floor(np.log10(lowest))), int(np.log10(highest)) + 1)
    return [step * 10.0**power for power in powers for step in steps]


def drawdown(record: Record, returns: pd.DataFrame | None = None) -> Any:
    returns = _charted(record, returns)
    falls = np.insert(drawdowns(returns.to_numpy()), 0, 0.0, axis=0)
    paths = pd.DataFrame(falls, record.calendar.dates, returns.columns)
    return figure(_lines(record, paths, ".1%", thickness=0.7), yaxis={"tickformat": ".0%"})


def _charted(record: Record, returns: pd.DataFrame | None) -> pd.DataFrame:
    return record.returns[[*ranked(record)[:MOST_CHARTED], INDEX]] if returns is None else returns


def _lines(record: Record, paths: pd.DataFrame, style: str, thickness: float = 1.0) -> list[Any]:
    """The leaders in colour over the others in pale grey, and the control and the index in dark greys."""
    labels = [label for label in paths.columns if label not in (CONTROL, INDEX)]
    leaders, others = labels[:LEADERS], labels[LEADERS:]
    looks = {}
    for rank, label in enumerate(leaders):
        looks[label] = _Look(name=label, colour=COLOURS[rank], width=2 if rank == 0 else 1.3)
    for label in others:
        looks[label] = _Look(name=count(len(others), "other"), colour=GREY, width=0.8)
    looks[CONTROL] = _Look(name="control: equal weight", colour="#8a94a3", width=2.2)
    looks[INDEX] = _Look(name=f"index: {record.info.data.index}", colour=INK, width=1.3, dash="dot")
    dates = days(paths.index)
    back_to_front = [*others, *paths.columns[len(labels) :], *reversed(leaders)]
    return [
        go.Scatter(
            x=dates,
            y=paths[label].to_numpy(dtype=np.float32),
            mode="lines",
            line_color=looks[label].colour,
            line_width=thickness * looks[label].width,
            line_dash=looks[label].dash,
            meta=text(label),
            name=text(looks[label].name),
            legendgroup="others" if label in others else None,
            legendrank=list(looks).index(label) + 1,
            showlegend=label not in others[1:],
            hovertemplate=f"%{{meta}}<br>%{{x}}: %{{y:{style}}}<extra></extra>",
        )
        for label in back_to_front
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
