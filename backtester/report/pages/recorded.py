"""Charts of what a strategy kept through `window.record`."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from backtester.report.pages import charts, colours

MOST_DRAWN = 8
# Of more assets than this, the spread is drawn.
_MOST_LINES = 8
_MOST_MARKED = 60


class RecordChart(NamedTuple):
    name: str
    figure: Any


def record_charts(records: pd.DataFrame) -> list[RecordChart]:
    """Of one strategy's first few names."""
    drawn = []
    for name in records["name"].unique()[:MOST_DRAWN]:
        own = records[records["name"] == name]
        values = own.pivot(index="date", columns="asset", values="value").replace([np.inf, -np.inf], np.nan)
        traces = _each(values) if values.shape[1] <= _MOST_LINES else _spread(values)
        figure = charts.figure(traces, xaxis={"type": "date"}, yaxis={"hoverformat": ".4~g"})
        drawn.append(RecordChart(name, figure))
    return drawn


def _each(values: pd.DataFrame) -> list[Any]:
    lines = []
    for (asset, column), colour in zip(values.items(), colours.COLOURS, strict=False):
        lines.append(_line(column, name=charts.text(asset), line_color=colour, showlegend=bool(asset)))
    return lines


def _spread(values: pd.DataFrame) -> list[Any]:
    low, median, high = (values.quantile(share, axis=1) for share in (0.1, 0.5, 0.9))
    edge = {"line_color": colours.BLUES[3], "name": "80% of the assets", "legendgroup": "spread"}
    return [
        _line(low, showlegend=False, **edge),
        _line(high, fill="tonexty", fillcolor=colours.BLUES[4], **edge),
        _line(median, name="Median", line_color=colours.COLOURS[0]),
    ]


def _line(values: "pd.Series[float]", **look: Any) -> Any:
    # A value between two gaps would not show without its dot.
    is_marked = len(values) <= _MOST_MARKED or values.isna().any()
    return go.Scatter(
        x=charts.days(values.index),
        y=values.tolist(),
        mode="lines+markers" if is_marked else "lines",
        line_width=1.4,
        marker_size=4,
        **look,
    )
