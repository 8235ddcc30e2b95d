"""Putting the backtests' outcomes together as the record of a run."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis import factor_loadings, summarise
from backtester.arrays import Floats
from backtester.data import summary_of, warn_of_faults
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
    no_loadings,
    no_rows,
)
from backtester.savings import SavingsPlan, accounts_of, with_savers_returns
from backtester.settings import BacktestSettings, Universe
from backtester.study.planning.plan import Plan
from backtester.study.planning.trials import Trial
from backtester.study.recording.design_warnings import warn_of_design
from backtester.study.recording.event_warnings import warn_of_events
from backtester.study.recording.recipe import recipe_of
from backtester.study.recording.savings import warn_of_accounts
from backtester.study.running.factors import Factors
from backtester.study.running.repeats import Repeats
from backtester.version import __version__
from backtester.warning import Caution, collecting, in_order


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
        survivors=market.survivors,
    )


def assemble(
    plan: Plan,
    trials: list[Trial],
    outcomes: Mapping[str, Outcome],
    *,
    repeats: Repeats,
    factors: Factors | None,
    earlier: list[Caution],
    savings: SavingsPlan,
) -> Record:
    """`trials` are those that are reported: the plan's, and `selected`. `earlier` are the warnings so far."""
    period, history = plan.period, plan.history
    done = {trial.label: outcomes[trial.label] for trial in trials if outcomes[trial.label].error is None}
    tables = {name: _long_table(name, done, history) for name in COLUMNS}
    rows = slice(period.first_trade + 1, period.end + 1)
    common = BacktestSettings.model_construct(**plan.settings.part(BacktestSettings))

    with collecting() as raised:
        warn_of_design(plan)
        index = reported_index(history, common, rows)
        repeats.warn_of_failures(outcomes)
        for trial in trials:
            warn_of_events(trial.label, outcomes[trial.label], history)
        if (plan.market.audit["asset"] != "").any():
            told = {asset for caution in raised if caution.strategy for asset in caution.assets}
            warn_of_faults(plan.market, _holdings(tables["weights"], history.dates[period.end]), told)

    returns = pd.DataFrame(
        np.column_stack([*(outcome.returns for outcome in done.values()), index]),
        index=history.dates[rows].rename("date"),
        columns=[*done, INDEX],
    )
    calendar = history.calendar.between(period.first_trade, period.end)
    capitals = {trial.label: trial.settings.capital for trial in trials} | {INDEX: plan.settings.capital}
    accounts = accounts_of(savings, returns, calendar, [capitals[label] for label in returns.columns])
    with collecting() as of_accounts:
        if savings.has_flows:
            warn_of_accounts(accounts, returns, trials)
    warnings = in_order([*earlier, *raised, *of_accounts], plan.settings.ignore_warning)

    targets = {trial.label: trial.settings.min_return or 0.0 for trial in trials}
    targets[INDEX] = plan.settings.min_return or 0.0
    sides = {label: np.asarray(outcome.sides) for label, outcome in done.items()}
    risk_free = calendar.per_period(plan.settings.risk_free)
    loadings = no_loadings()
    if factors:
        forgoing = {
            own.label: _forgoing_interest(own, sides[own.label]) for own in trials if own.label in done
        }
        loadings = factor_loadings(returns, risk_free, forgoing, factors.periods)
    stats = summarise(returns, tables["windows"], calendar, targets, risk_free, sides)
    return Record(
        returns=returns,
        stats=with_savers_returns(stats, accounts, calendar),
        audit=plan.market.audit,
        **tables,
        **{name: repeats.table(name, outcomes, index) for name in REPEATS},
        factors=loadings,
        info=_run_info(plan, trials, outcomes, calendar, warnings),
        market=plan.market,
        recipe=recipe_of(plan, outcomes, factors.returns if factors else None, savings),
    )


def _forgoing_interest(trial: Trial, sides: Floats) -> Floats:
    """By row, the share of wealth that owes the factors' rate. Cash that was paid no rate owes none."""
    if trial.settings.cash_rate:
        return np.ones(len(sides))
    return np.asarray(sides[:, 0] - sides[:, 1])


def _holdings(weights: pd.DataFrame, end: pd.Timestamp) -> pd.DataFrame:
    """Each weight with the dates between which it stood."""
    decisions = weights[["strategy", "date"]].drop_duplicates()
    decisions["until"] = decisions.groupby("strategy")["date"].shift(-1).fillna(end)
    held = weights.merge(decisions, on=["strategy", "date"]).rename(columns={"date": "since"})
    return held[["asset", "since", "until", "weight"]]


def _run_info(
    plan: Plan,
    trials: list[Trial],
    outcomes: Mapping[str, Outcome],
    calendar: Calendar,
    warnings: list[Caution],
) -> RunInfo:
    settings = _plain(plan.settings, plan.history)
    own_warnings: dict[str, list[str]] = {}
    for caution in warnings:
        own_warnings.setdefault(caution.strategy, []).append(caution.without_label)
    strategies = []
    for trial in trials:
        own = _plain(trial.settings, plan.history)
        strategies.append(
            StrategyInfo(
                label=trial.label,
                spec=trial.spec,
                origin=trial.plugin.origin,
                family=trial.family,
                varied=dict(trial.varied),
                settings={name: value for name, value in own.items() if value != settings[name]},
                error=outcomes[trial.label].error,
                warnings=own_warnings.get(trial.label, []),
                description=trial.description,
                fixed_weights=outcomes[trial.label].fixed_weights,
            )
        )
    return RunInfo(
        title=_title(plan),
        description=plan.request.description,
        settings=settings,
        data=_data_info(plan.history, calendar),
        strategies=strategies,
        versions=versions(),
        short_sales_wait=True,
        warnings=list(warnings),
        warning_codes=[caution.code for caution in warnings],
    )


def _title(plan: Plan) -> str:
    if plan.request.title:
        return plan.request.title
    if len(plan.trials) == 1:
        return plan.trials[0].label
    are_mixes = all(trial.plugin.origin == "mix" for trial in plan.trials)
    return f"{len(plan.trials)} {'mixes' if are_mixes else 'strategies'}"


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
    lengths = [len(part) for part in parts]
    if not any(lengths):
        return no_rows(name)
    if name == "weights":
        rows, assets, weights = np.concatenate([np.reshape(part, (-1, 3)) for part in parts]).T
        table = pd.DataFrame(
            {"date": rows, "asset": history.assets[assets.astype(np.intp)], "weight": weights}
        )
    elif name == "records":
        table = _records([record for part in parts for record in part])
        lengths = [sum(len(values) for *_, values in part) for part in parts]
    else:
        table = pd.DataFrame([row for part in parts for row in part], columns=COLUMNS[name])
    table.insert(0, "strategy", pd.Index(list(outcomes), dtype="str").repeat(lengths))
    for column in table.columns:
        if column in DATE_COLUMNS:
            table[column] = history.dates[table[column].to_numpy(dtype=np.intp)]
        elif column in TEXT_COLUMNS and table[column].dtype != "str":
            table[column] = table[column].astype("str")
    return table


def _records(records: list[Any]) -> pd.DataFrame:
    """From an item for each decision and name to a row for each value."""
    table = pd.DataFrame([(row, name) for row, name, _, _ in records], columns=["date", "name"])
    table = table.loc[table.index.repeat([len(values) for *_, values in records])].reset_index(drop=True)
    table["asset"] = [asset for _, _, assets, _ in records for asset in assets]
    table["value"] = np.concatenate([np.empty(0), *(values for *_, values in records)])
    return table
