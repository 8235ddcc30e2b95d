"""report.html."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.analysis.luck import ALARM_RATE, Luck, assess_luck
from backtester.analysis.paper_tables import paper_tables
from backtester.analysis.statistics import PAPER, historical_cvar
from backtester.data.audit import gravest, summarise_audit
from backtester.dates.frequency import period_name
from backtester.errors import count
from backtester.files.tables import write_csv
from backtester.plugins.spec import as_text
from backtester.record import INDEX, Record
from backtester.report import charts, formats
from backtester.report.exports import shown
from backtester.report.heat_maps import heat_maps
from backtester.report.markup import Grid, render, render_with_charts
from backtester.report.verdict import verdict
from backtester.settings import BacktestSettings

_HEADLINE = ("annual_return", "volatility", "sharpe", "sortino", "max_drawdown", "cvar", "cumulative")
_FURTHER = ("var", "turnover", "cost", "beta", "tracking_error", "information_ratio")


def write_report(record: Record, folder: Path, tearsheets: Mapping[str, str]) -> None:
    info, labels = record.info, record.labels
    swept = any(own.varied for own in info.strategies)
    luck = assess_luck(
        record.returns,
        info.data.periods_per_year,
        info.settings["risk_free"],
        info.settings["seed"],
        swept=swept,
    )
    write_csv(
        luck.table.assign(deflated_sharpe=luck.deflated_sharpe, overfitting=luck.overfitting).reset_index(),
        folder / "luck.csv",
    )

    charted = labels[: charts.MOST_CHARTED]
    figures = {"wealth": charts.wealth(record), "drawdown": charts.drawdown(record)}
    for number, label in enumerate(charted):
        for name, draw in (
            ("weights", charts.weights),
            ("risk", charts.risk_by_window),
            ("turnover", charts.turnover),
        ):
            figures[f"{name}-{number}"] = draw(record, label)
    listed = [label for label in record.stats.index if label in charted]
    page = render_with_charts(
        "report.html",
        figures,
        title=formats.run_title(info.title, info.data),
        info=info,
        facts=_facts(record),
        verdict=verdict(record, luck),
        labels=labels,
        charted=charted,
        comparison=_statistics(record, _HEADLINE + _FURTHER),
        nine=_statistics(record, PAPER),
        luck=None if luck.too_short else _luck_grid(record, luck),
        promises=_promises(record, charted),
        heat_maps=heat_maps(record),
        paper=[(table.title, Grid.of(shown(table))) for table in paper_tables(record, listed)],
        audit_summary=summarise_audit(record.audit),
        audit=_audit_grid(record.audit),
        findings=len(record.audit),
        tearsheets={label: tearsheets[label] for label in labels if label in tearsheets},
        period=period_name(info.data.periods_per_year),
        settings=Grid.of(
            pd.DataFrame(
                [(name, as_text(value)) for name, value in info.settings.items()],
                columns=["setting", "value"],
            )
        ),
    )
    (folder / "report.html").write_bytes(page.encode())


def notebook_summary(record: Record) -> str:
    info = record.info
    return render(
        "notebook.html",
        title=formats.run_title(info.title, info.data),
        info=info,
        facts=_facts(record),
        comparison=_statistics(record, _HEADLINE, most=30),
    )


def _facts(record: Record) -> dict[str, str]:
    info, dates = record.info, record.returns.index
    settings, defaults = info.settings, BacktestSettings().model_dump(mode="json")
    varied = {name for own in info.strategies for name in own.settings if name != "groups"}

    def value(name: str) -> str:
        return " or ".join(
            dict.fromkeys(
                as_text(info.setting(own.label, name)).removesuffix(".0") for own in info.strategies
            )
        )

    stated = ("window", "rebalance", "cost_bps", "min_return", "groups")
    others = [
        name
        for name, default in defaults.items()
        if name not in stated and (settings.get(name, default) != default or name in varied)
    ]
    return {
        "Data": f"{info.data.name}: {info.data.summary}",
        "Index": info.data.index,
        "Out of sample": (
            f"{count(len(dates), period_name(info.data.periods_per_year))}, "
            f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
        ),
        "Method": (
            f"window {value('window')}, rebalanced every {value('rebalance')}, "
            f"costs {value('cost_bps')} bp, mean floor {value('min_return')}"
        )
        + "".join(f"; {name} {value(name)}" for name in others),
        "Windows": formats.window_statuses(record),
    }


def _statistics(record: Record, names: tuple[str, ...], most: int | None = None) -> Grid:
    columns = [formats.STATISTICS[name] for name in names]
    frame = record.stats.loc[[*record.labels[:most], INDEX], list(names)].set_axis(
        [column.title for column in columns], axis=1
    )
    return Grid.of(
        frame.rename_axis("Strategy").reset_index(),
        {c.title: c.show for c in columns},
        {c.title: c.meaning for c in columns},
    )


def _luck_grid(record: Record, luck: Luck) -> Grid:
    tests = luck.table.loc[record.labels]

    def interval(name: str, show: formats.Show) -> list[str]:
        return [
            f"{show(low)} to {show(high)}"
            for low, high in zip(tests[f"{name}_low"], tests[f"{name}_high"], strict=True)
        ]

    frame = pd.DataFrame(
        {
            "Strategy": tests.index,
            "Annual return, 95% range": interval("return", lambda value: formats.percent(value, 1)),
            "Sharpe, 95% range": interval("sharpe", formats.ratio),
            "Sharpe less the index's": tests["sharpe_difference"],
            "p": tests["p_value"],
        }
    )
    if len(frame) > 1:
        frame["p, allowing for all tried"] = tests["adjusted_p_value"]
        frame["Could be the best"] = [
            formats.BLANK if np.isnan(p) else "yes" if p >= ALARM_RATE else "no"
            for p in tests["confidence_set_p_value"]
        ]
    return Grid.of(
        frame,
        {
            "Sharpe less the index's": formats.ratio,
            "p": formats.p_value,
            "p, allowing for all tried": formats.p_value,
        },
    )


def _promises(record: Record, labels: list[str]) -> Grid:
    """In-sample figures averaged over the windows, beside the same figures out of sample."""
    promised = record.windows.groupby("strategy")[["mean", "std", "beta", "cvar"]].mean().loc[labels]
    returns = record.returns[labels]
    realised_tail = [
        historical_cvar(returns[label].to_numpy(), beta) if beta > 0 else np.nan
        for label, beta in zip(labels, promised["beta"], strict=True)
    ]
    frame = pd.DataFrame(
        {
            "Mean promised": promised["mean"],
            "Mean realised": returns.mean(),
            "Deviation promised": promised["std"],
            "Deviation realised": returns.std(ddof=0),
            "Tail share": promised["beta"],
            "CVaR promised": promised["cvar"],
            "CVaR realised": realised_tail,
        }
    )
    return Grid.of(
        frame.rename_axis("Strategy").reset_index(),
        dict.fromkeys(frame.columns, formats.percent) | {"Tail share": formats.significant},
    )


def _audit_grid(audit: pd.DataFrame) -> Grid:
    listed = gravest(audit, 40)
    return Grid.of(listed.assign(date=charts.days(listed["date"]))[["asset", "kind", "date", "detail"]])
