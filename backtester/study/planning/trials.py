"""One backtest, and the backtests that a listed strategy stands for."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from backtester.engine import (
    Caller,
    History,
    Manager,
    Timetable,
    calling,
    manager_of,
    settings_for,
)
from backtester.plugins import Found, Plugin, Registry, Spec, as_text
from backtester.settings import RATES, BacktestSettings, Limiting, Reporting
from backtester.study.config import Entry, Request
from backtester.study.planning.limit_checks import toy_problem
from backtester.study.planning.sweeps import grid_of


class Repeat(NamedTuple):
    """A backtest again: with its schedule `number` rows later, or on the subset of that number."""

    kind: str
    number: int
    assets: tuple[int, ...] = ()

    @property
    def offset(self) -> int:
        return self.number if self.kind == "offset" else 0


@dataclass(frozen=True)
class Trial:
    """One backtest. `family` and `entry` are its entry's label and number, and `varied` what a sweep set.

    `callees` are the plugins that its calls by spec are pinned to. `shared` is the same for the whole run.
    """

    label: str
    spec: str
    family: str
    entry: int
    description: str
    varied: Mapping[str, str]
    plugin: Plugin
    parameters: Mapping[str, Any]
    callees: Mapping[str, Plugin]
    settings: BacktestSettings
    shared: Reporting = field(default_factory=Reporting)
    repeat: Repeat | None = None

    @property
    def key(self) -> str:
        return (
            self.label if self.repeat is None else f"{self.label} ({self.repeat.kind} {self.repeat.number})"
        )

    def calling(self) -> AbstractContextManager[Caller]:
        return calling(self.key, self.plugin, self.parameters, self.callees)

    def timetable(self, history: History) -> Timetable:
        given = self.plugin.allocation
        rows = history.dates.searchsorted(given.weights.index).tolist() if given and given.is_table else []
        return Timetable.of(self.settings, sorted(set(rows)), self.repeat.offset if self.repeat else 0)

    def manager(self, history: History, caller: Caller) -> Manager:
        if self.repeat and self.repeat.assets:
            history = history.only(self.repeat.assets)
        return manager_of(
            caller,
            self.plugin,
            history=history,
            settings=self.settings,
            timetable=self.timetable(history),
            shared=self.shared,
        )


def resolve(entry: Entry, registry: Registry) -> tuple[Spec, Found]:
    if entry.file is None:
        return registry.resolve(entry.strategy)
    spec = Spec.parse(str(entry.strategy))
    return spec, registry.in_file(entry.file, spec.name)


def checked_parameters(found: Found, given: Mapping[str, Any], limits: Limiting) -> dict[str, Any]:
    """A built-in is also called on a toy window, where it refuses bad values before any work starts."""
    plugin, strategy = found
    parameters = strategy.checked(given)
    if plugin.is_built_in and (parameters or limits.scenarios or not limits.budget):
        toy_problem(strategy, parameters, limits)
    return parameters


def trials_of(
    request: Request, number: int, spec: Spec, found: Found, callees: Mapping[str, Plugin]
) -> Iterator[Trial]:
    plugin, strategy = found
    entry = request.entries[number]
    grid = grid_of(entry, strategy, request)
    common = {
        name: value for name, value in request.settings.items() if name in BacktestSettings.model_fields
    }
    typed = entry.strategy.strip() if isinstance(entry.strategy, str) else str(spec)
    description = " ".join((strategy.__doc__ or "").partition("\n\n")[0].split())
    for combination in product(*grid.values()):
        varied = dict(zip(grid, combination, strict=True))
        swept_parameters = {name: value for name, value in varied.items() if name in strategy.parameter_names}
        swept_settings = {name: value for name, value in varied.items() if name not in swept_parameters}
        own_settings = {**entry.settings, **swept_settings}
        parameters = {**spec.parameters, **swept_parameters}
        full_spec = str(replace(spec, parameters=parameters)) if swept_parameters else typed
        BacktestSettings.check_each(own_settings, "sweep")
        settings = BacktestSettings.checked({**common, **own_settings})
        yield Trial(
            label=_label(entry.label, varied) if entry.label else _label(full_spec, own_settings),
            spec=full_spec,
            family=entry.label or typed,
            entry=number,
            description=description,
            varied={name: _shown(name, value) for name, value in varied.items()},
            plugin=plugin,
            parameters=checked_parameters(found, parameters, settings),
            callees=callees,
            settings=settings_for(plugin.allocation, settings),
        )


def _label(name: str, distinctions: Mapping[str, Any]) -> str:
    shown = ", ".join(f"{key}={_shown(key, value)}" for key, value in distinctions.items())
    return f"{name} [{shown}]" if shown else name


def _shown(name: str, value: Any) -> str:
    """A file of rates goes by its name, wherever it lies."""
    is_file = name in RATES and isinstance(value, str | Path) and Path(value).is_file()
    return Path(value).stem if is_file else as_text(value)
