"""Expanding a request into the backtests to run, with everything checked before the first starts."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from backtester.data import Market, check_assets, load_dated
from backtester.engine import History, Period, Timetable, shared_period
from backtester.errors import InputError, listing
from backtester.plugins import Plugin, Registry, Spec, Strategy
from backtester.record import INDEX
from backtester.settings import EVERY, BacktestSettings, Output, Reporting, Settings, flag
from backtester.solver import Measure
from backtester.study.config import Entry, Request
from backtester.study.planning.allocations import as_allocations, fitted_to
from backtester.study.planning.limit_checks import LimitChecker, likely_slips, toy_problem
from backtester.study.planning.rates import RateReader, rate_names
from backtester.study.planning.slips import reporting_slips, trading_slips
from backtester.study.planning.sweeps import check_sweeps
from backtester.study.planning.trials import Trial, resolve, trials_of


@dataclass(frozen=True)
class Plan:
    """`plugins` has one for each of the request's entries. `settings` have their dated rates read in."""

    request: Request
    settings: Settings
    output: Output
    history: History
    trials: list[Trial]
    plugins: list[Plugin]
    rates: RateReader
    notes: list[str]

    @property
    def market(self) -> Market:
        return self.history.market

    @cached_property
    def timetables(self) -> list[Timetable]:
        return [trial.timetable(self.history) for trial in self.trials]

    @cached_property
    def period(self) -> Period:
        history = self.history
        return shared_period(history.dates, self.timetables, history.first_members, self.settings.test_start)


def make_plan(request: Request) -> Plan:
    output, values = Output.taken_from(request.settings)
    if not request.entries:
        raise InputError(
            "No strategy was given. Add --strategy wcvar_tg3, say; `backtest strategies` lists them."
        )
    settings, registry, notes = Settings.checked(values), Registry(), list[str]()
    request = as_allocations(request, settings, notes)
    # Names and parameters are checked first, as the data may take long to read.
    found = [resolve(entry, registry) for entry in request.entries]
    check_sweeps(request, [strategy for _, (_, strategy) in found])
    trials = [
        trial
        for number, (spec, code) in enumerate(found)
        for trial in trials_of(
            request, number, spec, code, _callees(request.entries[number], registry, output)
        )
    ]
    _check_labels([trial.label for trial in trials])

    history = History(
        load_dated(settings, rate_columns=rate_names([settings, *(t.settings for t in trials)]))
    )
    notes = [*history.market.warnings, *notes, *registry.broken.values()]
    rates = RateReader(settings, history.dates, notes, history.market)
    checker = LimitChecker(history.assets, notes)
    settings = rates.read_in(settings)
    if settings.risk_free is None:
        settings = settings.model_copy(update={"risk_free": settings.cash_rate})
    shared = Reporting.model_construct(**settings.part(Reporting))
    for number, trial in enumerate(trials):
        own = checker.checked(trial.settings, given_weights=trial.plugin.allocation is not None)
        trials[number] = replace(trial, settings=rates.read_in(own), shared=shared)
    rates.check_unit()
    own_cash_rates = any(trial.settings.cash_rate != settings.cash_rate for trial in trials)
    if own_cash_rates and values.get("risk_free") is None:
        notes.append(
            "The strategies have cash rates of their own, but a run has one risk_free rate for its "
            "Sharpe ratios and ratio models. So they differ from those of single runs. "
            "Set --risk-free, or make a run for each cash rate."
        )
    trials = fitted_to(history, trials, settings, notes)
    notes += reporting_slips(settings)
    for trial in trials:
        _check_trading(trial.settings, history.market, notes)
        _check_band(trial.settings, history.market, notes)
        notes += _slips(trial, found[trial.entry][1][1], request.entries[trial.entry], history)
    plugins = {trial.entry: trial.plugin for trial in trials}
    return Plan(
        request, settings, output, history, trials, list(plugins.values()), rates, list(dict.fromkeys(notes))
    )


def _callees(entry: Entry, registry: Registry, output: Output) -> dict[str, Plugin]:
    """A cluster's workers have no workspace, so its plugins travel with each backtest."""
    saved = {head: registry.in_file(file, Spec.parse(head).name)[0] for head, file in entry.calls.items()}
    return {**(registry.workspace() if output.scheduler else {}), **saved}


def _check_trading(settings: BacktestSettings, market: Market, notes: list[str]) -> None:
    if market.compounded and settings.execution == "orders" and settings.lot:
        raise InputError(
            "Whole lots need real prices, and the data are returns. Give prices, or add --lot 0."
        )
    if isinstance(costs := settings.cost_bps, dict):
        check_assets(costs.keys() - {EVERY}, market.prices.columns, "--cost-bps")
        if EVERY not in costs and (free := [name for name in market.prices.columns if name not in costs]):
            notes.append(
                f"These assets have no cost of their own, and trade free: {listing(free)}. Set one with *."
            )


def _check_band(settings: BacktestSettings, market: Market, notes: list[str]) -> None:
    band, assets = settings.band, market.prices.columns
    if not isinstance(band, dict):
        return
    check_assets(band.keys() - {EVERY}, assets, "--band")
    if EVERY not in band and (loose := [name for name in assets if name not in band]):
        notes.append(
            f"These assets have no band, so their drift starts no trade: {listing(loose)}. Set one with *."
        )


def _slips(trial: Trial, strategy: Strategy, entry: Entry, history: History) -> list[str]:
    settings, own_index = trial.settings, history.market.index is not None
    is_model = trial.plugin.is_built_in or isinstance(entry.strategy, Measure)
    problem = toy_problem(strategy, trial.parameters, settings) if is_model else None
    periods = history.calendar.periods_per_year
    unused = [flag(name) for name in ("relative", "scenarios") if getattr(settings, name)] + ["--budget"] * (
        settings.budget > 1
    )
    computed = trial.plugin.is_built_in and problem is None
    return [
        *[f"{strategy.name} optimises nothing, so it does not use {listing(unused)}."]
        * bool(computed and unused),
        *trading_slips(settings),
        *likely_slips(problem, trial.parameters, settings, periods, own_index=own_index),
    ]


def _check_labels(labels: list[str]) -> None:
    for label, times in Counter(labels).items():
        if label in (INDEX, "date"):
            raise InputError(
                f"A strategy cannot be called '{label}', which names a column of returns.csv. Rename it."
            )
        if times > 1:
            raise InputError(
                f"The strategy '{label}' is listed twice. "
                "Drop one, or label them: `label` in a config, a dict in Python."
            )
