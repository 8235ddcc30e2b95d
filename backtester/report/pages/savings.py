"""The page's sections on the balance and its projection."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from backtester.record import Record
from backtester.report.lineup import LEADERS, lineup_of
from backtester.report.pages.charts import days, figure, text
from backtester.report.pages.colours import BLUES, INK, SOFT
from backtester.report.pages.lines import log_ticks, looks
from backtester.report.pages.markup import Grid
from backtester.report.savings import Exhibit, exhibits
from backtester.savings import Projected

_MONEY_AXIS = {"tickformat": ",~r", "rangemode": "tozero"}
_MOST_LINEAR_GROWTH = 30
_YEARS_AXIS = {"title": "Years from the start"}


@dataclass(frozen=True, kw_only=True)
class Part:
    """`charts` has each one's heading, by its name among the figures."""

    exhibit: Exhibit
    name: str
    grid: Grid
    charts: dict[str, str]


@dataclass(frozen=True)
class SavingsSection:
    title: str
    parts: list[Part]
    figures: dict[str, Any]


def savings_section(record: Record) -> SavingsSection | None:
    """None if the run has no flows, inflation or projection."""
    labels = lineup_of(record).labels
    charts_by_part = {}
    if record.savings.applies:
        charts_by_part["balance"] = _balance_charts(record)
    for projected in record.projections:
        charts_by_part[projected.method] = _projection_charts(record, projected, labels)
    if not charts_by_part:
        return None

    parts = []
    figures: dict[str, Any] = {}
    for (name, charts), exhibit in zip(charts_by_part.items(), exhibits(record, labels), strict=True):
        headings = {f"{name}-{number}": heading for number, heading in enumerate(charts)}
        figures.update(zip(headings, charts.values(), strict=True))
        grid = Grid.of(exhibit.table.rename_axis(lineup_of(record).noun).reset_index(), exhibit.shows)
        parts.append(Part(exhibit=exhibit, name=name, grid=grid, charts=headings))
    title = "Savings and withdrawals" if record.savings.has_flows else "In money"
    return SavingsSection(title=title, parts=parts, figures=figures)


def _balance_charts(record: Record) -> dict[str, Any]:
    charts = {"In the money of each day": balance_chart(record)}
    if record.savings.inflation is not None:
        charts[f"Real, in money of {record.calendar.dates[0]:%Y-%m}"] = balance_chart(record, real=True)
    return charts


def _projection_charts(record: Record, projected: Projected, labels: list[str]) -> dict[str, Any]:
    paths = "Simulated" if projected.is_drawn else "Historical"
    leaders = labels[:LEADERS]
    fan = fan_chart(projected, leaders[0])
    for label, look in list(looks(record, leaders).items())[1:]:
        median = projected.by_year.xs(label)["p50"]
        fan.add_trace(_line(median, f"{label}, median", look.colour, width=look.width))
    charts = {f"{paths} balances of {leaders[0]}": fan}
    if projected.plan.takes_out:
        charts[f"{paths} paths on which the money has lasted"] = _survival_chart(record, projected, leaders)
    return charts


def balance_chart(record: Record, *, real: bool = False) -> Any:
    """The leaders' balances, over what the first of them was paid and has paid out."""
    accounts, labels = record.accounts, lineup_of(record).labels[:LEADERS]
    balance, paid = accounts.balance[labels], accounts.paid[labels]
    if real:
        balance, paid = accounts.in_real_terms(balance), accounts.in_real_terms(paid)
    paid_in, taken_out = paid.clip(lower=0).cumsum(), -paid.clip(upper=0).cumsum()

    def named(name: str, totals: pd.DataFrame) -> str:
        is_shared = np.allclose(totals, totals.iloc[:, :1])
        return name if is_shared else f"{name} ({labels[0]})"

    paid_in_line = _line(paid_in.iloc[:, 0], named("Paid in", paid_in), SOFT, width=1)
    traces = [paid_in_line.update(fill="tozeroy", fillcolor="rgba(91, 102, 117, 0.13)", line_shape="hv")]
    if taken_out.any(axis=None):
        taken_out_line = _line(taken_out.iloc[:, 0], named("Taken out", taken_out), INK, width=1.2)
        traces.append(taken_out_line.update(line_dash="dot", line_shape="hv"))
    for label, look in looks(record, labels).items():
        traces.append(_line(balance[label], label, look.colour, width=look.width))
    return figure(traces, yaxis=_balance_axis(balance, paid_in.to_numpy()[-1, 0]), legend_traceorder="normal")


def _balance_axis(balance: pd.DataFrame, paid_in: float) -> dict[str, Any]:
    """Sums are read best from 0, unless growth would flatten all but the last years."""
    highest = float(balance.to_numpy().max())
    if highest <= _MOST_LINEAR_GROWTH * paid_in:
        return _MONEY_AXIS
    lowest = max(float(balance.to_numpy().min()), paid_in / _MOST_LINEAR_GROWTH)
    return {
        "title": "Log scale",
        "type": "log",
        "range": np.log10([lowest / 1.2, highest * 1.2]).tolist(),
        "tickvals": log_ticks(lowest, highest),
        "tickformat": _MONEY_AXIS["tickformat"],
    }


def fan_chart(projected: Projected, label: str) -> Any:
    by_year = projected.by_year.xs(label)
    paths = "simulated paths" if projected.is_drawn else "paths"
    traces = []
    for low, high, name, colour in (
        ("p5", "p95", f"9 in 10 {paths}", BLUES[4]),
        ("p25", "p75", f"Half of the {paths}", BLUES[3]),
    ):
        lower = _line(by_year[low], f"Percentile {low[1:]}", colour, width=0)
        upper = _line(by_year[high], f"Percentile {high[1:]}", colour, width=0)
        traces.append(lower.update(showlegend=False, legendgroup=name))
        traces.append(upper.update(name=name, legendgroup=name, fill="tonexty", fillcolor=colour))
    traces.append(_line(by_year["p50"], f"{label}, median", BLUES[1], width=2))
    unit = "Balance" if projected.plan.inflation is None else "Real balance"
    return figure(traces, xaxis=_YEARS_AXIS, yaxis={**_MONEY_AXIS, "title": unit}, legend_traceorder="normal")


def _survival_chart(record: Record, projected: Projected, labels: list[str]) -> Any:
    traces = [
        _line(projected.by_year.xs(label)["survival"], label, look.colour, width=look.width, style=".1%")
        for label, look in looks(record, labels).items()
    ]
    return figure(traces, xaxis=_YEARS_AXIS, yaxis={"tickformat": ".0%", "range": [0, 1.02]}, showlegend=True)


def _line(values: Any, name: str, colour: str, *, width: float, style: str = ",.0f") -> Any:
    """`values` is a Series by date or by year."""
    is_dated = isinstance(values.index, pd.DatetimeIndex)
    place = "%{x}" if is_dated else "Year %{x}"
    return go.Scatter(
        x=days(values.index) if is_dated else values.index.tolist(),
        y=values.to_numpy(),
        mode="lines",
        name=text(name),
        meta=text(name),
        line={"color": colour, "width": width},
        hovertemplate=f"%{{meta}}<br>{place}: %{{y:{style}}}<extra></extra>",
    )
