"""The report's main charts as PDF and SVG, with the same bytes each time."""

import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter, StrMethodFormatter

from backtester.analysis import holdings_of
from backtester.record import Record
from backtester.report import formats
from backtester.report.lineup import lineup_of
from backtester.report.pages import lines
from backtester.report.pages.bar_parts import legible_parts

# In inches: the 15 cm of a page's text.
_WIDTH, _HEIGHT, _LEGEND_LINE = 5.9, 3.1, 0.17
# In characters of the legend and of the title.
_LEGEND_WIDTH, _TITLE_WIDTH = 92, 80
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0,
    "grid.color": "#e8ebef",
    "legend.frameon": False,
    # A label with two dollar signs is no formula.
    "text.parse_math": False,
    # Journals refuse the default, Type 3.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "backtester",
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def write_charts(record: Record, folder: Path) -> None:
    lineup = lineup_of(record)
    # The user's own style is set aside, or the bytes would depend on it.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        warnings.filterwarnings("ignore", message="Matplotlib currently does not support")
        figures = {
            "wealth": _wealth(record, lineup.returns),
            "drawdown": _drawdown(record, lineup.returns),
            "holdings": _holdings(record, lineup.labels[0]),
        }
        for name, figure in figures.items():
            for kind, metadata in _UNDATED.items():
                figure.savefig(folder / f"{name}.{kind}", metadata=metadata)
                # Laying it out is slow, and once is enough.
                figure.set_layout_engine(None)


def _wealth(record: Record, returns: pd.DataFrame) -> Figure:
    paths = lines.growth(record, returns)
    figure, axes = _new_chart(record, "Wealth")
    _draw_lines(record, axes, paths, thickness=0.7)
    axes.set_ylabel("Growth of 1")
    lowest, highest = float(paths.min().min()), float(paths.max().max())
    # Over a narrow range the two scales look alike, and a total loss has no logarithm.
    if lowest > 0 and (ticks := lines.log_ticks(lowest, highest)):
        axes.set_yscale("log")
        limits = axes.get_ylim()
        axes.set_yticks(ticks)
        axes.set_ylim(limits)
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axes.set_ylabel("Growth of 1, on a log scale")
    return figure


def _drawdown(record: Record, returns: pd.DataFrame) -> Figure:
    figure, axes = _new_chart(record, "Drawdown")
    _draw_lines(record, axes, lines.falls(record, returns), thickness=0.5)
    axes.set_ylabel("Fall from the last peak")
    axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    return figure


def _holdings(record: Record, label: str) -> Figure:
    shares = holdings_of(record, label).samples
    parts, _ = legible_parts(shares, record.groups)
    figure, axes = _new_chart(record, f"Holdings of {label}")
    # Longs are stacked above 0, and shorts below it.
    edges = {1: np.zeros(len(shares)), -1: np.zeros(len(shares))}
    entries = {}
    for part in parts:
        for sign, edge in edges.items():
            side = np.where(sign * part.shares > 0, part.shares, 0.0)
            if side.any():
                entries[part.name] = axes.fill_between(
                    shares.index, edge, edge + side, step="post", color=part.colour, linewidth=0
                )
                edges[sign] = edge + side
    axes.set_xlim(shares.index[0], shares.index[-1])
    axes.set_ylim(min(0.0, edges[-1].min()), max(1.0, edges[1].max()))
    axes.set_ylabel("Share of wealth")
    axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    _add_legend(figure, list(entries.items()))
    return figure


def _new_chart(record: Record, title: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(_WIDTH, _HEIGHT), layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(_wrapped(formats.run_title(title, record.info.data), _TITLE_WIDTH), loc="left")
    dates = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(dates)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(dates))  # type: ignore[no-untyped-call]
    return figure, axes


def _draw_lines(record: Record, axes: Any, paths: pd.DataFrame, *, thickness: float) -> None:
    looks = lines.looks(record, list(paths.columns))
    drawn = {}
    for label in lines.back_to_front(list(paths.columns)):
        look = looks[label]
        style = ":" if look.dotted else "-"
        (drawn[label],) = axes.plot(paths[label], style, color=look.colour, linewidth=thickness * look.width)
    _add_legend(axes.figure, [(look.name, drawn[label]) for label, look in looks.items() if look.in_legend])


def _add_legend(figure: Figure, entries: list[tuple[str, Any]]) -> None:
    """Beneath the chart, which keeps its height however long the names are."""
    if not entries:
        return
    names = [_wrapped(name, _LEGEND_WIDTH) for name, _ in entries]
    columns = int(np.clip(_LEGEND_WIDTH // (max(map(len, names)) + 8), 1, 5))
    # matplotlib would leave out a name that starts with an underscore, so the names are set afterwards.
    handles = [handle for _, handle in entries]
    legend = figure.legend(handles, ["name"] * len(names), loc="outside lower center", ncols=columns)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
    text_lines = sum(1 + name.count("\n") for name in names)
    figure.set_figheight(_HEIGHT + _LEGEND_LINE * np.ceil(text_lines / columns))


def _wrapped(text: str, width: int) -> str:
    """Without control characters, which no SVG file may hold."""
    return textwrap.fill("".join(own if own.isprintable() else " " for own in text), width)
