"""Trying a plugin for valid weights, repeatability, and dependence on column order or the future."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.data.market import Market
from backtester.engine.decision import Caller, calling
from backtester.engine.history import History
from backtester.engine.rebalance import Manager
from backtester.engine.walk import Outcome, walk
from backtester.errors import BacktestError
from backtester.plugins.strategy import Strategy
from backtester.study.plan import Plan

BLIND_SPOTS = (
    "These checks cannot detect hindsight that is already in the code or the data: "
    "constants or tickers chosen "
    "after seeing results, signals dated before they were known, survivor samples, fitted numbers kept "
    "without "
    "their dates, or data that a compiled library, a database or the network supplies."
)
# load_data raises this audit event, as a named data set opens no file that would show.
LOADING_EVENT = "backtester.load_data"
_TOLERANCE = 1e-7
_DATA_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xls",
    ".parquet",
    ".gz",
    ".pkl",
    ".pickle",
    ".npy",
    ".npz",
    ".joblib",
    ".feather",
)
_watchers: list[list[Path]] = []


def check_plugin(plan: Plan) -> pd.DataFrame:
    """A row per check, with `passed` and `detail`."""
    trial, market = plan.trials[0], plan.market

    load = partial(calling, trial.label, trial.plugin, trial.parameters)

    def run(caller: Caller, data: Market) -> Outcome:
        return walk(Manager(History(data), caller, trial.settings), plan.period, lambda _: None)

    def compared(caller: Caller, data: Market, until: int, cause: str) -> str:
        try:
            row = _first_difference(first, run(caller, data), until)
        except BacktestError as error:
            return f"{cause}: {error}"
        return "" if row is None else f"{cause}, the weights of {market.prices.index[row]:%Y-%m-%d} changed."

    end = plan.period.end
    with _files_opened() as opened, load() as caller:
        try:
            first = run(caller, market)
        except BacktestError as error:
            return _table({"valid weights": str(error)})
        middle = first.windows[(len(first.windows) - 1) // 2][0]
        # The same module again, so that what it kept from the whole sample can show.
        again = compared(caller, market, end, "Run a second time")
        remembered = compared(caller, _other_future(market, middle), middle, "With later prices altered")
    with load() as caller:
        stored = _later_data(caller.strategy, market.prices.index[first.windows[0][0]])
        afresh = compared(caller, market, end, "Loaded afresh")
    with load() as caller:
        reordered = compared(caller, _reordered(market), end, "With the columns in another order")

    unstable = afresh and f"{afresh} Seed any random numbers."
    reads = (
        f"It opens {opened[0]}, which is not cut to the past. Pass dated data with --extra." if opened else ""
    )
    return _table(
        {
            "valid weights": "",
            "repeatable": unstable
            or (
                again and f"{again} Keep state in window.state, and seed random numbers inside the function."
            ),
            "column order": ""
            if unstable
            else reordered and f"{reordered} Break ties by name, not by position.",
            "no look-ahead": stored
            or reads
            or (
                ""
                if unstable
                else remembered
                and f"{remembered} It keeps something from an earlier pass over the whole sample."
            ),
        }
    )


def _table(problems: Mapping[str, str]) -> pd.DataFrame:
    return pd.DataFrame(
        {"passed": [not text for text in problems.values()], "detail": list(problems.values())},
        pd.Index(list(problems), name="check"),
    )


def _first_difference(ours: Outcome, theirs: Outcome, until: int) -> int | None:
    """Two proven optima with one objective are the same answer, and later holdings may then differ."""
    weights = [{(row, asset): weight for row, asset, weight in outcome.weights} for outcome in (ours, theirs)]
    changed = {
        key[0]
        for key in {*weights[0], *weights[1]}
        if abs(weights[0].get(key, 0.0) - weights[1].get(key, 0.0)) > _TOLERANCE
    }
    for (row, status, objective, *_), (_, other_status, other, *_) in zip(
        ours.windows, theirs.windows, strict=True
    ):
        tied = status == other_status and abs(objective - other) < 1e-9
        if row in changed and row <= until and not tied:
            return int(row)
    return None


def _reordered(market: Market) -> Market:
    def shuffled(table: pd.DataFrame) -> pd.DataFrame:
        return table.iloc[:, ::-1]

    return replace(
        market,
        prices=shuffled(market.prices),
        extra={name: shuffled(table) for name, table in market.extra.items()},
    )


def _other_future(market: Market, row: int) -> Market:
    prices, random = market.prices.copy(), np.random.default_rng(0)
    later = prices.iloc[row + 1 :]
    prices.iloc[row + 1 :] = later * np.exp(np.cumsum(random.normal(0, 0.03, later.shape), axis=0))
    return replace(market, prices=prices)


def _later_data(strategy: Strategy, first_decision: pd.Timestamp) -> str:
    """Tables within the plugin's reach that run past its first decision: the mark of a fit on the whole
    sample.
    """
    function = strategy.function
    code = getattr(function, "__code__", None)
    names = dict(getattr(function, "keywords", {})) | dict(getattr(function, "__dict__", {}))
    if code:
        shared = function.__globals__
        names |= (
            shared
            if shared.get("__name__") != "__main__"
            else {name: shared[name] for name in code.co_names if name in shared}
        )
        names |= dict(
            zip(code.co_freevars, (cell.cell_contents for cell in function.__closure__ or ()), strict=True)
        )
    for name, value in names.items():
        dates = getattr(value.prices if isinstance(value, Market) else value, "index", None)
        if (
            isinstance(dates, pd.DatetimeIndex)
            and len(dates)
            and dates.max().tz_localize(None) > first_decision
        ):
            return (
                f"Its variable {name} holds data up to {dates.max():%Y-%m-%d}, after the first decision. "
                "Fit on the window, or pass it with --extra."
            )
    return ""


@contextmanager
def _files_opened() -> Iterator[list[Path]]:
    """The data files that are opened, outside Python's own installation."""

    def watch(event: str, arguments: tuple[object, ...]) -> None:
        if event == LOADING_EVENT and len(_watchers) > 1 and isinstance(arguments[0], str | Path):
            _watchers[-1].append(Path(arguments[0]))
        if (
            event == "open"
            and len(_watchers) > 1
            and isinstance(arguments[0], str | Path)
            and "r" in str(arguments[1])
        ):
            path = Path(arguments[0])
            if (
                path.suffix.lower() in _DATA_SUFFIXES
                and not any(path.is_relative_to(home) for home in (sys.prefix, sys.base_prefix))
                and "-info" not in path.parent.name
            ):
                _watchers[-1].append(path)

    if not _watchers:  # an audit hook cannot be removed, so one is added for good
        _watchers.append([])
        sys.addaudithook(watch)
    _watchers.append([])
    try:
        yield _watchers[-1]
    finally:
        _watchers.pop()
