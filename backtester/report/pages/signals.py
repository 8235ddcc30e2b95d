"""The part of report.html that judges signals, and sets the returns against factors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from backtester.analysis import common_periods, factor_names, quantile_ladders, signal_summary
from backtester.data import RISK_FREE
from backtester.dates import period_name
from backtester.errors import count
from backtester.record import Record, error_column, stored_factors
from backtester.report import formats
from backtester.report.lineup import LEADERS
from backtester.report.pages import charts, colours
from backtester.report.pages.markup import Cell, Grid, Heading


@dataclass(frozen=True)
class SignalSection:
    """`figures` has those of "correlations" and "quantiles" that apply."""

    correlations: Grid | None
    loadings: Grid | None
    about_loadings: str
    figures: dict[str, Any]

    @property
    def title(self) -> str:
        """Empty if there is nothing to show."""
        if self.figures and self.loadings:
            return "Signals and factors"
        if self.figures:
            return "Signals"
        return "Factors" if self.loadings else ""


def signal_section(record: Record, labels: list[str]) -> SignalSection:
    figures = {}
    correlations = None
    if distinct := _distinct_signals(record, labels):
        correlations = _summary(distinct)
        figures["correlations"] = _over_time(distinct)
    if ladders := quantile_ladders(record):
        figures["quantiles"] = _quantiles(record, ladders[:LEADERS])

    loadings = None
    about_loadings = ""
    factors = stored_factors(record.recipe)
    if factors is not None:
        loadings = _loadings(record.factors.loc[labels], factor_names(factors))
        about_loadings = _about_loadings(record, factors)
    return SignalSection(
        correlations=correlations, loadings=loadings, about_loadings=about_loadings, figures=figures
    )


def _distinct_signals(record: Record, labels: list[str]) -> dict[str, pd.DataFrame]:
    """Their correlations, by a title. Strategies that share a signal and a schedule share one."""
    table = record.rank_correlations.dropna(subset="correlation")
    by_strategy = {label: own for label, own in table.groupby("strategy")}  # noqa: C416
    alike: dict[tuple[str, bytes], list[pd.DataFrame]] = {}
    for label in labels:
        for course, same in _by_course(by_strategy.get(label, table[:0])).items():
            names = " and ".join(own["name"].iloc[0] for own in same)
            alike.setdefault((names, course), []).append(same[0])
    distinct = {}
    for (names, _), (first, *others) in alike.items():
        title = f"{names} of {first['strategy'].iloc[0]}"
        if others:
            title += f" and {count(len(others), 'other')}"
        distinct[title] = first
    return distinct


def _by_course(correlations: pd.DataFrame) -> dict[bytes, list[pd.DataFrame]]:
    """One strategy's signals. Those with the same correlations on the same dates go together."""
    courses: dict[bytes, list[pd.DataFrame]] = {}
    for _, own in correlations.groupby("name", sort=False):
        course = own["date"].to_numpy().tobytes() + own["correlation"].to_numpy().tobytes()
        courses.setdefault(course, []).append(own)
    return courses


def _summary(distinct: Mapping[str, pd.DataFrame]) -> Grid:
    tables = list(distinct.values())
    summary = signal_summary(pd.concat(tables))
    columns = {
        "Signal": list(distinct),
        "Mean rank correlation": summary["mean"].to_numpy(),
        "Standard error": summary["error"].to_numpy(),
        "p": summary["p_value"].to_numpy(),
        "Periods": summary["periods"].to_numpy(),
        "Above 0": [(own["correlation"] > 0).mean() for own in tables],
        "Assets": [round(own["count"].median()) for own in tables],
    }
    shows: dict[str, formats.Show] = {"p": formats.p_value, "Above 0": formats.whole_percent}
    shows |= dict.fromkeys(("Mean rank correlation", "Standard error"), _thousandths)
    return Grid.of(pd.DataFrame(columns), shows)


def _thousandths(value: float) -> str:
    return formats.BLANK if np.isnan(value) else f"{value:z.3f}"


def _over_time(distinct: Mapping[str, pd.DataFrame]) -> Any:
    """Each period's correlation as a dot, and the mean of the last year's as a line."""
    traces = []
    for (title, own), colour in zip(distinct.items(), colours.COLOURS[:LEADERS], strict=False):
        correlations = own.set_index("end")["correlation"]
        shared = {"x": charts.days(correlations.index), "name": charts.text(title), "legendgroup": colour}
        dots = go.Scatter(
            y=correlations.to_numpy(dtype=np.float32),
            mode="markers",
            marker={"color": colour, "size": 5, "opacity": 0.45},
            showlegend=False,
            **shared,
        )
        line = go.Scatter(
            y=correlations.rolling("365D").mean().to_numpy(dtype=np.float32),
            mode="lines",
            line={"color": colour, "width": 2},
            showlegend=len(distinct) > 1,
            **shared,
        )
        traces += [dots, line]
    axis = {"title": "Rank correlation", "hoverformat": ".3f", "rangemode": "tozero"}
    return charts.figure(traces, xaxis={"type": "date"}, yaxis=axis)


def _quantiles(record: Record, ladders: list[dict[int, str]]) -> Any:
    bars = []
    for ladder, colour in zip(ladders, colours.COLOURS, strict=False):
        labels = list(ladder.values())
        bar = go.Bar(
            x=list(ladder),
            y=record.stats.loc[labels, "annual_return"].tolist(),
            name=charts.text(f"{labels[0]}, and so on"),
            marker_color=colour,
            hovertext=[charts.text(label) for label in labels],
            hovertemplate="%{hovertext}: %{y:.1%}<extra></extra>",
        )
        bars.append(bar)
    return charts.figure(
        bars,
        xaxis={"title": "Quantile, from the lowest signal to the highest", "dtick": 1},
        yaxis={"title": "Annual return", "tickformat": ".1~%"},
    )


def _loadings(table: pd.DataFrame, names: list[str]) -> Grid:
    """Built cell by cell, as a factor may have the name of another heading."""
    rows = []
    for label, own in table.iterrows():
        cells = [
            Cell(str(label), None),
            _with_error(own["alpha"], own["alpha_error"], formats.short_percent),
            _cell(own["alpha_t"], formats.ratio(own["alpha_t"])),
            *(_with_error(own[name], own[error_column(name)], formats.ratio) for name in names),
            _cell(own["r_squared"], formats.whole_percent(own["r_squared"])),
        ]
        rows.append(cells)
    titles = ["Strategy", "Alpha a year", "t of alpha", *names, "Explained (R²)"]
    return Grid(headings=[Heading(title, "") for title in titles], rows=rows, marks={})


def _with_error(value: float, error: float, show: formats.Show) -> Cell:
    return _cell(value, f"{show(value)} ± {show(error)}")


def _cell(value: float, text: str) -> Cell:
    return Cell(formats.BLANK, None) if np.isnan(value) else Cell(text, float(value))


def _about_loadings(record: Record, factors: pd.DataFrame) -> str:
    periods = common_periods(factors, record.calendar)
    first, last = record.calendar.dates[[periods.starts[0], periods.ends[-1]]]
    rate = f"the factors' {RISK_FREE} on what was invested" if RISK_FREE in factors else "the risk-free rate"
    return (
        f"From {count(len(periods.starts), period_name(periods.pace))} between {first:%Y-%m-%d} and "
        f"{last:%Y-%m-%d}, net of costs and less {rate}."
    )
