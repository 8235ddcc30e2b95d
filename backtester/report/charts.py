"""A run's plotly figures."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from backtester.analysis.statistics import drawdowns
from backtester.errors import count
from backtester.record import INDEX, DataInfo, Record
from backtester.report.formats import run_title

# Okabe and Ito's colours, which survive colour blindness and grey printing; then paler ones.
COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#7b61a8",
    "#8c6d31",
    "#9ecae1",
    "#f4b183",
    "#a1d99b",
    "#e7b9d3",
)
GREY, SOFT, INK = "#c4c9d0", "#5b6675", "#1c2430"
LEADERS, MOST_CHARTED = 6, 40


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
    return go.Figure(traces, base).update_layout(**layout)


def titled(chart: Any, title: str, data: DataInfo | None = None) -> Any:
    return chart.update_layout(title=text(run_title(title, data) if data else title), margin={"t": 50})


def days(dates: "pd.Series[Any] | pd.Index") -> list[str]:
    return list(pd.DatetimeIndex(dates).strftime("%Y-%m-%d"))


def wealth(record: Record) -> Any:
    paths = (1 + _from_the_start(record)).cumprod(skipna=False)
    lowest, highest = float(paths.min().min()), float(paths.max().max())
    logarithmic = lowest > 0 and highest > 10 * lowest
    return figure(
        _lines(record, paths, ".3f"),
        yaxis={
            "title": "Growth of 1" + " (log scale)" * logarithmic,
            "type": "log" if logarithmic else "linear",
        },
    )


def drawdown(record: Record) -> Any:
    returns = _from_the_start(record)
    return figure(
        _lines(record, pd.DataFrame(drawdowns(returns.to_numpy()), returns.index, returns.columns), ".1%"),
        yaxis={"tickformat": ".0%"},
    )


def _from_the_start(record: Record) -> pd.DataFrame:
    """The returns, after a row of zeros on the day of the first trade."""
    returns = record.returns[[*record.labels[:MOST_CHARTED], INDEX]]
    return returns.reindex(returns.index.insert(0, record.windows["trade_date"].min()), fill_value=0.0)


def _lines(record: Record, paths: pd.DataFrame, style: str) -> list[Any]:
    """The leaders in colour over the others in grey, and the index dotted."""
    labels, dates, lines = list(paths.columns[:-1]), days(paths.index), []
    for rank, label in reversed(list(enumerate([INDEX, *labels]))):
        leading = rank <= LEADERS
        name = f"index: {record.info.data.index}" if label == INDEX else label
        line = (
            {"color": INK, "dash": "dot", "width": 1.8}
            if label == INDEX
            else {"color": COLOURS[rank - 1], "width": 1.8}
            if leading
            else {"color": GREY, "width": 0.8}
        )
        lines.append(
            go.Scatter(
                x=dates,
                y=paths[label].to_numpy(dtype=np.float32),
                mode="lines",
                line=line,
                meta=text(name),
                name=text(name) if leading else f"{len(labels) - LEADERS} others",
                legendgroup=None if leading else "others",
                legendrank=rank or LEADERS + 2,
                showlegend=rank <= LEADERS + 1,
                hovertemplate=f"%{{meta}}<br>%{{x}}: %{{y:{style}}}<extra></extra>",
            )
        )
    return lines


def weights(record: Record, label: str) -> Any:
    own, windows = (table[table["strategy"] == label] for table in (record.weights, record.windows))
    shares = (
        own.pivot(index="date", columns="asset", values="weight")
        .reindex(pd.Index(windows["date"]))
        .fillna(0.0)
    )
    return composition(shares, days(shares.index))


def composition(shares: pd.DataFrame, places: list[Any]) -> Any:
    """Stacked bars of the largest holdings. Shorts hang below 0, and what is left of 100% is cash."""
    shares = shares.loc[:, shares.any()]
    ranked = shares.abs().sum().sort_values(ascending=False, kind="stable").index
    parts = [(text(asset), shares[asset], colour) for asset, colour in zip(ranked, COLOURS, strict=False)]
    rest = shares[ranked[len(COLOURS) :]]
    for noun, side, colour in (
        ("other", rest.clip(lower=0), GREY),
        ("other short", rest.clip(upper=0), SOFT),
    ):
        if held := int(side.any().sum()):
            parts.append((count(held, noun), side.sum(axis=1), colour))
    bars = [
        go.Bar(
            x=places, y=values.to_numpy(dtype=np.float32), name=name, marker_color=colour, yhoverformat=".1%"
        )
        for name, values, colour in parts
    ]
    return figure(
        bars,
        barmode="relative",
        bargap=0.08,
        showlegend=True,
        legend_traceorder="normal",
        yaxis={"tickformat": ".0%", "autorangeoptions": {"include": [0, 1]}},
    )


def turnover(record: Record, label: str) -> Any:
    windows = record.windows[record.windows["strategy"] == label]
    bars = go.Bar(
        x=days(windows["trade_date"]),
        y=windows["turnover"].tolist(),
        name="turnover",
        marker_color=COLOURS[0],
        yhoverformat=".1%",
    )
    return figure([bars], yaxis={"tickformat": ".0%", "title": "Bought plus sold"})


def risk_by_window(record: Record, label: str) -> Any:
    windows, returns = record.windows[record.windows["strategy"] == label], record.returns[label]
    holding = windows["trade_date"].searchsorted(returns.index.to_numpy()) - 1
    realised = returns.groupby(holding).std().reindex(range(len(windows)))
    yearly = np.sqrt(record.info.data.periods_per_year)
    series = (
        ("promised: in the window", windows["std"], GREY),
        ("realised: while held", realised, COLOURS[1]),
    )
    bars = [
        go.Bar(
            x=days(windows["date"]),
            y=(yearly * values).tolist(),
            name=name,
            marker_color=colour,
            yhoverformat=".1%",
        )
        for name, values, colour in series
    ]
    return figure(bars, yaxis={"tickformat": ".0%", "title": "Volatility a year"})
