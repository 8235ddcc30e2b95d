"""Putting the backtests' outcomes together as the record of a run."""

import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis.statistics import summarise
from backtester.data.audit import summarise_audit
from backtester.data.market import summary_of
from backtester.dates.calendar import Calendar
from backtester.engine.history import EQUAL_WEIGHT, History
from backtester.engine.outcome import Outcome
from backtester.errors import count
from backtester.record import (
    COLUMNS,
    DATE_COLUMNS,
    INDEX,
    TEXT_COLUMNS,
    DataInfo,
    Record,
    RunInfo,
    StrategyInfo,
)
from backtester.settings import BacktestSettings
from backtester.settings.spelling import Group
from backtester.study.plan import Plan
from backtester.study.repeat_config import recipe_of
from backtester.study.warnings import cautions
from backtester.version import __version__


@cache
def versions() -> dict[str, str]:
    libraries = {
        name: version(name)
        for name in ("numpy", "pandas", "highspy", "pulp", "quantstats", "vectorbt", "arch")
    }
    return {"backtester": __version__, "python": platform.python_version(), **libraries}


def _data_info(history: History, calendar: Calendar) -> DataInfo:
    market = history.market
    return DataInfo(
        name=market.name,
        sha256=market.sha256,
        simulated=market.simulated,
        index=history.index_name,
        summary=summary_of(market),
        periods_per_year=calendar.periods_per_year,
        years=calendar.years,
        credit=market.credit,
        caveats=list(market.caveats),
    )


def assemble(plan: Plan, history: History, outcomes: Mapping[str, Outcome]) -> Record:
    period, market = plan.period, plan.market
    done = {
        trial.label: outcomes[trial.label] for trial in plan.trials if outcomes[trial.label].error is None
    }
    index, uncovered = history.reported_index(period.first_trade + 1, period.end)
    dates = history.dates[period.first_trade + 1 : period.end + 1].rename("date")
    returns = pd.DataFrame(
        np.column_stack([*(outcome.returns for outcome in done.values()), index]), dates, [*done, INDEX]
    )
    tables = {name: _long_table(name, done, history.dates) for name in COLUMNS}
    targets = {trial.label: trial.settings.min_return or 0.0 for trial in plan.trials} | {
        INDEX: plan.settings.min_return or 0.0
    }
    calendar = history.calendar.between(period.first_trade, period.end)
    stats = summarise(
        returns, tables["windows"], calendar, targets, calendar.per_period(plan.settings.risk_free)
    )

    settings = _plain(plan.settings)
    doubts = {trial.label: cautions(outcomes[trial.label], history.dates) for trial in plan.trials}
    ranked = sorted(
        ((label, caution) for label, own in doubts.items() for caution in own),
        key=lambda pair: -pair[1].gravity,
    )
    strategies = [
        StrategyInfo(
            label=trial.label,
            spec=trial.spec,
            origin=trial.plugin.origin,
            family=trial.family,
            varied=dict(trial.varied),
            settings={
                name: value for name, value in _plain(trial.settings).items() if value != settings[name]
            },
            error=outcomes[trial.label].error,
            warnings=[caution.text for caution in doubts[trial.label]],
        )
        for trial in plan.trials
    ]
    general = [*plan.notes, *uncovered, *_design_warnings(plan, history), *summarise_audit(market.audit)]
    info = RunInfo(
        title=plan.request.title
        or (plan.trials[0].label if len(plan.trials) == 1 else f"{len(plan.trials)} strategies"),
        description=plan.request.description,
        settings=settings,
        data=_data_info(history, calendar),
        strategies=strategies,
        versions=versions(),
        warnings=[
            *dict.fromkeys(general),
            *(f"{label}: {caution.text}" for label, caution in ranked),
        ],
    )
    return Record(
        returns=returns,
        stats=stats,
        audit=market.audit,
        **tables,
        info=info,
        market=market,
        recipe=recipe_of(plan),
    )


def _plain(settings: Group) -> dict[str, Any]:
    """As JSON values. Data given as Python objects is named by its type; the run keeps a copy of it."""
    values: dict[str, Any] = settings.model_dump(
        mode="json", fallback=lambda value: type(value).__name__, exclude={"data"}
    )
    if "data" in type(settings).model_fields:
        given = dict(settings)["data"]
        return {"data": given if isinstance(given, str) else type(given).__name__, **values}
    return values


def _long_table(name: str, outcomes: Mapping[str, Outcome], dates: pd.DatetimeIndex) -> pd.DataFrame:
    parts = [getattr(outcome, name) for outcome in outcomes.values()]
    table = pd.DataFrame([row for part in parts for row in part], columns=COLUMNS[name])
    table.insert(
        0, "strategy", np.repeat(np.array(list(outcomes), dtype=object), [len(part) for part in parts])
    )
    for column in table.columns:
        if column in DATE_COLUMNS:
            table[column] = dates[table[column].to_numpy(dtype=np.intp)]
        elif column in TEXT_COLUMNS or table.empty:
            table[column] = table[column].astype("str" if column in TEXT_COLUMNS else float)
    return table


def _design_warnings(plan: Plan, history: History) -> list[str]:
    lines = [] if plan.market.simulated else list(plan.market.caveats)
    if history.index_name == EQUAL_WEIGHT:
        lines.append(
            "No index was given, so the comparison is with an equal-weight index of the assets, "
            "rebalanced every row."
        )
    settings: list[BacktestSettings] = [trial.settings for trial in plan.trials]
    if len({(own.window, own.lag) for own in settings}) > 1:
        start = history.dates[plan.period.first_trade]
        lines.append(
            f"So that they can be compared, all strategies start on {start:%Y-%m-%d}, "
            "when the longest window is full."
        )
    if len({(own.max_windows, own.rebalance) for own in settings}) > 1 and any(
        own.max_windows for own in settings
    ):
        lines.append(
            "So that they can be compared, all strategies end on "
            f"{history.dates[plan.period.end]:%Y-%m-%d}, when the first reaches max_windows."
        )
    late = int(plan.market.prices.iloc[0].isna().sum())
    if late and any(own.expanding for own in settings):
        lines.append(
            "An expanding window starts at the first row, "
            f"so the {count(late, 'asset')} first quoted later can never be held."
        )
    if any(own.cost_weight and not own.cost_bps for own in settings):
        lines.append("cost_weight has no effect where cost_bps is 0.")
    return lines
