"""The part of report.html that looks inside one strategy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from backtester.analysis import by_group, exposure, shares_of_return
from backtester.arrays import growth_of_one
from backtester.errors import count
from backtester.record import Record
from backtester.report import formats
from backtester.report.pages import charts
from backtester.report.pages.grids import promises_its_returns
from backtester.report.pages.markup import Grid

# More bars than this would be thinner than a phone's pixels.
_MOST_BARS = 130
_MOST_LISTED, _MOST_UNFOLDED = 14, 300
_OTHERS = {"Weight": ("other long", "other short"), "A year": ("other winner", "other loser")}


@dataclass(frozen=True)
class Inside:
    """`figures` lacks the charts that would show nothing."""

    label: str
    invested: str
    holdings: Grid
    all_holdings: Grid | None
    holdings_by_group: Grid | None
    contributions: Grid
    contributions_by_group: Grid | None
    sides: str
    figures: dict[str, Any]


def inside(record: Record, label: str) -> Inside:
    positions, contributions, sides = record.paths(label)
    groups = record.groups
    exposures, last = exposure(positions), positions.iloc[-1]
    held, cash = last[last != 0], 1 - float(last.sum())
    earned, by_side = (shares_of_return(record, label, parts) for parts in (contributions, sides))
    by_asset, rest = (
        earned.iloc[:-2],
        dict(zip(("Interest", "Costs and fees"), earned.iloc[-2:], strict=True)),
    )
    shorts = bool((positions < 0).any(axis=None))

    # Evenly spread rows, the first and the last among them.
    rows = np.unique(np.linspace(0, len(positions) - 1, _MOST_BARS).round().astype(np.intp))
    figures = {"weights": charts.composition(positions.iloc[rows], charts.days(positions.index[rows]))}
    figures["weights"].update_layout(bargap=0).update_traces(_widths(positions.index[rows]))
    if np.ptp(exposures.to_numpy()) > 0.01:
        figures["exposure"] = _exposure(exposures, shorts)
    figures |= _by_rebalance(record, label)
    gross, net = exposures[:-1][growth_of_one(record.returns[label].to_numpy())[:-1] > 0].mean()
    usual = (
        f"gross exposure averaged {gross:.0%} and net exposure {net:z.0%}"
        if shorts
        else f"{net:.0%} was invested on average"
    )
    return Inside(
        label,
        f"{count(len(held), 'holding')} on {positions.index[-1]:%Y-%m-%d}. Over the run, {usual}.",
        _listed(held, "Asset", "Weight", {"Cash": cash}),
        _listed(held, "Asset", "Weight", {}, most=_MOST_UNFOLDED) if len(held) > _MOST_LISTED + 1 else None,
        _listed(by_group(held, groups), "Group", "Weight", {"Cash": cash}) if groups else None,
        _listed(by_asset, "Asset", "A year", rest),
        _listed(by_group(by_asset, groups), "Group", "A year", rest) if groups else None,
        "The longs gave {} and the shorts {}.".format(*map(formats.percent, by_side)) if shorts else "",
        figures,
    )


def _listed(
    values: "pd.Series[float]",
    kind: str,
    title: str,
    rest: Mapping[str, float],
    *,
    most: int = _MOST_LISTED,
) -> Grid:
    """The largest either way, then the others by sign so that none cancel, then what is not an asset."""
    largest = values.abs().nlargest(most + (len(values) == most + 1)).index
    rows = list(values[largest].sort_values(ascending=False, kind="stable").items())
    others = values.drop(largest)
    signs = [part for part in (others[others >= 0], others[others < 0]) if len(part)]
    for part, noun in zip(signs, _OTHERS[title] if len(signs) == 2 else ("other",), strict=False):
        rows.append((count(len(part), noun), float(part.sum())))
    rows += [(name, value) for name, value in rest.items() if abs(value) >= 5e-5]
    if title == "A year":
        rows.append(("Annual return", float(values.sum()) + sum(rest.values())))
    return Grid.of(pd.DataFrame(rows, columns=[kind, title]).astype({kind: str}), {title: formats.percent})


def _widths(dates: "pd.Index[Any]") -> dict[str, Any]:
    """Each bar reaches the next, however the dates are spaced."""
    spans = np.diff(dates.to_numpy().astype("datetime64[ms]").astype(np.int64))
    return {"offset": 0, "width": np.append(spans, spans[-1]).astype(np.float32)}


def _exposure(exposures: pd.DataFrame, shorts: bool) -> Any:
    names = (
        {"gross": "Gross: longs plus shorts", "net": "Net: longs less shorts"}
        if shorts
        else {"net": "Invested"}
    )
    lines = [
        go.Scatter(
            x=charts.days(exposures.index),
            y=exposures[column].to_numpy(dtype=np.float32),
            name=name,
            mode="lines",
            line={"color": colour, "width": 1.4},
            yhoverformat=".1%",
        )
        for (column, name), colour in zip(names.items(), charts.COLOURS, strict=False)
    ]
    return charts.figure(lines, yaxis={"tickformat": ".0%", "rangemode": "tozero"})


def _by_rebalance(record: Record, label: str) -> dict[str, Any]:
    """Turnover, and promised against realised risk. Many rebalances are shown by year."""
    windows, returns = record.windows[record.windows["strategy"] == label], record.returns[label]
    if len(windows) < 2:
        return {}
    traded = pd.DatetimeIndex(windows["trade_date"])
    by_year = len(windows) > _MOST_BARS
    places = np.array(traded.year.astype(str) if by_year else charts.days(traded))
    axis = {"type": "category" if by_year else "date"}
    turnover = windows["turnover"].groupby(places).sum()
    figures = {
        "turnover": charts.figure(
            [_bars("Turnover", turnover, charts.COLOURS[0])],
            xaxis=axis,
            yaxis={"tickformat": ",.0%", "title": "Bought plus sold" + ", by year" * by_year},
        )
    }
    if windows["std"].notna().any() and promises_its_returns(record, label):
        yearly = np.sqrt(record.calendar.periods_per_year)
        holding = np.maximum(traded.searchsorted(returns.index.to_numpy()) - 1, 0)
        bars = [
            _bars("Promised: in the window", yearly * windows["std"].groupby(places).mean(), charts.GREY),
            _bars("Realised: while held", yearly * returns.groupby(places[holding]).std(), charts.COLOURS[1]),
        ]
        figures["risk"] = charts.figure(
            bars, xaxis=axis, yaxis={"tickformat": ".0%", "title": "Volatility a year"}
        )
    return figures


def _bars(name: str, values: "pd.Series[float]", colour: str) -> Any:
    return go.Bar(x=list(values.index), y=values.tolist(), name=name, marker_color=colour, yhoverformat=".1%")
