"""Which settings and parameters a sweep varies for each strategy."""

import math
from typing import Any

import pandas as pd

from backtester.errors import InputError, did_you_mean
from backtester.plugins import Allocation, Spec, Strategy, as_text
from backtester.settings import BacktestSettings, Luck, Output, Settings
from backtester.study.config import MOST_BACKTESTS, Entry, Request


def check_sweeps(request: Request, strategies: list[Strategy]) -> None:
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
            if name not in known and name in ("flows", "inflation"):
                raise InputError(
                    f"sweep.{name}: the strategies of one run share their flows and inflation. Make a run "
                    f"for each value, or try them on one Result with result.project(30, {name}=...)."
                )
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
    for name, values in (pair for sweep, _ in sweeps for pair in sweep.items()):
        if any(isinstance(value, pd.Series | pd.DataFrame) for value in values) and len(
            set(map(as_text, values))
        ) < len(values):
            raise InputError(
                f"sweep.{name}: its Series label the backtests by their names. Give each its own."
            )
    grids = [grid_of(entry, own, request) for entry, own in zip(request.entries, strategies, strict=True)]
    for name in request.sweep:
        if not any(name in grid for grid in grids):
            raise InputError(f"{name} is swept, but every strategy sets it itself. Give one of the two.")
    _check_size(request, [math.prod(map(len, grid.values())) for grid in grids])


def _check_size(request: Request, sizes: list[int]) -> None:
    """`sizes` count each entry's backtests. It needs neither the data nor the grid, so it is prompt."""
    if sum(sizes) > MOST_BACKTESTS:
        raise InputError(
            f"The sweep makes {sum(sizes):,} backtests, and the limit is {MOST_BACKTESTS:,}. "
            "Use a coarser grid."
        )
    output, _ = Output.taken_from(request.settings)
    output.check_tearsheets(sum(sizes))
    luck, _ = Luck.taken_from(request.settings)
    repeats = [size * _repeats_of(entry, luck) for entry, size in zip(request.entries, sizes, strict=True)]
    check_repeats(sum(repeats))


def _repeats_of(entry: Entry, luck: Luck) -> int:
    """Only the dates tell how many `all` offsets are, so those are counted again later."""
    offsets = 1 if luck.offsets == "all" else luck.offsets or 0
    if not isinstance(entry.strategy, Allocation):
        return offsets + (luck.subsets or 0)
    return 0 if entry.strategy.is_table else offsets


def check_repeats(backtests: int) -> None:
    if backtests > MOST_BACKTESTS:
        raise InputError(
            f"Repeats (--offsets, --subsets) of every strategy and swept value make {backtests:,} backtests, "
            f"and the limit is {MOST_BACKTESTS:,}. Ask for fewer, or use a coarser grid."
        )


def grid_of(entry: Entry, strategy: Strategy, request: Request) -> dict[str, list[Any]]:
    """The run's sweep reaches each strategy that has the parameter and does not set it itself."""
    fixed = {
        *entry.settings,
        *(Spec.parse(entry.strategy).parameters if isinstance(entry.strategy, str) else ()),
    }
    takes = {*BacktestSettings.model_fields, *strategy.parameter_names} - fixed
    return {
        name: values for name, values in request.sweep.items() if name in takes and name not in entry.sweep
    } | entry.sweep
