"""Tables for a terminal 80 columns wide."""

import io
from collections.abc import Callable, Mapping

import pandas as pd
from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from backtester.analysis import PAPER, luck_of, ranked
from backtester.dates import period_name
from backtester.record import Record
from backtester.report import comparisons, facts, formats
from backtester.report.frontiers.view import FrontierView
from backtester.report.verdict.findings import verdict
from backtester.settings import in_keywords

WIDTH = 80
_MOST_STRATEGIES = 30


def simulation_notice(name: str) -> str:
    remedy = (
        "For real prices: backtest data fetch mib30" if name == "mib30-sim" else "These are not real prices."
    )
    return f"SIMULATED data ({name}). {remedy}"


def table(frame: pd.DataFrame, show: Mapping[str, Callable[[float], str]] | None = None) -> Table:
    """Cells are Text, so brackets in a name are never taken for markup. Figures are never cut; text folds."""
    drawn = Table(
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
        width = max(map(len, [*str(name).splitlines(), *columns[-1]])) if numeric else None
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


def summary(record: Record, worded: Callable[[str], str] = str) -> list[RenderableType]:
    """`worded` rewrites the flags in the verdict's reasons."""
    luck, order = luck_of(record), ranked(record)
    found = verdict(record, luck)
    labels, marks = order[:_MOST_STRATEGIES], comparisons.marks(record, luck)
    lines = [
        f"Out of sample: {facts.out_of_sample(record)}.",
        f"Index: {record.info.data.index}. Risk-free rate: {facts.risk_free_rate(record)}.",
        f"Decisions: {facts.decisions(record)}.",
    ]
    if len(order) > len(labels):
        lines.append(f"These are the best {len(labels)} of {len(order):,} strategies; stats.csv has all.")
    stats = comparisons.statistics(record, labels, found.subject)
    headline = stats[list(comparisons.HEADLINE)].rename(
        index=lambda label: f"{label} ({marks[label]})" if label in marks else label
    )
    legend = comparisons.legend(record, found.subject, marks)
    parts: list[RenderableType] = [*map(Text, lines), Text(), _statistics(headline), Text(legend), Text()]
    reasons = worded(" ".join([*found.evidence, found.advice]).strip())
    parts += [Text(f"Verdict: {found.headline}", "bold"), *([Text(reasons)] if reasons else [])]
    period, nine = period_name(record.calendar.periods_per_year), comparisons.paper_nine(record, labels)
    for title, names in (
        (f"Returns per {period}", PAPER[:4]),
        (f"Dispersion per {period}, about the mean floor", PAPER[4:]),
    ):
        parts += [Text(), Text(title, "bold"), _statistics(nine[list(names)])]
    return parts


def _statistics(frame: pd.DataFrame) -> Table:
    columns = {name: formats.STATISTICS[name] for name in frame.columns}
    titled = frame.rename(columns={name: column.title for name, column in columns.items()})
    return _narrow(titled, {column.title: column.show for column in columns.values()})


def _narrow(frame: pd.DataFrame, show: Mapping[str, formats.Show]) -> Table:
    """Long headings take two lines, to leave room for names."""
    titles = {name: name.replace(" ", "\n") for name in show}
    return table(
        frame.rename(columns=titles).reset_index(), {titles[name]: own for name, own in show.items()}
    )


def as_text(record: Record) -> str:
    data = record.info.data
    heading = simulation_notice(data.name) if data.simulated else f"{data.name}: {data.summary}"
    failures = [f"Failed: {own.error}" for own in record.info.strategies if own.error]
    return _printed(Text(heading), *summary(record, in_keywords), *map(Text, failures))


def frontier_text(view: FrontierView) -> str:
    lines = [Text(f"{name}: {fact}.") for name, fact in view.facts.items()]
    heading = Text(f"{view.return_name} {view.unit}, and risk")
    return _printed(Text(view.title), *lines, Text(), heading, _narrow(view.table, view.shows))


def _printed(*parts: RenderableType) -> str:
    page = io.StringIO()
    Console(file=page, width=WIDTH, force_jupyter=False, color_system=None).print(*parts, sep="\n")
    return page.getvalue()
