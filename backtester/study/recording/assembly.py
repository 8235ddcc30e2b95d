"""Putting the backtests' outcomes together as the record of a run."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis import summarise
from backtester.data import summarise_audit, summary_of
from backtester.dates import Calendar
from backtester.engine import History, Outcome, index_name, reported_index
from backtester.record import (
    COLUMNS,
    DATE_COLUMNS,
    INDEX,
    REPEATS,
    TEXT_COLUMNS,
    DataInfo,
    Record,
    RunInfo,
    StrategyInfo,
)
from backtester.settings import BacktestSettings, Universe
from backtester.study.planning.plan import Plan
from backtester.study.planning.trials import Trial
from backtester.study.recording.design_warnings import design_warnings
from backtester.study.recording.event_warnings import cautions
from backtester.study.recording.recipe import recipe_of
from backtester.study.running.repeats import Repeats
from backtester.version import __version__


@cache
def versions() -> dict[str, str]:
    names = ("numpy", "pandas", "highspy", "pulp", "quantstats", "vectorbt", "arch")
    libraries = {}
    for name in names:
        with suppress(PackageNotFoundError):  # vectorbt is not there on every Python
            libraries[name] = version(name)
    return {"backtester": __version__, "python": platform.python_version(), **libraries}


def _data_info(history: History, calendar: Calendar) -> DataInfo:
    market = history.market
    return DataInfo(
        name=market.name,
        sha256=market.sha256,
        simulated=market.simulated,
        index=index_name(history),
        summary=summary_of(market),
        periods_per_year=calendar.periods_per_year,
        years=calendar.years,
        how_read=market.how_read,
        credit=market.credit,
        caveats=list(market.caveats),
    )


def assemble(plan: Plan, trials: list[Trial], outcomes: Mapping[str, Outcome], repeats: Repeats) -> Record:
    """`trials` are those that are reported: the plan's, and `selected`."""
    period, market, history = plan.period, plan.market, plan.history
    done = {trial.label: outcomes[trial.label] for trial in trials if outcomes[trial.label].error is None}
    common = BacktestSettings.model_construct(**plan.settings.part(BacktestSettings))
    index, uncovered = reported_index(history, common, slice(period.first_trade + 1, period.end + 1))
    dates = history.dates[period.first_trade + 1 : period.end + 1].rename("date")
    returns = pd.DataFrame(
        np.column_stack([*(outcome.returns for outcome in done.values()), index]), dates, [*done, INDEX]
    )
    tables = {name: _long_table(name, done, history) for name in COLUMNS}
    targets = {trial.label: trial.settings.min_return or 0.0 for trial in trials} | {
        INDEX: plan.settings.min_return or 0.0
    }
    sides = {label: np.asarray(outcome.sides) for label, outcome in done.items()}
    calendar = history.calendar.between(period.first_trade, period.end)
    stats = summarise(
        returns, tables["windows"], calendar, targets, calendar.per_period(plan.settings.risk_free), sides
    )

    settings = _plain(plan.settings, history)
    doubts = {trial.label: cautions(outcomes[trial.label], history.dates) for trial in trials}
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
                name: value
                for name, value in _plain(trial.settings, history).items()
                if value != settings[name]
            },
            error=outcomes[trial.label].error,
            warnings=[caution.text for caution in doubts[trial.label]],
            description=trial.description,
        )
        for trial in trials
    ]
    general = [
        *plan.notes,
        *uncovered,
        *design_warnings(plan),
        *repeats.notes,
        *repeats.warnings(outcomes),
        *summarise_audit(market.audit),
    ]
    info = RunInfo(
        title=plan.request.title
        or (plan.trials[0].label if len(plan.trials) == 1 else f"{len(plan.trials)} strategies"),
        description=plan.request.description,
        settings=settings,
        data=_data_info(history, calendar),
        strategies=strategies,
        versions=versions(),
        short_sales_wait=True,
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
        **{name: repeats.table(name, outcomes, index) for name in REPEATS},
        info=info,
        market=market,
        recipe=recipe_of(plan, outcomes),
    )


def _plain(settings: Universe, history: History) -> dict[str, Any]:
    """As JSON values. Data given as Python objects is named by its type; the run keeps a copy of it."""
    values: dict[str, Any] = settings.model_dump(
        mode="json", fallback=lambda value: type(value).__name__, exclude={"data"}
    )
    values["max_gap"] = history.max_gap(settings)
    if "data" in type(settings).model_fields:
        given = dict(settings)["data"]
        return {"data": given if isinstance(given, str) else type(given).__name__, **values}
    return values


def _long_table(name: str, outcomes: Mapping[str, Outcome], history: History) -> pd.DataFrame:
    parts = [getattr(outcome, name) for outcome in outcomes.values()]
    if name == "weights":
        rows, assets, weights = np.concatenate([np.reshape(part, (-1, 3)) for part in parts]).T
        table = pd.DataFrame(
            {"date": rows, "asset": history.assets[assets.astype(np.intp)], "weight": weights}
        )
    else:
        table = pd.DataFrame([row for part in parts for row in part], columns=COLUMNS[name])
    table.insert(0, "strategy", pd.Index(list(outcomes), dtype="str").repeat([len(part) for part in parts]))
    for column in table.columns:
        if column in DATE_COLUMNS:
            table[column] = history.dates[table[column].to_numpy(dtype=np.intp)]
        elif column in TEXT_COLUMNS or table.empty:
            table[column] = table[column].astype("str" if column in TEXT_COLUMNS else float)
    return table
