"""Expanding a request into the backtests to run, with everything checked before the first starts."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from backtester.data.loading import load_dated
from backtester.data.market import Market
from backtester.engine.history import History
from backtester.engine.mandate import Intercepted, Mandate
from backtester.engine.past import Past
from backtester.engine.schedule import Period, shared_period
from backtester.engine.window import Window
from backtester.errors import InputError, did_you_mean
from backtester.plugins.registry import Found, Plugin, Registry
from backtester.plugins.spec import Spec, as_text
from backtester.plugins.strategy import Strategy
from backtester.record import INDEX
from backtester.settings import BacktestSettings, Limiting, Output, Schedule, Settings
from backtester.solver.conic.variance import NO_INTEGERS
from backtester.solver.limits.by_name import Limits
from backtester.solver.measures import Variance
from backtester.solver.solve import Method
from backtester.study.config import Entry, Request
from backtester.study.limit_checks import LimitChecker
from backtester.study.slips import reporting_slips, trading_slips

MOST_BACKTESTS = 20_000


@dataclass(frozen=True)
class Trial:
    """One backtest. `family` is its entry's label, and `varied` what a sweep set.

    `callees` are the plugins that its calls by spec are pinned to, and `entry` is its place in the request.
    """

    label: str
    spec: str
    family: str
    varied: Mapping[str, str]
    plugin: Plugin
    parameters: Mapping[str, Any]
    settings: BacktestSettings
    callees: Mapping[str, Plugin]
    entry: int
    description: str


@dataclass(frozen=True)
class Plan:
    """`plugins` has one for each of the request's entries."""

    request: Request
    settings: Settings
    output: Output
    market: Market
    trials: list[Trial]
    plugins: list[Plugin]
    notes: list[str]

    @cached_property
    def period(self) -> Period:
        schedules: list[Schedule] = [trial.settings for trial in self.trials]
        return shared_period(self.history.dates, schedules, self.history.first_members)

    @cached_property
    def history(self) -> History:
        return History(self.market)


def make_plan(request: Request) -> Plan:
    output, values = Output.taken_from(request.settings)
    if not request.entries:
        raise InputError(
            "No strategy was given. Add --strategy wcvar_tg3, say; `backtest strategies` lists them."
        )
    settings = Settings.checked(values)
    registry = Registry()
    found = [resolve(entry, registry) for entry in request.entries]
    _check_sweeps(request, [strategy for _, (_, strategy) in found])
    common = {name: value for name, value in values.items() if name in BacktestSettings.model_fields}
    trials = [
        trial
        for number, (entry, (spec, code)) in enumerate(zip(request.entries, found, strict=True))
        for trial in _trials(number, spec, code, request, common, _callees(entry, registry, output))
    ]
    _check_labels([trial.label for trial in trials])

    market = load_dated(settings)
    if market.compounded and any(
        trial.settings.execution == "orders" and trial.settings.lot for trial in trials
    ):
        raise InputError(
            "Whole lots need real prices, and the data are returns. Give prices, or add --lot 0."
        )
    notes = [*market.warnings, *registry.broken.values()]
    slips = [
        *reporting_slips(settings),
        *(line for trial in trials for line in trading_slips(trial.settings)),
    ]
    notes += dict.fromkeys(slips)
    checker = LimitChecker(market.prices.columns, notes)
    trials = [replace(trial, settings=checker.checked(trial.settings)) for trial in trials]
    return Plan(request, settings, output, market, trials, [plugin for _, (plugin, _) in found], notes)


def resolve(entry: Entry, registry: Registry) -> tuple[Spec, Found]:
    if entry.file is None:
        return registry.resolve(entry.strategy)
    spec = Spec.parse(str(entry.strategy))
    return spec, registry.in_file(entry.file, spec.name)


def _callees(entry: Entry, registry: Registry, output: Output) -> dict[str, Plugin]:
    """A cluster's workers have no workspace, so its plugins travel with each backtest."""
    saved = {head: registry.in_file(file, Spec.parse(head).name)[0] for head, file in entry.calls.items()}
    return {**(registry.workspace() if output.scheduler else {}), **saved}


def checked_parameters(found: Found, given: Mapping[str, Any], limits: Limiting) -> dict[str, Any]:
    """A built-in is also called on a toy window, where its measure refuses bad values before any work
    starts.
    """
    plugin, strategy = found
    parameters, integers = strategy.checked(given), bool(limits.max_holdings or limits.min_position)
    if plugin.is_built_in and (parameters or integers):
        toy = pd.DataFrame([[0.01, 0.02], [0.03, 0.01]])
        mandate = Mandate(Limits(), Method(), toy.columns, np.zeros(2), intercept=True)
        try:
            strategy(Window(Past(toy), mandate, {}), **parameters)
        except InputError as error:
            raise InputError(f"{strategy.name}: {error}") from None
        except Intercepted as caught:
            if integers and isinstance(caught.task.problem.measure, Variance):
                raise InputError(f"{strategy.name}: {NO_INTEGERS}") from None
    return parameters


def _check_sweeps(request: Request, strategies: list[Strategy]) -> None:
    sweeps = [
        (request.sweep, strategies),
        *((entry.sweep, [own]) for entry, own in zip(request.entries, strategies, strict=True)),
    ]
    for sweep, takers in sweeps:
        known = [
            *BacktestSettings.model_fields,
            *(name for strategy in takers for name in strategy.parameter_names),
        ]
        for name in sweep:
            if name not in known and name in Settings.model_fields:
                raise InputError(
                    f"sweep.{name}: the strategies of one run share their data and statistics. "
                    "Make a run for each value."
                )
            if name not in known:
                raise InputError(
                    f"sweep.{name} is neither a setting nor a parameter of a "
                    f"listed strategy.{did_you_mean(name, known) or ' Remove it.'}"
                )
    grids = [_grid(entry, own, request) for entry, own in zip(request.entries, strategies, strict=True)]
    for name in request.sweep:
        if not any(name in grid for grid in grids):
            raise InputError(f"{name} is swept, but every strategy sets it itself. Give one of the two.")
    size = sum(math.prod(map(len, grid.values())) for grid in grids)
    if size > MOST_BACKTESTS:
        raise InputError(
            f"The sweep makes {size:,} backtests, and the limit is {MOST_BACKTESTS:,}. Use a coarser grid."
        )


def _grid(entry: Entry, strategy: Strategy, request: Request) -> dict[str, list[Any]]:
    """The run's sweep reaches each strategy that has the parameter and does not set it itself."""
    fixed = {
        *entry.settings,
        *(Spec.parse(entry.strategy).parameters if isinstance(entry.strategy, str) else ()),
    }
    takes = {*BacktestSettings.model_fields, *strategy.parameter_names} - fixed
    return {
        name: values for name, values in request.sweep.items() if name in takes and name not in entry.sweep
    } | entry.sweep


def _trials(
    number: int,
    spec: Spec,
    found: Found,
    request: Request,
    common: Mapping[str, Any],
    callees: Mapping[str, Plugin],
) -> Iterator[Trial]:
    (plugin, strategy), entry = found, request.entries[number]
    grid = _grid(entry, strategy, request)
    typed = entry.strategy.strip() if isinstance(entry.strategy, str) else str(spec)
    for combination in product(*grid.values()):
        varied = dict(zip(grid, combination, strict=True))
        swept = {name: value for name, value in varied.items() if name in strategy.parameter_names}
        own = {**entry.settings, **{name: value for name, value in varied.items() if name not in swept}}
        parameters = {**spec.parameters, **swept}
        full = str(replace(spec, parameters=parameters)) if swept else typed
        shown = ", ".join(
            f"{name}={as_text(value)}" for name, value in (varied if entry.label else own).items()
        )
        BacktestSettings.check_each(own, "sweep")
        settings = BacktestSettings.checked({**common, **own})
        yield Trial(
            (entry.label or full) + (f" [{shown}]" if shown else ""),
            full,
            entry.label or typed,
            {name: as_text(value) for name, value in varied.items()},
            plugin,
            checked_parameters(found, parameters, settings),
            settings,
            callees,
            number,
            " ".join((strategy.__doc__ or "").partition("\n\n")[0].split()),
        )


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
