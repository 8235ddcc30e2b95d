"""Reading a run's folder back."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from backtester.data import read_market
from backtester.errors import InputError
from backtester.files import altered_files, read_csv, read_whole
from backtester.record import (
    COLUMNS,
    DATE_COLUMNS,
    FACTOR_FIGURES,
    FACTORS_FILE,
    INDEX,
    REPEATS,
    TEXT_COLUMNS,
    Record,
    no_loadings,
    no_repeats,
    no_rows,
)
from backtester.results.run_file import RUN_FILE, read_info
from backtester.results.saving import INPUTS, OPTIONAL, RECORDED, TABLES
from backtester.savings import FLOWS_FILE, INFLATION_FILE

# The inputs that a reopened run works its figures out from.
_READ_AGAIN = ("rates/*.csv", FACTORS_FILE, FLOWS_FILE, INFLATION_FILE)
_RECIPE = ("plugins/**/*.py", "weights/*/*.csv", *_READ_AGAIN)
_NEEDED_COLUMNS = {"returns": ("date",), "audit": ("kind",), "factors": ("strategy", *FACTOR_FIGURES)}
_INDEXES = {"returns": "date", "stats": "strategy", "factors": "strategy"}


def open_run(folder: Path) -> Record:
    return read_whole(folder, _read_run, last=RUN_FILE)


def _read_run(folder: Path) -> Record:
    info = read_info(folder)
    read_inputs = [f"{INPUTS}/{kind}" for kind in ("data/*.parquet", *_READ_AGAIN)]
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


def _read_table(path: Path) -> pd.DataFrame:
    name = path.stem
    if name in REPEATS and not path.exists():
        return no_repeats(name)
    if name in OPTIONAL and name in COLUMNS and not path.exists():
        return no_rows(name)
    if name in RECORDED and not _has_our_header(path):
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


def _has_our_header(path: Path) -> bool:
    """Otherwise it is the user's own file. One of ours that was edited has been refused by now."""
    with path.open(encoding="utf-8-sig", errors="replace") as lines:
        return lines.readline().startswith(",".join(["strategy", *COLUMNS[path.stem]]))
