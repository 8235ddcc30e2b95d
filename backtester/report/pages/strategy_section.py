"""The part of report.html that shows what one strategy held and earned."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from backtester.analysis import MOST_BARS, by_group, has_comparable_promise, holdings_of
from backtester.arrays import growth_of_one
from backtester.errors import count
from backtester.record import Record
from backtester.report import formats
from backtester.report.pages import bar_parts, charts, colours, recorded
from backtester.report.pages.markup import Cell, Grid

_MOST_LISTED = 14
_MOST_UNFOLDED = 300
# As a share of wealth. An exposure that stays within so narrow a range is told and not drawn.
_FLAT_RANGE = 0.05


@dataclass(frozen=True)
class StrategySection:
    """`figures` lacks the charts that would show nothing, and `captions` has words for some, drawn or not."""

    label: str
    invested: str
    holdings: Grid
    all_holdings: Grid | None
    holdings_by_group: Grid | None
    contributions: Grid
    contributions_by_group: Grid | None
    sides: str
    figures: dict[str, Any]
    captions: dict[str, str]
    # The names of the records that are drawn, each as the figure record0, record1 and so on.
    records: list[str]
    undrawn_records: int


def strategy_section(record: Record, label: str) -> StrategySection:
    holdings = holdings_of(record, label)
    groups = record.groups
    has_shorts = holdings.has_shorts
    last = holdings.samples.iloc[-1]
    held = last[last != 0]
    cash = 1 - float(last.sum())
    by_asset = holdings.by_asset
    interest, costs = holdings.others
    not_from_assets = {"Interest": interest, "Costs and fees": costs}

    figures = {}
    captions = {}
    figures["weights"], captions["weights"] = _holdings_over_time(holdings.samples, groups)
    exposures = holdings.exposures
    if np.ptp(exposures.to_numpy(), axis=0).max() > _FLAT_RANGE:
        figures["exposure"] = _exposure(exposures, has_shorts)
    else:
        captions["exposure"] = _flat_exposure(exposures, has_shorts)
    figures |= _by_rebalance(record, label)
    records = record.records[record.records["strategy"] == label]
    drawn = recorded.record_charts(records)
    figures |= {f"record{number}": chart.figure for number, chart in enumerate(drawn)}

    solvent = growth_of_one(record.returns[label].to_numpy())[:-1] > 0
    gross, net = exposures[:-1][solvent].mean()
    if has_shorts:
        usual = f"gross exposure averaged {gross:.0%} and net exposure {net:z.0%}"
        from_longs, from_shorts = map(formats.percent, (holdings.from_longs, holdings.from_shorts))
        by_side = f"The longs gave {from_longs} and the shorts {from_shorts}."
    else:
        usual = f"{net:.0%} was invested on average"
        by_side = ""

    all_holdings = None
    if len(held) > _MOST_LISTED + 1:
        all_holdings = _holdings(held, "Asset", cash=0.0, most=_MOST_UNFOLDED)
    holdings_by_group = None
    contributions_by_group = None
    if groups:
        holdings_by_group = _holdings(by_group(held, groups), "Group", cash=cash)
        contributions_by_group = _contributions(by_group(by_asset, groups), "Group", not_from_assets)
    return StrategySection(
        label=label,
        invested=f"{count(len(held), 'holding')} on {exposures.index[-1]:%Y-%m-%d}. Over the run, {usual}.",
        holdings=_holdings(held, "Asset", cash=cash),
        all_holdings=all_holdings,
        holdings_by_group=holdings_by_group,
        contributions=_contributions(by_asset, "Asset", not_from_assets),
        contributions_by_group=contributions_by_group,
        sides=by_side,
        figures=figures,
        captions=captions,
        records=[chart.name for chart in drawn],
        undrawn_records=records["name"].nunique() - len(drawn),
    )


def _holdings(weights: "pd.Series[float]", kind: str, *, cash: float, most: int = _MOST_LISTED) -> Grid:
    rows = _largest_and_others(weights, most, positive="other long", negative="other short")
    rows += _visible({"Cash": cash})
    return _grid(rows, kind, "Weight", named=weights)


def _contributions(earned: "pd.Series[float]", kind: str, not_from_assets: Mapping[str, float]) -> Grid:
    rows = _largest_and_others(earned, _MOST_LISTED, positive="other winner", negative="other loser")
    rows += _visible(not_from_assets)
    rows.append(("Annual return", float(earned.sum()) + sum(not_from_assets.values())))
    return _grid(rows, kind, "A year", named=earned)


def _largest_and_others(
    values: "pd.Series[float]", most: int, *, positive: str, negative: str
) -> list[tuple[str, float]]:
    """The largest either way, then the others by sign so that none cancel."""
    if len(values) == most + 1:  # "1 other" would take a row too
        most += 1
    largest = values.abs().nlargest(most).index
    listed = values[largest].sort_values(ascending=False, kind="stable")
    rows = [(str(name), value) for name, value in listed.items()]
    others = values.drop(largest)
    by_sign = {positive: others[others >= 0], negative: others[others < 0]}
    if all(len(part) for part in by_sign.values()):
        rows += [(count(len(part), noun), float(part.sum())) for noun, part in by_sign.items()]
    elif len(others):
        rows.append((count(len(others), "other"), float(others.sum())))
    return rows


def _visible(values: Mapping[str, float]) -> list[tuple[str, float]]:
    """Those that would not read 0.00%."""
    return [(name, value) for name, value in values.items() if abs(value) >= 5e-5]


def _grid(rows: list[tuple[str, float]], kind: str, title: str, *, named: "pd.Series[float]") -> Grid:
    """The `named` values scale the bars. A sum of others, or cash, has none if it would not fit."""
    grid = Grid.of(pd.DataFrame(rows, columns=[kind, title]), show={title: formats.percent})
    longest = named.abs().max()
    for cells, (_, value) in zip(grid.rows, rows, strict=True):
        if 0 < longest < abs(value):
            cells[-1] = Cell(text=cells[-1].text, sort_key=None)
    return grid


def _holdings_over_time(shares: pd.DataFrame, groups: Mapping[str, str]) -> tuple[Any, str]:
    """The chart and its caption."""
    parts, caption = bar_parts.legible_parts(shares, groups)
    chart = charts.stacked(parts, charts.days(shares.index))
    chart.update_layout(bargap=0).update_traces(_widths(shares.index))
    return chart, caption


def _flat_exposure(exposures: pd.DataFrame, has_shorts: bool) -> str:
    def level(column: str) -> str:
        lowest, highest = map(formats.whole_percent, exposures[column].agg(["min", "max"]))
        return lowest if lowest == highest else f"between {lowest} and {highest}"

    if has_shorts:
        return f"Throughout, gross exposure was {level('gross')} of wealth, and net exposure {level('net')}."
    return f"Throughout, {level('net')} of wealth was invested, with no shorts."


def _widths(dates: "pd.Index[Any]") -> dict[str, Any]:
    """Each bar reaches the next, however the dates are spaced."""
    spans = np.diff(dates.to_numpy().astype("datetime64[ms]").astype(np.int64))
    return {"offset": 0, "width": np.append(spans, spans[-1]).astype(np.float32)}


def _exposure(exposures: pd.DataFrame, has_shorts: bool) -> Any:
    names = {"net": "Invested"}
    if has_shorts:
        names = {"gross": "Gross: longs plus shorts", "net": "Net: longs less shorts"}
    lines = [
        go.Scatter(
            x=charts.days(exposures.index),
            y=exposures[column].to_numpy(dtype=np.float32),
            name=name,
            mode="lines",
            line={"color": colour, "width": 1.4},
            yhoverformat=".1%",
        )
        for (column, name), colour in zip(names.items(), colours.COLOURS, strict=False)
    ]
    return charts.figure(lines, yaxis={"tickformat": ".0%", "rangemode": "tozero"})


def _by_rebalance(record: Record, label: str) -> dict[str, Any]:
    """Turnover, and promised against realised risk. Many rebalances are shown by year."""
    windows = record.windows[record.windows["strategy"] == label]
    returns = record.returns[label]
    if len(windows) < 2:
        return {}
    traded = pd.DatetimeIndex(windows["trade_date"])
    by_year = len(windows) > MOST_BARS
    places = np.array(traded.year.astype(str) if by_year else charts.days(traded))
    axis = {"type": "category" if by_year else "date"}
    turnover = windows["turnover"].groupby(places).sum()
    figures = {
        "turnover": charts.figure(
            [_bars("Turnover", turnover, colours.COLOURS[0])],
            xaxis=axis,
            yaxis={
                "tickformat": ",.0%",
                "title": "Bought plus sold, by year" if by_year else "Bought plus sold",
            },
        )
    }
    if windows["std"].notna().any() and has_comparable_promise(record, label):
        yearly = np.sqrt(record.calendar.periods_per_year)
        holding = np.maximum(traded.searchsorted(returns.index.to_numpy()) - 1, 0)
        bars = [
            _bars("Promised: in the window", yearly * windows["std"].groupby(places).mean(), colours.GREY),
            _bars(
                "Realised: while held", yearly * returns.groupby(places[holding]).std(), colours.COLOURS[1]
            ),
        ]
        figures["risk"] = charts.figure(
            bars, xaxis=axis, yaxis={"tickformat": ".0%", "title": "Volatility a year"}
        )
    return figures


def _bars(name: str, values: "pd.Series[float]", colour: str) -> Any:
    return go.Bar(x=list(values.index), y=values.tolist(), name=name, marker_color=colour, yhoverformat=".1%")
