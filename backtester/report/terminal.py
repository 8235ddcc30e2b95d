"""Tables for a terminal 80 columns wide."""

import io
import re
from collections.abc import Callable, Mapping

import pandas as pd
from rich import box
from rich.cells import cell_len, chop_cells
from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

from backtester.analysis import PAPER, luck_of, named_periods, period_returns, ranked
from backtester.dates import period_name
from backtester.record import Record
from backtester.report import comparisons, facts, formats
from backtester.report.capacity import capacity_sentences
from backtester.report.episodes import period_notes
from backtester.report.frontiers.view import FrontierView
from backtester.report.lineup import LEADERS, lineup_of
from backtester.report.savings import Exhibit, exhibits, projection_exhibit
from backtester.report.verdict.findings import verdict_of
from backtester.savings import Projected
from backtester.settings import in_keywords

WIDTH = 80
_MOST_STRATEGIES = 30
_MOST_CAPACITIES = 3
# Where a label may wrap, best first: after a space, then between parameters, then within one.
# A comma between digits may be part of a number.
_BREAKS = (r"(?<= )", r"(?<=[,:])(?!\d)", r"(?<=[=/_:])", r"(?<=\D)(?<![-+.,])(?=[-+]?\d)")


class _Label:
    """Text that wraps between the parts of a spec. rich would cut cvar:beta=0.25 wherever the line ends."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Measurement:
        return Measurement.get(console, options, Text(self._text))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        lines = [""]
        for piece in _pieces(self._text, options.max_width, _BREAKS):
            if lines[-1] and cell_len(lines[-1] + piece.rstrip()) > options.max_width:
                lines.append("")
            lines[-1] += piece
        yield Text("\n".join(line.rstrip() for line in lines))


def _pieces(text: str, width: int, breaks: tuple[str, ...]) -> list[str]:
    """The text in parts that each fit the width, cut at the best breaks that will do."""
    if cell_len(text.rstrip()) <= width:
        return [text]
    if not breaks:
        return chop_cells(text, width)
    return [piece for part in re.split(breaks[0], text) for piece in _pieces(part, width, breaks[1:])]


def simulation_notice(name: str) -> str:
    if name == "mib30-sim":
        return f"SIMULATED data ({name}). For real prices: backtest data fetch mib30"
    return f"SIMULATED data ({name}). These are not real prices."


def table(frame: pd.DataFrame, show: Mapping[str, Callable[[float], str]] | None = None) -> Table:
    """Brackets in a name are never taken for markup. Figures are never cut; text folds."""
    drawn = Table(
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        show_edge=False,
        padding=(0, 0, 0, 1),
    )
    columns: list[list[RenderableType]] = []
    for name, values in frame.items():
        heading = str(name)
        usual = formats.significant if values.dtype.kind == "f" else str
        texts = list(map((show or {}).get(heading, usual), values.tolist()))
        if values.dtype.kind in "fi":
            width = max(map(len, [*heading.splitlines(), *texts]))
            drawn.add_column(Text(heading), justify="right", overflow="fold", no_wrap=True, min_width=width)
            columns.append([Text(text) for text in texts])
        else:
            drawn.add_column(Text(heading), overflow="fold")
            columns.append([_Label(text) for text in texts])
    for row in zip(*columns, strict=True):
        drawn.add_row(*row)
    return drawn


def summary(record: Record, worded: Callable[[str], str] = str) -> list[RenderableType]:
    """`worded` rewrites the flags in the verdict's reasons."""
    luck = luck_of(record)
    found = verdict_of(record)
    order = ranked(record)
    labels = order[:_MOST_STRATEGIES]
    parts: list[RenderableType] = [
        Text(f"Out of sample: {facts.out_of_sample(record)}."),
        Text(f"Index: {record.info.data.index}. Risk-free rate: {facts.risk_free_rate(record)}."),
        Text(f"Decisions: {facts.decisions(record)}."),
    ]
    if len(order) > len(labels):
        parts.append(
            Text(f"These are the best {len(labels)} of {len(order):,} strategies; stats.csv has all.")
        )

    marks = comparisons.marks(record, luck)
    stats = comparisons.statistics(record, labels, found.subject)
    marked_labels = {label: f"{label} ({mark})" for label, mark in marks.items()}
    headline = stats[list(comparisons.HEADLINE)].rename(index=marked_labels)
    legend = comparisons.legend(record, found.subject, marks)
    parts += [Text(), _statistics(headline), Text(legend), Text()]

    parts += _named_periods(record)
    for exhibit in exhibits(record, labels):
        parts += [*_exhibit(exhibit), Text()]
    parts.append(Text(f"Verdict: {found.headline}", style="bold"))
    parts += [Text(answer) for answer in (found.risk, found.promise) if answer]
    reasons = worded(" ".join([*found.evidence, found.advice]).strip())
    if reasons:
        parts.append(Text(reasons))
    parts += [Text(f"Capacity: {sentence}") for sentence in capacity_sentences(record, _MOST_CAPACITIES)]

    has_optimiser = record.windows["objective"].notna().any()
    if has_optimiser:
        parts += _paper_statistics(record, labels)
    return parts


def _named_periods(record: Record) -> list[RenderableType]:
    periods = named_periods(record)
    if not periods:
        return []
    returns = period_returns(lineup_of(record).first(LEADERS), record.calendar, periods)
    parts: list[RenderableType] = []
    for name, own in returns[returns["coverage"] != "none"].groupby("period", sort=False):
        start, end = own.iloc[0][["start", "end"]]
        figures = own.set_index("strategy")[["cumulative", "max_drawdown"]].rename_axis("Strategy")
        heading = f"{name}: from the close of {start:%Y-%m-%d} to that of {end:%Y-%m-%d}"
        parts += [Text(heading, style="bold"), _statistics(figures), Text()]
    if notes := period_notes(periods, record.calendar.dates):
        parts += [*map(Text, notes), Text()]
    return parts


def _exhibit(exhibit: Exhibit) -> list[RenderableType]:
    figures = _with_folded_headings(exhibit.table, exhibit.shows)
    return [Text(exhibit.title, style="bold"), Text(exhibit.about), figures, Text(exhibit.note)]


def _paper_statistics(record: Record, labels: list[str]) -> list[RenderableType]:
    period = period_name(record.calendar.periods_per_year)
    nine = comparisons.paper_nine(record, labels)
    return [
        Text(),
        Text(f"Returns per {period}", style="bold"),
        _statistics(nine[list(PAPER[:4])]),
        Text(),
        Text(f"Dispersion per {period}, about the mean floor", style="bold"),
        _statistics(nine[list(PAPER[4:])]),
    ]


def _statistics(frame: pd.DataFrame) -> Table:
    columns = {name: formats.STATISTICS[name] for name in frame.columns}
    titled = frame.rename(columns={name: column.title for name, column in columns.items()})
    return _with_folded_headings(titled, {column.title: column.show for column in columns.values()})


def _with_folded_headings(frame: pd.DataFrame, show: Mapping[str, formats.Show]) -> Table:
    """Long headings take two lines, to leave room for names."""
    titles = {name: name.replace(" ", "\n") for name in show}
    return table(
        frame.rename(columns=titles).reset_index(), {titles[name]: own for name, own in show.items()}
    )


def as_text(record: Record) -> str:
    data = record.info.data
    heading = simulation_notice(data.name) if data.simulated else f"{data.name}: {data.summary}"
    failures = [f"Failed: {own.error}" for own in record.info.strategies if own.error]
    return printed(Text(heading), *summary(record, in_keywords), *map(Text, failures))


def projection_text(record: Record, projected: Projected) -> str:
    data = record.info.data
    notice = [Text(simulation_notice(data.name))] if data.simulated else []
    return printed(*notice, *_exhibit(projection_exhibit(projected, ranked(record)[:_MOST_STRATEGIES])))


def frontier_text(view: FrontierView) -> str:
    lines = [Text(f"{name}: {fact}.") for name, fact in view.facts.items()]
    heading = Text(f"{view.return_name} {view.unit}, and risk")
    return printed(Text(view.title), *lines, Text(), heading, _with_folded_headings(view.table, view.shows))


def printed(*parts: RenderableType) -> str:
    page = io.StringIO()
    Console(file=page, width=WIDTH, force_jupyter=False, color_system=None).print(*parts, sep="\n")
    return page.getvalue()
