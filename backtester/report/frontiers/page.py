"""frontier.html."""

from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from backtester.arrays import Bools
from backtester.errors import count
from backtester.report import formats
from backtester.report.frontiers.view import FrontierView
from backtester.report.pages import charts, colours
from backtester.report.pages.markup import Grid, render_with_charts

# The room that an asset's name takes, as shares of the chart's width and height.
_NAME_ROOM = (0.07, 0.06)
_FIGURES = ("mean", "std", "cvar", "var", "median", "min", "max")


def plot(view: FrontierView) -> Any:
    return charts.titled(_frontier(view), view.title)


def write_page(view: FrontierView, path: Path) -> None:
    figures = {
        "frontier": _frontier(view),
        "composition": charts.composition(view.weights, list(view.points.index)).update_layout(
            xaxis={"title": "Point", "type": "category"}
        ),
    }
    if view.later is not None:
        figures["holdout"] = _holdout(view)
    if "level" in view.points:
        figures["surface"] = _surface(view)
    stored = view.points.reset_index()
    if not view.scenarios.has_rows:
        stored = stored.dropna(axis=1, how="all")
    shows = {
        name: formats.percent if name in _FIGURES or name.startswith("out_") else formats.significant
        for name in stored.select_dtypes("float").columns
    }
    page = render_with_charts(
        "frontier.html",
        figures,
        title=view.title,
        view=view,
        table=Grid.of(view.table.reset_index(), view.shows),
        stored=Grid.of(stored, shows),
    )
    path.write_bytes(page.encode())


def _curves(view: FrontierView) -> list[tuple[str, pd.DataFrame, str]]:
    """Each with its name and colour: one frontier, or one for each α of a grid or position on a surface."""
    table = view.table
    key = next((name for name in ("α", "Position") if name in table), None)
    parts = [("Frontier", table)]
    if key:
        parts = [(f"{key} {value:g}", part) for value, part in table.groupby(key)]
    return [(name, part, colour) for (name, part), colour in zip(parts, cycle(colours.COLOURS))]


def _points(part: pd.DataFrame, across: str, up: str, **look: Any) -> Any:
    return go.Scatter(
        x=part[across].tolist(),
        y=part[up].tolist(),
        text=[f"Point {point}: {count(held, 'holding')}" for point, held in part["Holdings"].items()],
        hovertemplate="%{text}<br>%{y:.2%} for %{x:.2%}<extra></extra>",
        mode="lines+markers",
        **look,
    )


def _axis(title: str) -> dict[str, Any]:
    return {"title": charts.text(title), "tickformat": ".2~%"}


def _has_room_for_name(view: FrontierView) -> Bools:
    """By asset. Those held most are given room first."""
    places = view.assets[["Risk", "Return"]].to_numpy()
    places = places / np.maximum(np.ptp(places, axis=0) * _NAME_ROOM, 1e-12)
    held = view.weights.abs().max().to_numpy()
    named = np.zeros(len(places), dtype=bool)
    for asset in np.argsort(-held, kind="stable"):
        near = (np.abs(places - places[asset]) < 1).all(axis=1)
        most_neighbours = 8 if held[asset] > 0.05 else 3
        named[asset] = not named[near].any() and near.sum() <= most_neighbours
    return named


def _objective_frontier(view: FrontierView) -> Any:
    """Without single assets or the holdout, as only the plugin could value those."""
    hover = "%{text}<br>%{y:.2%} for %{x:.4g}<extra></extra>"
    traces = [
        _points(part, view.across, "Return", name=name, line_color=colour).update(hovertemplate=hover)
        for name, part, colour in _curves(view)
    ]
    return charts.figure(
        traces, xaxis={"title": view.risk_title}, yaxis=_axis(f"{view.return_name} {view.unit}")
    )


def _frontier(view: FrontierView) -> Any:
    if view.own_objective:
        return _objective_frontier(view)
    assets, table = view.assets, view.table
    names = [charts.text(asset) for asset in assets.index]
    traces = [
        go.Scatter(
            x=assets["Risk"].tolist(),
            y=assets["Return"].tolist(),
            name="Single assets" + (f" (α {table['α'].iloc[0]:g})" if "α" in table else ""),
            mode="markers+text",
            text=[name if shown else "" for name, shown in zip(names, _has_room_for_name(view), strict=True)],
            customdata=names,
            hovertemplate="%{customdata}<br>%{y:.2%} for %{x:.2%}<extra></extra>",
            textposition="bottom center",
            textfont={"size": 10, "color": colours.SOFT},
            marker={"color": colours.SOFT, "size": 6, "opacity": 0.55},
            cliponaxis=False,
            legendrank=2000,
        )
    ]
    curves = _curves(view)
    for name, part, colour in curves:
        traces.append(_points(part, "Risk", "Return", name=name, line_color=colour))
        if view.later is not None:
            traces.append(
                _points(
                    part,
                    "Holdout risk",
                    "Holdout return",
                    name="In the holdout",
                    legendgroup="holdout",
                    showlegend=name == curves[0][0],
                    legendrank=1500,
                    line={"color": colours.COLOURS[1] if len(curves) == 1 else colour, "dash": "dot"},
                    marker_symbol="circle-open",
                )
            )
    return charts.figure(
        traces,
        legend_traceorder="normal",
        xaxis=_axis(f"Risk: {view.risk_title}") | {"rangemode": "tozero"},
        yaxis=_axis(f"{view.return_name} {view.unit}"),
    )


def _holdout(view: FrontierView) -> Any:
    series = (
        ("Promised", "Return", colours.COLOURS[0]),
        ("In the holdout", "Holdout return", colours.COLOURS[1]),
    )
    bars = [
        go.Bar(x=list(view.table.index), y=view.table[column].tolist(), name=name, marker_color=colour)
        for name, column, colour in series
    ]
    return charts.figure(
        bars, xaxis={"title": "Point", "type": "category"}, yaxis=_axis(f"{view.return_name} {view.unit}")
    )


def _surface(view: FrontierView) -> Any:
    """At each mean, what a smaller tail loss costs in volatility."""
    table = view.table.assign(loss=-view.points["cvar"])
    traces = [
        _points(part, "loss", "Risk", name=f"Mean {part['Return'].iloc[0]:.1%}", line_color=colour)
        for (_, part), colour in zip(table.groupby("Level"), cycle(colours.COLOURS))
    ]
    return charts.figure(traces, xaxis=_axis("CVaR loss per period"), yaxis=_axis(f"Volatility {view.unit}"))
