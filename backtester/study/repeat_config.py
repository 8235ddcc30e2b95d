"""What a run's folder needs to repeat it: a config, and the plugins' code."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import tomli_w

from backtester.data.reading.side_files import read_groups
from backtester.engine.outcome import Outcome
from backtester.settings import BacktestSettings, Reading, Reporting
from backtester.study.config import FORMAT
from backtester.study.plan import Plan

DATA_FOLDER = "./data"


def recipe_of(plan: Plan, outcomes: Mapping[str, Outcome]) -> dict[str, str]:
    """Text by file name. The data beside it is already read, cut and resampled."""
    files: dict[str, str] = {}
    entries, unsaved = [], []
    called: dict[int, dict[str, Any]] = {}
    for trial in plan.trials:
        called.setdefault(trial.entry + 1, {}).update(outcomes[trial.label].called)

    def saved(folder: str, texts: Mapping[str, str]) -> str:
        files.update({f"plugins/{folder}/{name}": text for name, text in texts.items()})
        return f"plugins/{folder}/{next(iter(texts))}"

    for number, (entry, plugin) in enumerate(zip(plan.request.entries, plan.plugins, strict=True), 1):
        spec = str(entry.strategy) if isinstance(entry.strategy, str | Path) else plugin.name
        table = {"spec": spec, **({"label": entry.label} if entry.label else {}), **_for_toml(entry.settings)}
        own = sorted((head, texts) for head, (_, _, texts) in called[number].items() if texts)
        if own:
            table["calls"] = {head: saved(f"{number}-{k}", texts) for k, (head, texts) in enumerate(own, 1)}
        if plugin.texts:
            table["file"] = saved(str(number), plugin.texts)
        elif not plugin.is_built_in:
            unsaved.append(f"# The code of {plugin.name} is not saved here; its origin is: {plugin.origin}\n")
        entries.append(table | ({"sweep": _sweep_for_toml(entry.sweep)} if entry.sweep else {}))

    config = {
        "format": FORMAT,
        "title": plan.request.title,
        "description": plan.request.description,
        "data": DATA_FOLDER,
    }
    config |= _for_toml(plan.settings.part(BacktestSettings) | plan.settings.part(Reporting))
    config |= {"periods_per_year": plan.market.stated_periods} if plan.market.stated_periods else {}
    config |= {
        "tables": plan.output.tables,
        "strategies": entries,
        "sweep": _sweep_for_toml(plan.request.sweep),
    }
    files["config.toml"] = (
        "# Repeat this run with: backtest --config THIS_FILE\n" + "".join(unsaved) + tomli_w.dumps(config)
    )
    return files


def _for_toml(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _value(name, value) for name, value in settings.items()}


def _sweep_for_toml(sweep: Mapping[str, list[Any]]) -> dict[str, Any]:
    return {name: [_value(name, value) for value in values] for name, values in sweep.items()}


def _value(name: str, value: Any) -> Any:
    """TOML has no null, and only text for keys."""
    if name == "groups" and value is not None and str(value) != "none":
        return read_groups(value, Reading())
    if isinstance(value, Mapping):
        return {str(key): _value("", item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_value("", item) for item in value]
    plain = value.item() if hasattr(value, "item") else value
    return "none" if plain is None else plain if isinstance(plain, bool | int | float | date) else str(plain)
