"""Expanding a request into the backtests to run, with everything checked before the first starts."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import pandas as pd

from backtester.data import (
    Market,
    check_assets,
    counts_shares,
    is_mix,
    load_dated,
    parse_mix,
    warnings_of,
)
from backtester.engine import History, Period, Timetable, shared_period
from backtester.errors import InputError, listing
from backtester.plugins import Plugin, Registry, Spec, Strategy
from backtester.record import INDEX
from backtester.settings import EVERY, BacktestSettings, Output, Reporting, Schedule, Settings, flag
from backtester.solver import Measure
from backtester.study.config import Entry, Request
from backtester.study.planning.allocations import as_allocations, fitted_to
from backtester.study.planning.control import with_control
from backtester.study.planning.dated_tables import (
    Windows,
    check_active_limits,
    check_dates,
    check_exposures,
    warn_of_blank_forecasts,
    warn_of_drift,
)
from backtester.study.planning.limit_checks import (
    LimitChecker,
    check_draws,
    toy_problem,
    warn_of_idle_forecasts,
    warn_of_slips,
)
from backtester.study.planning.named_sets import (
    warn_of_foreign_tables,
    warn_of_unused_rate,
    with_groups_of_data,
)
from backtester.study.planning.offsets import offsets_of
from backtester.study.planning.rates import RateReader, rate_names
from backtester.study.planning.slips import warn_of_reporting, warn_of_trading
from backtester.study.planning.sweeps import check_repeats, check_sweeps, grid_of
from backtester.study.planning.trials import Trial, resolve, trials_of
from backtester.study.planning.volume import check_volume
from backtester.warning import Caution, collecting, in_order, pass_on, warn

# Fewer backtests than this are expanded in no time.
_LARGE_SWEEP = 500


@dataclass(frozen=True)
class Plan:
    """`plugins` has one for each of the request's entries. `settings` have their dated rates read in.

    `warnings` are those of reading the data and checking the settings.
    """

    request: Request
    settings: Settings
    output: Output
    history: History
    trials: list[Trial]
    plugins: list[Plugin]
    rates: RateReader
    warnings: tuple[Caution, ...] = ()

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

    @cached_property
    def offsets(self) -> dict[Timetable, list[int]]:
        wanted = self.settings.offsets or 1
        distinct = dict.fromkeys(self.timetables)
        return {own: offsets_of(own, self.history.dates, self.period, wanted) for own in distinct}

    @cached_property
    def named_assets(self) -> set[str] | None:
        """Those of the mixes and tables, and of a mixed index. None if some strategy chooses among all."""
        names = set(parse_mix(self.settings.index)) if is_mix(self.settings.index) else set()
        for plugin in self.plugins:
            if plugin.allocation is None:
                return None
            names |= plugin.allocation.assets
        return names


def make_plan(request: Request, *, only_latest: bool = False) -> Plan:
    """With `only_latest` it is checked for one decision, on the last row."""
    with collecting() as raised:
        plan = _plan(request)
        _check_windows(plan, only_latest=only_latest)
    warnings = in_order(raised, plan.settings.ignore_warning, plan.named_assets)
    return replace(plan, warnings=tuple(warnings))


def _plan(request: Request) -> Plan:
    request = with_groups_of_data(request)
    output, values = Output.taken_from(request.settings)
    if not request.entries:
        raise InputError(
            "No strategy was given. Add --strategy wcvar_tg3, say; `backtest strategies` lists them."
        )
    settings = Settings.checked(values)
    request = replace(request, title=(output.title or "").strip() or request.title)

    # Names and parameters are checked first, as the data may take long to read.
    registry = Registry()
    expand = partial(_expanded, settings=settings, registry=registry, output=output)
    request, trials, control = with_control(*expand(request), settings.control, expand)
    settings = settings.model_copy(update={"control": control})
    strategies = [strategy for _, (_, strategy) in (resolve(entry, registry) for entry in request.entries)]

    rate_columns = rate_names([settings, *(trial.settings for trial in trials)])
    history = History(load_dated(settings, rate_columns=rate_columns))
    pass_on(warnings_of(history.market))
    for problem in registry.broken.values():
        warn("broken-plugin", problem)

    if not {"cash_rate", "risk_free"} & {*values, *request.sweep}:
        warn_of_unused_rate(settings, history.market)
    warn_of_foreign_tables(settings, history.market)
    rates = RateReader(settings, history.dates, history.market)
    settings = rates.read_in(settings)
    if settings.risk_free is None:
        settings = settings.model_copy(update={"risk_free": settings.cash_rate})
    trials = _with_files_read(trials, settings, history, rates)
    if values.get("risk_free") is None:
        _warn_of_own_cash_rates(trials, settings)
    trials = fitted_to(history, trials, settings)

    if settings.subsets and any(_has_active_limits(trial.settings) for trial in trials):
        raise InputError(
            "Half of the assets cannot stay near the whole index's weights. Leave out --subsets, "
            "or --max-active and --max-group-active."
        )
    warn_of_reporting(settings)
    check_volume(trials, history)
    for trial in trials:
        _check_trading(trial.settings, history.market)
        _check_band(trial.settings, history.market)
        _check_tranches(trial, history)
        _check_dated_limits(trial, history.market)
        _check_model(trial, strategies[trial.entry], request.entries[trial.entry], history)
    plugins = {trial.entry: trial.plugin for trial in trials}
    return Plan(
        request=request,
        settings=settings,
        output=output,
        history=history,
        trials=trials,
        plugins=list(plugins.values()),
        rates=rates,
    )


def _check_all_offsets(request: Request, strategies: list[Strategy]) -> None:
    """Before a large sweep is expanded. Only the schedules decide how many offsets there are."""
    entries, copies, backtests = [], [], 0
    for entry, strategy in zip(request.entries, strategies, strict=True):
        grid = grid_of(entry, strategy, request)
        others = {name: values for name, values in grid.items() if name not in Schedule.model_fields}
        entries.append(replace(entry, sweep=grid | {name: values[:1] for name, values in others.items()}))
        copies.append(math.prod(map(len, others.values())))
        backtests += math.prod(map(len, grid.values()))
    if backtests < _LARGE_SWEEP or max(copies) == 1:
        return
    with collecting():
        settings = {**request.settings, "control": None}
        schedules = _plan(replace(request, settings=settings, entries=tuple(entries), sweep={}))
        pairs = zip(schedules.trials, schedules.timetables, strict=True)
        check_repeats(sum(copies[trial.entry] * len(schedules.offsets[own]) for trial, own in pairs))


def _expanded(
    request: Request, *, settings: Settings, registry: Registry, output: Output
) -> tuple[Request, list[Trial]]:
    """The request with its mixes and tables read in, and a backtest for each strategy and swept value."""
    request = as_allocations(request, settings)
    found = [resolve(entry, registry) for entry in request.entries]
    strategies = [strategy for _, (_, strategy) in found]
    check_sweeps(request, strategies)
    if settings.offsets == "all":
        _check_all_offsets(request, strategies)
    trials: list[Trial] = []
    for number, (spec, code) in enumerate(found):
        callees = _callees(request.entries[number], registry, output)
        trials += trials_of(request, number, spec, code, callees)
    _check_labels([trial.label for trial in trials])
    return request, trials


def _with_files_read(
    trials: list[Trial], settings: Settings, history: History, rates: RateReader
) -> list[Trial]:
    """With their groups and rates read in, their limits checked, and what they share with the run."""
    checker = LimitChecker(history.assets)
    shared = Reporting.model_construct(**settings.part(Reporting))
    ready = []
    for trial in trials:
        own = checker.checked(trial.settings, given_weights=trial.plugin.keeps_to_own_assets)
        ready.append(replace(trial, settings=rates.read_in(own), shared=shared))
    rates.check_unit()
    return ready


def _warn_of_own_cash_rates(trials: list[Trial], settings: Settings) -> None:
    if any(trial.settings.cash_rate != settings.cash_rate for trial in trials):
        warn(
            "comparison",
            "The strategies have cash rates of their own, but a run has one risk_free rate for its "
            "Sharpe ratios and ratio models. So they differ from those of single runs. "
            "Set --risk-free, or make a run for each cash rate.",
        )


def _callees(entry: Entry, registry: Registry, output: Output) -> dict[str, Plugin]:
    """A cluster's workers have no workspace, so its plugins travel with each backtest."""
    saved = {head: registry.in_file(file, Spec.parse(head).name)[0] for head, file in entry.calls.items()}
    return {**(registry.workspace() if output.scheduler else {}), **saved}


def _check_trading(settings: BacktestSettings, market: Market) -> None:
    if not counts_shares(market) and settings.execution == "orders" and settings.lot:
        raise InputError(
            "Whole lots need real prices, and the data are returns. Give prices, or add --lot 0."
        )
    if isinstance(costs := settings.cost_bps, dict):
        check_assets(costs.keys() - {EVERY}, market.prices.columns, "--cost-bps")
        if EVERY not in costs and (free := [name for name in market.prices.columns if name not in costs]):
            warn(
                "free-trading",
                f"These assets have no cost of their own, and trade free: {listing(free)}. Set one with *.",
                assets=free,
            )


def _check_band(settings: BacktestSettings, market: Market) -> None:
    band, assets = settings.band, market.prices.columns
    has_band = band is not None or settings.relative_band is not None
    if has_band and (_has_active_limits(settings) or settings.exposures):
        warn(
            "limit-eased",
            "Exposures and active limits bind only when a trade is made, and a band skips trades. "
            "So the holdings can stay outside them. Narrow the band, or leave it out.",
        )
    if not isinstance(band, dict):
        return
    check_assets(band.keys() - {EVERY}, assets, "--band")
    if EVERY not in band and (loose := [name for name in assets if name not in band]):
        warn(
            "band",
            f"These assets have no band, so their drift starts no trade: {listing(loose)}. Set one with *.",
            assets=loose,
        )


def _has_active_limits(settings: BacktestSettings) -> bool:
    return settings.max_active is not None or settings.max_group_active is not None


def _check_tranches(trial: Trial, history: History) -> None:
    if trial.settings.tranches == 1:
        return
    trial.timetable(history).sleeve_delays(history.dates)
    if trial.settings.fixed_fee:
        warn("tranches", "Small orders keep the account in step with its sleeves, and each pays --fixed-fee.")


def _check_dated_limits(trial: Trial, market: Market) -> None:
    settings = trial.settings
    check_active_limits(settings, has_weights=market.index_weights is not None)
    check_exposures(settings, market)
    if trial.plugin.allocation and market.expected is not None and not settings.min_return:
        warn("no-effect", f"{trial.family} is given weights, so it does not use --expected.")


def _check_windows(plan: Plan, *, only_latest: bool) -> None:
    """The checks that depend on when the strategies decide, and among which assets."""
    history, market = plan.history, plan.market

    @cache
    def windows_of(timetable: Timetable) -> Windows:
        if not only_latest:
            return timetable.decisions(history.dates, plan.period)
        last = len(history.dates) - 1
        return [(max(0, timetable.starts(history.dates, [last])[0]), last)]

    def windows_of_all(trials: list[Trial]) -> Windows:
        return sorted({window for trial in trials for window in windows_of(trial.timetable(history))})

    def dates_of(trials: list[Trial]) -> pd.DatetimeIndex:
        return history.dates[sorted({row for _, row in windows_of_all(trials)})]

    for trial in plan.trials:
        if trial.settings.scenarios and _is_built_in_model(trial, plan):
            check_draws(history, windows_of(trial.timetable(history)), trial.settings)
    coded = [trial for trial in plan.trials if not trial.plugin.allocation]
    if market.expected is not None and coded:
        check_dates(market.expected, "--expected", dates_of(coded))
        models = [trial for trial in coded if not trial.plugin.is_built_in or _is_built_in_model(trial, plan)]
        warn_of_blank_forecasts(history, windows_of_all(models), plan.settings)
    if market.index_weights is not None:
        check_dates(market.index_weights, "--index-weights", dates_of(plan.trials))
        limits = [trial.settings.max_active for trial in plan.trials]
        limits += [trial.settings.max_group_active for trial in plan.trials]
        if active := [limit for limit in limits if limit is not None]:
            warn_of_drift(market, dates_of(plan.trials), min(active))
    for name, table in market.extra.items():
        if exposed := [trial for trial in plan.trials if name in trial.settings.exposures]:
            check_dates(table.dropna(how="all"), f"--extra {name}", dates_of(exposed))


def _is_built_in_model(trial: Trial, plan: Plan) -> bool:
    """A user's plugin may choose among fewer assets, or bring its own scenarios."""
    if not (trial.plugin.is_built_in or isinstance(plan.request.entries[trial.entry].strategy, Measure)):
        return False
    with trial.plugin.loaded() as strategy:
        return toy_problem(strategy, trial.parameters, trial.settings) is not None


def _check_model(trial: Trial, strategy: Strategy, entry: Entry, history: History) -> None:
    settings = trial.settings
    is_model = trial.plugin.is_built_in or isinstance(entry.strategy, Measure)
    problem = toy_problem(strategy, trial.parameters, settings) if is_model else None
    if trial.plugin.is_built_in and problem is None:
        _warn_of_unused(strategy, settings)
    if problem and history.market.expected is not None:
        warn_of_idle_forecasts(trial.family, problem, settings)
    warn_of_trading(settings)
    periods = history.calendar.periods_per_year
    own_index = history.market.index is not None or history.market.index_weights is not None
    warn_of_slips(problem, trial.parameters, settings, periods, own_index=own_index)


def _warn_of_unused(strategy: Strategy, settings: BacktestSettings) -> None:
    unused = [flag(name) for name in ("relative", "scenarios") if getattr(settings, name)]
    if settings.budget > 1:
        unused.append("--budget")
    if unused:
        warn("no-effect", f"{strategy.name} optimises nothing, so it does not use {listing(unused)}.")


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
