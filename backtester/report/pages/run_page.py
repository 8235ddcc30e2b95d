"""report.html."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.analysis import PAPER, Luck, beside_their_controls, luck_of, paper_tables, ranked, selection
from backtester.data import gravest, summarise_audit
from backtester.dates import period_name
from backtester.files import write_csv
from backtester.record import INDEX, Record
from backtester.report import comparisons, facts, formats
from backtester.report.cautions import merged_warnings
from backtester.report.flags import arguments
from backtester.report.lineup import lineup_of
from backtester.report.pages import charts, grids
from backtester.report.pages.capacity import capacity_section
from backtester.report.pages.episode_section import episode_section
from backtester.report.pages.heat_maps import heat_maps
from backtester.report.pages.markup import Grid, render, render_with_charts
from backtester.report.pages.mix_opening import mix_opening
from backtester.report.pages.savings import savings_section
from backtester.report.pages.signals import signal_section
from backtester.report.pages.strategy_section import strategy_section
from backtester.report.verdict import sentences
from backtester.report.verdict.findings import verdict_of
from backtester.settings import in_keywords

_SCORECARD = ("annual_return", "volatility", "sharpe", "max_drawdown")
_COMPARED = (*comparisons.HEADLINE, "ongoing_cost", "alpha", "beta")
_FURTHER = ("sortino", "var", "cvar", "tracking_error", "information_ratio")
_EXPOSURE = ("gross_exposure", "net_exposure", "long_contribution", "short_contribution")
# The paper has 13 periods. Its tables have a row or column for each, and thousands would swamp the page.
_MOST_PERIODS = 150


def write_report(record: Record, folder: Path, tearsheets: Mapping[str, str], *, paper: bool = False) -> None:
    """`paper` unfolds the paper's tables."""
    info = record.info
    luck = luck_of(record)
    labels = ranked(record)
    write_csv(luck.table.reset_index(), folder / "luck.csv")
    found = verdict_of(record)
    lineup = lineup_of(record)
    charted, returns = lineup.labels, lineup.returns
    mixes = mix_opening(record, lineup) if lineup.of_mixes else None
    sections = [strategy_section(record, label) for label in charted]
    repeats = {"offsets": record.offsets, "subsets": record.subsets}
    repeats = {name: table for name, table in repeats.items() if len(table)}
    signals = signal_section(record, labels)
    savings = savings_section(record)
    capacity = capacity_section(record)
    figures = {
        **signals.figures,
        **(savings.figures if savings else {}),
        **(capacity.figures if capacity else {}),
        "wealth": charts.wealth(record, returns, start=mixes.start if mixes else 1.0),
        "drawdown": charts.drawdown(record, returns),
        **{
            name: charts.spread(beside_their_controls(record, luck, table), charted)
            for name, table in repeats.items()
        },
    }
    for number, section in enumerate(sections):
        figures |= {f"{name}-{number}": figure for name, figure in section.figures.items()}
    page = render_with_charts(
        "report.html",
        figures,
        title=formats.run_title(info.title, info.data),
        heading=formats.labelled(info.title, simulated=info.data.simulated),
        subtitle=_subtitle(record),
        info=info,
        mixes=mixes,
        savings=savings,
        has_flows=record.savings.has_flows,
        episodes=episode_section(record, lineup),
        period=period_name(record.calendar.periods_per_year),
        labels=labels,
        facts=facts.facts(record),
        about=next(own.description for own in info.strategies if own.label == found.subject),
        descriptions=facts.descriptions(record),
        warnings=merged_warnings(info),
        verdict=found,
        further_evidence=[*sentences.among_strategies(luck), *sentences.after_sweeping(luck)],
        out_of_order=list(sentences.out_of_order(luck)),
        **_comparisons(record, luck, labels, found.subject),
        trailing=grids.trailing(lineup, record.calendar),
        years=grids.years(lineup, record.calendar),
        last_date=f"{record.returns.index[-1]:%Y-%m-%d}",
        repeats={name: grids.repeats(record, luck, table, labels) for name, table in repeats.items()},
        heat_maps=heat_maps(record),
        signals=signals,
        capacity=capacity,
        sections=sections,
        promises=grids.promises(record, charted),
        unfolded=paper,
        paper=_paper(record, charted) if paper or not mixes else [],
        audit_summary=summarise_audit(record.audit),
        audit=_audit(record.audit),
        findings=len(record.audit),
        tearsheets={label: tearsheets[label] for label in labels if label in tearsheets},
        settings=_all_settings(info.settings),
    )
    (folder / "report.html").write_bytes(page.encode())


def notebook_summary(record: Record) -> str:
    info = record.info
    luck = luck_of(record)
    found = verdict_of(record)
    stats = comparisons.statistics(record, ranked(record)[:30], found.subject)
    return render(
        "notebook.html",
        title=formats.run_title(info.title, info.data),
        info=info,
        facts=facts.facts(record),
        verdict=found,
        warnings=list(map(in_keywords, merged_warnings(info))),
        comparison=grids.statistics(stats, comparisons.HEADLINE, comparisons.marks(record, luck)),
    )


def _subtitle(record: Record) -> str:
    first, last = record.calendar.dates[[0, -1]]
    parts = [f"From {formats.day(first)} to {formats.day(last)}"]
    # Data that were passed in Python go by their type, which tells a reader nothing.
    if record.info.data.name not in ("DataFrame", "Series"):
        parts.append(f"on {record.info.data.name}")
    if record.market.currency:
        parts.append(f"in {record.market.currency}")
    return ", ".join(parts)


def _comparisons(record: Record, luck: Luck, labels: list[str], subject: str) -> dict[str, Any]:
    stats = comparisons.statistics(record, labels, subject)
    marks = comparisons.marks(record, luck)
    scored_labels = [subject]
    selected = selection(record)
    if selected:
        # The honest result of tuning stands beside the best in hindsight.
        scored_labels += [*luck.rivals[:1], selected]
    scored_labels += [record.control_of(subject).label, comparisons.CONTROL, INDEX]
    scored = stats.loc[[label for label in dict.fromkeys(scored_labels) if label in stats.index]]
    # Release 1.0 stored none, and a portfolio that is long and fully invested has nothing to show.
    exposed = "gross_exposure" in stats and ((stats[list(_EXPOSURE[:2])] - 1).abs() > 0.01).any(axis=None)
    return {
        "scorecard": grids.statistics(scored.rename_axis(""), _SCORECARD, marks),
        "comparison": grids.statistics(stats, _COMPARED, marks),
        "further": grids.statistics(stats, _FURTHER, marks),
        "exposure": grids.statistics(stats.loc[labels], _EXPOSURE, marks) if exposed else None,
        "legend": comparisons.legend(record, subject, marks),
        "control": comparisons.control_in_words(record, subject),
        "risks": None if luck.too_short else grids.risk_tests(luck, labels, marks),
        "nine": grids.statistics(comparisons.paper_nine(record, labels), PAPER),
        "luck": None if luck.too_short else grids.luck_tests(luck, labels, marks),
    }


def _paper(record: Record, labels: list[str]) -> list[tuple[str, Grid]]:
    periods = record.windows["strategy"].value_counts()
    listed = [label for label in record.stats.index if label in labels and periods[label] <= _MOST_PERIODS]
    if not listed:
        return []
    return [(table.title, grids.paper_table(table)) for table in paper_tables(record, listed)]


def _all_settings(settings: Mapping[str, Any]) -> Grid:
    rows = [(name, " ".join(arguments(value))) for name, value in settings.items()]
    return Grid.of(pd.DataFrame(rows, columns=["setting", "value"]))


def _audit(audit: pd.DataFrame) -> Grid:
    listed = gravest(audit, 40)
    return Grid.of(listed.assign(date=charts.days(listed["date"]))[["asset", "kind", "date", "detail"]])
