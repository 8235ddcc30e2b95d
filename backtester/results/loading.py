"""Reading a run's folder back."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from backtester.data import read_market
from backtester.errors import InputError
from backtester.files import altered_files, read_csv, read_whole
from backtester.record import (
    COLUMNS,
    DATE_COLUMNS,
    FACTOR_FIGURES,
    FACTORS_FILE,
    FORMAT,
    INDEX,
    REPEATS,
    TEXT_COLUMNS,
    Record,
    RunInfo,
    no_loadings,
    no_repeats,
    no_rows,
)
from backtester.results.saving import INPUTS, OPTIONAL, RUN_FILE, TABLES

_RECIPE = ("plugins/**/*.py", "rates/*.csv", "weights/*/*.csv", FACTORS_FILE)
_NEEDED_COLUMNS = {"returns": ("date",), "audit": ("kind",), "factors": ("strategy", *FACTOR_FIGURES)}
_INDEXES = {"returns": "date", "stats": "strategy", "factors": "strategy"}


def open_run(folder: Path) -> Record:
    return read_whole(folder, _read_run, last=RUN_FILE)


def _read_run(folder: Path) -> Record:
    info = _read_info(folder / RUN_FILE)
    read_inputs = [f"{INPUTS}/{kind}" for kind in ("data/*.parquet", "rates/*.csv", FACTORS_FILE)]
    for path in altered_files(folder, [RUN_FILE, *(f"{name}.csv" for name in TABLES), *read_inputs]):
        raise InputError(
            f"{path} is missing or damaged: it was cut or edited after the run wrote it. "
            "Restore it, or repeat the run from inputs/config.toml. "
            "To open it as it is, delete .manifest.json."
        )
    tables = {name: _read_table(folder / f"{name}.csv") for name in TABLES if name != "factors"}
    # Without the setting, a file of this name is the user's own.
    tables["factors"] = _read_table(folder / "factors.csv") if info.settings.get("factors") else no_loadings()
    labels = [*(own.label for own in info.strategies if own.error is None), INDEX]
    if not labels == list(tables["returns"].columns) == list(tables["stats"].index):
        raise InputError(
            f"{folder}: returns.csv and stats.csv do not hold the strategies of run.json. "
            "Repeat the run from inputs/config.toml."
        )
    market, inputs = read_market(folder / INPUTS / "data"), folder / INPUTS
    market = replace(market, stated_periods=info.settings.get("periods_per_year"))
    texts = [inputs / "config.toml", *sorted(path for kind in _RECIPE for path in inputs.glob(kind))]
    recipe = {
        path.relative_to(inputs).as_posix(): path.read_bytes().decode() for path in texts if path.is_file()
    }
    return Record(**tables, info=info, market=market, recipe=recipe)


def _read_info(path: Path) -> RunInfo:
    try:
        values = json.loads(path.read_bytes())
        if values["format"] != FORMAT:
            raise InputError(
                f"{path} has format {values['format']}, and this version reads {FORMAT}. Upgrade backtester."
            )
        return RunInfo.model_validate(values)
    except OSError:
        raise InputError(
            f"{path.parent} is not a run's folder: it has no {path.name}. Give a folder that backtest wrote."
        ) from None
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, ValidationError):
        raise InputError(f"{path} is damaged. Repeat the run from inputs/config.toml beside it.") from None


def _read_table(path: Path) -> pd.DataFrame:
    name = path.stem
    if name in REPEATS and not path.exists():
        return no_repeats(name)
    if name in OPTIONAL and name in COLUMNS and not path.exists():
        return no_rows(name)
    try:
        # A strategy or a factor may be called "status", so in their tables only the first column is special.
        if name == "returns":
            table = read_csv(path, dates=["date"])
        elif name == "factors":
            table = read_csv(path, texts=["strategy"])
        else:
            table = read_csv(path, TEXT_COLUMNS, DATE_COLUMNS)
        expected = _NEEDED_COLUMNS.get(name, ("strategy", *COLUMNS.get(name, ())))
        if not set(expected) <= set(table.columns):
            raise ValueError("columns are missing")
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} is missing or damaged ({error}). Repeat the run from inputs/config.toml beside it."
        ) from None
    return table.set_index(_INDEXES[name]) if name in _INDEXES else table
