"""What a run's folder needs to repeat it: a config, the plugins' code, and the tables that it was given."""

from collections.abc import Mapping
from datetime import date
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from backtester.data import RISK_FREE, named_table, read_groups
from backtester.dates import DatedRate
from backtester.engine import Outcome, long_form
from backtester.plugins import Allocation, Plugin
from backtester.record import FACTORS_FILE, Recipe, factors_text, rate_file, rate_text
from backtester.savings import SavingsPlan, plan_files, plan_settings
from backtester.settings import RATES, BacktestSettings, Luck, Reporting, Settings
from backtester.study.config import FORMAT, Entry
from backtester.study.planning.plan import Plan
from backtester.study.recording.savings import has_unstated_capital
from backtester.warning import collecting

DATA_FOLDER = "./data"


def recipe_of(
    plan: Plan, outcomes: Mapping[str, Outcome], factors: pd.DataFrame | None, savings: SavingsPlan
) -> Recipe:
    """Texts and tables by file name. The data beside it is already read, cut and resampled."""
    recipe, request = _Writer(plan), plan.request
    called: dict[int, dict[str, Any]] = {}
    for trial in plan.trials:
        called.setdefault(trial.entry, {}).update(outcomes[trial.label].called)
    entries = [
        recipe.entry(str(number + 1), entry, plugin, called[number])
        for number, (entry, plugin) in enumerate(zip(request.entries, plan.plugins, strict=True))
    ]
    if factors is not None:
        recipe.files[FACTORS_FILE] = factors_text(factors)
    recipe.files |= plan_files(savings)
    config = {
        "format": FORMAT,
        "title": request.title,
        "description": request.description,
        "data": DATA_FOLDER,
        **recipe.settings(_stated_settings(plan, factors)),
        **plan_settings(savings),
        "tables": plan.output.tables,
        "strategies": entries,
        "sweep": recipe.sweep(request.sweep),
    }
    unsaved = [
        f"# The code of {plugin.name} is not saved here; its origin is: {plugin.origin}\n"
        for plugin in plan.plugins
        if not (plugin.is_built_in or plugin.texts or plugin.allocation)
    ]
    heading = "# Repeat this run with: backtest --config THIS_FILE\n"
    return {**recipe.files, "config.toml": heading + "".join(unsaved) + tomli_w.dumps(config)}


def _stated_settings(plan: Plan, factors: pd.DataFrame | None) -> dict[str, Any]:
    settings = plan.settings.part(BacktestSettings) | plan.settings.part(Reporting) | plan.settings.part(Luck)
    if any(plugin.allocation for plugin in plan.plugins):  # for given weights, to state these changes the run
        for name in {"window", "rebalance"} - plan.settings.model_fields_set:
            del settings[name]
    del settings["factors"]
    if factors is not None:
        settings["factors"] = FACTORS_FILE
        if plan.settings.bar_dates == "end":  # or a repeat would judge their dates afresh
            settings["bar_dates"] = "end"
        if RISK_FREE in factors:  # to state a rate, even of 0, would replace theirs
            del settings["risk_free"]
    if plan.settings.flows and has_unstated_capital(plan):  # so that a repeat is warned of it too
        del settings["capital"]
    if plan.settings.project:
        settings["project"] = plan.settings.project
    if plan.settings.ignore_warning:
        settings["ignore_warning"] = plan.settings.ignore_warning
    return settings


class _Writer:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.files: dict[str, str | pd.DataFrame] = {
            rate_file(rate.name): rate_text(rate) for rate in plan.rates.all
        }

    def entry(self, folder: str, entry: Entry, plugin: Plugin, called: Mapping[str, Any]) -> dict[str, Any]:
        table: dict[str, Any] = {
            "spec": str(entry.strategy) if isinstance(entry.strategy, str | Path) else plugin.name
        }
        if given := plugin.allocation:
            table["spec"] = self._table(folder, given) if given.is_table else _spec_of_mix(entry)
        if entry.label:
            table["label"] = entry.label
        table |= self.settings(entry.settings)
        if plugin.texts:
            table["file"] = self._code(folder, plugin.texts)
        if own := sorted((head, texts) for head, (_, _, texts) in called.items() if texts):
            table["calls"] = {
                head: self._code(f"{folder}-{k}", texts) for k, (head, texts) in enumerate(own, 1)
            }
        if entry.sweep:
            table["sweep"] = self.sweep(entry.sweep)
        return table

    def settings(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self._value(name, value) for name, value in settings.items()}

    def sweep(self, sweep: Mapping[str, list[Any]]) -> dict[str, Any]:
        return {name: [self._value(name, value) for value in values] for name, values in sweep.items()}

    def _code(self, folder: str, texts: Mapping[str, str]) -> str:
        self.files |= {f"plugins/{folder}/{name}": text for name, text in texts.items()}
        return f"plugins/{folder}/{next(iter(texts))}"

    def _table(self, folder: str, given: Allocation) -> str:
        """As a run's own weights.csv and windows.csv."""
        weights, holds = given.weights.dropna(), given.weights.isna().any(axis=1)
        rows, columns = long_form(weights.to_numpy())
        long = {
            "date": weights.index[rows],
            "asset": weights.columns[columns],
            "weight": weights.to_numpy()[rows, columns],
        }
        self.files[f"weights/{folder}/weights.csv"] = pd.DataFrame({"strategy": given.name, **long})
        if holds.any():
            windows = {
                "date": holds.index,
                "status": np.where(holds, "hold", "given"),
                "trade_date": holds.index,
            }
            self.files[f"weights/{folder}/windows.csv"] = pd.DataFrame({"strategy": given.name, **windows})

        return f"weights/{folder}/weights.csv"

    def _value(self, name: str, value: Any) -> Any:
        if value is None or (isinstance(value, str) and value == "none"):
            return "none"
        if name == "groups":
            with collecting():  # planning read them first, and warned then
                table = named_table(value, "groups", "--groups")
                return read_groups(table, self._plan.settings.for_side_files())
        if name in BacktestSettings.model_fields and not (_is_plain(value) or isinstance(value, DatedRate)):
            value = BacktestSettings.alone(name, value)  # a pandas spelling has no place in TOML
        if name in RATES:
            return self._rate(self._plan.rates.rate(name, Settings.alone(name, value)))
        return _plain(value)

    def _rate(self, rate: float | DatedRate) -> float | str:
        """A column of the data is saved with the data, and goes by its own name."""
        if not isinstance(rate, DatedRate):
            return rate
        return self._plan.rates.column_of(rate) or rate_file(rate.name)


def _spec_of_mix(entry: Entry) -> object:
    """As it was given, so that it gets the same label again."""
    assert isinstance(entry.strategy, Allocation)
    return entry.strategy.typed or entry.strategy.weights.iloc[0].to_dict()


def _is_plain(value: Any) -> bool:
    if isinstance(value, dict | list | tuple):
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str | int | float)


def _plain(value: Any) -> Any:
    """TOML has no null, and only text for keys."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Enum):
        return value.name.lower()
    if isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return "none"
    return value if isinstance(value, bool | int | float | date) else str(value)
