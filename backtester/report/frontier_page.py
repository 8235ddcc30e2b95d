"""frontier.html."""

from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from backtester.report import charts, formats
from backtester.report.markup import Grid, render_with_charts


def chart(points: pd.DataFrame, title: str = "") -> Any:
    """Mean against safety; a curve for each α of a grid; variance against CVaR for each mean of a surface."""
    if "level" in points:
        curves = {f"mean {part['floor'].iloc[0]:.3%}": part for _, part in points.groupby("level")}
        across, up = ("cvar", "CVaR per period (right is safer)"), ("std", "Standard deviation per period")
    else:
        curves = (
            {f"α = {alpha}": part for alpha, part in points.groupby("alpha", sort=False)}
            if "alpha" in points
            else {"frontier": points}
        )
        across = (
            ("cvar", "CVaR per period (right is safer)")
            if "alpha" in points
            else ("objective", "Objective (right is safer)")
        )
        up = ("mean", "Mean return per period")
    traces = [
        go.Scatter(
            x=part[across[0]].tolist(),
            y=part[up[0]].tolist(),
            name=name,
            mode="lines+markers",
            line={"color": charts.COLOURS[number % len(charts.COLOURS)]},
            text=[f"point {point}: {holdings} holdings" for point, holdings in part["holdings"].items()],
        )
        for number, (name, part) in enumerate(curves.items())
    ]
    figure = charts.figure(
        traces, xaxis={"title": across[1], "tickformat": ".3~%"}, yaxis={"title": up[1], "tickformat": ".3~%"}
    )
    return figure.update_layout(title=charts.text(title), margin={"t": 50}) if title else figure


def write(points: pd.DataFrame, weights: pd.DataFrame, title: str, notes: list[str], path: Path) -> None:
    figures = {
        "frontier": chart(points),
        "composition": charts.composition(weights, list(points.index)).update_layout(
            xaxis={"title": "Point"}
        ),
    }
    table = Grid.of(
        points.reset_index(), dict.fromkeys(points.select_dtypes("float").columns, formats.significant)
    )
    path.write_bytes(
        render_with_charts("frontier.html", figures, title=title, notes=notes, table=table).encode()
    )
