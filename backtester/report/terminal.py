"""Tables for a terminal 80 columns wide."""

import io
from collections.abc import Callable, Mapping

import pandas as pd
from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from backtester.dates.frequency import period_name
from backtester.record import INDEX, Record
from backtester.report import formats
from backtester.report.frontier_view import FrontierView

WIDTH = 80
_MOST_STRATEGIES = 30


def simulation_notice(name: str) -> str:
    remedy = (
        "For real prices: backtest data fetch mib30" if name == "mib30-sim" else "These are not real prices."
    )
    return f"SIMULATED data ({name}). {remedy}"


def table(
    frame: pd.DataFrame, show: Mapping[str, Callable[[float], str]] | None = None, title: str = ""
) -> Table:
    """Cells are Text, so brackets in a name are never taken for markup. Figures are never cut; text folds."""
    drawn = Table(
        title=Text(title, "bold") if title else None,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        show_edge=False,
        padding=(0, 0, 0, 1),
    )
    columns = []
    for name, values in frame.items():
        numeric = values.dtype.kind in "fi"
        shown = (show or {}).get(str(name)) or (formats.significant if values.dtype.kind == "f" else str)
        columns.append([shown(value) for value in values.tolist()])
        width = max(map(len, [str(name), *columns[-1]])) if numeric else None
        drawn.add_column(
            Text(str(name)),
            justify="right" if numeric else "left",
            overflow="fold",
            no_wrap=numeric,
            min_width=width,
        )
    for row in zip(*columns, strict=True):
        drawn.add_row(*map(Text, row))
    return drawn


def summary(record: Record) -> list[RenderableType]:
    info, dates, stats = record.info, record.returns.index, record.stats
    period, parts = period_name(info.data.periods_per_year), list[RenderableType]()
    parts.append(
        Text(
            f"Out of sample: {len(dates):,} {period}s, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. "
            f"Index: {info.data.index}."
        )
    )
    parts.append(Text(f"Windows: {formats.window_statuses(record)}."))
    if len(stats) > _MOST_STRATEGIES + 1:
        parts.append(
            Text(
                f"These are the best {_MOST_STRATEGIES} of "
                f"{len(stats) - 1:,} by Sharpe ratio; stats.csv has all."
            )
        )
        stats = stats.loc[[*record.labels[:_MOST_STRATEGIES], INDEX]]
    groups = {
        "Returns (r_ figures are annualised)": ("r_min", "r_av", "r_med", "r_max", "cumulative"),
        f"Dispersion per {period} about the mean floor": ("std", "s_std", "mad", "s_mad", "d_dev", "sharpe"),
    }
    for title, names in groups.items():
        columns = {name: formats.STATISTICS[name] for name in names}
        frame = (
            stats[list(names)]
            .rename(columns={name: column.title for name, column in columns.items()})
            .reset_index()
        )
        parts += [Text(), table(frame, {column.title: column.show for column in columns.values()}, title)]
    return parts


def as_text(record: Record) -> str:
    data = record.info.data
    heading = simulation_notice(data.name) if data.simulated else f"{data.name}: {data.summary}"
    failures = [f"Failed: {own.error}" for own in record.info.strategies if own.error]
    return _printed(Text(heading), *summary(record), *map(Text, failures))


def frontier_text(view: FrontierView) -> str:
    lines = [Text(f"{name}: {fact}.") for name, fact in view.facts.items()]
    heading = Text(f"{view.return_name} {view.unit}, and risk")
    return _printed(Text(view.title), *lines, Text(), heading, table(view.table.reset_index(), view.shows))


def _printed(*parts: RenderableType) -> str:
    page = io.StringIO()
    Console(file=page, width=WIDTH, force_jupyter=False, color_system=None).print(*parts, sep="\n")
    return page.getvalue()
