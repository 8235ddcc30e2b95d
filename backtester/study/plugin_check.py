"""Trying a plugin for valid weights, repeatability, and dependence on column order or the future."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from backtester.data import Market
from backtester.engine import Caller, History, Outcome, walk
from backtester.errors import BacktestError, InputError
from backtester.plugins import later_data, named_files, watching_files, within_reach
from backtester.study.planning.plan import Plan

BLIND_SPOTS = (
    "These checks cannot detect hindsight that is already in the code or the data: constants or tickers "
    "chosen after seeing results, signals dated before they were known, survivor samples, fitted numbers "
    "kept without their dates, or data that the network or another process supplies."
)
_TOLERANCE = 1e-7
# With the columns in another order, a conic solver rounds otherwise. Another choice of asset moves far more.
_ROUNDING = 5e-4


def check_plugin(plan: Plan) -> pd.DataFrame:
    """A row per check, with `passed` and `detail`."""
    trial, market = plan.trials[0], plan.market

    load = trial.calling
    if trial.plugin.allocation:
        raise InputError(f"{trial.label} is given weights, with no code to check. Name a plugin.")

    def run(caller: Caller, data: Market) -> Outcome:
        return walk(trial.manager(History(data), caller), plan.period)

    def compared(caller: Caller, data: Market, until: int, cause: str, tolerance: float = _TOLERANCE) -> str:
        try:
            row = _first_difference((first, market), (run(caller, data), data), until, tolerance)
        except BacktestError as error:
            return f"{cause}: {error}"
        return "" if row is None else f"{cause}, the weights of {market.prices.index[row]:%Y-%m-%d} changed."

    start, end = plan.history.dates[plan.period.first_trade - trial.settings.lag], plan.period.end
    with watching_files() as opened, load() as caller:
        # Before it runs, as what it keeps from its windows is no leak.
        reach = within_reach(caller.strategy)
        stored = later_data(reach, start, len(plan.history.dates))
        try:
            first = run(caller, market)
        except BacktestError as error:
            return _table({"valid weights": str(error)})
        middle = first.windows[(len(first.windows) - 1) // 2][0]
        for callee in caller.callees.found.values():
            reach += (theirs := within_reach(callee[1]))
            stored = stored or later_data(theirs, start, len(plan.history.dates))
        # The same module again, so that what it kept from the whole sample can show.
        again = compared(caller, market, end, "Run a second time")
        remembered = compared(caller, _other_future(market, middle), middle, "With later prices altered")
    with load() as caller:
        afresh = compared(caller, market, end, "Loaded afresh")
    with load() as caller:
        reordered = compared(caller, _reordered(market), end, "With the columns in another order", _ROUNDING)

    problems = dict.fromkeys(("valid weights", "repeatable", "column order", "no look-ahead"), "")
    if afresh:  # then every comparison differs, and tells nothing more
        problems["repeatable"] = f"{afresh} Seed any random numbers."
    else:
        for name, change, remedy in (
            ("repeatable", again, "Keep state in window.state, and seed random numbers inside the function."),
            ("column order", reordered, "Break ties by name, not by position."),
            ("no look-ahead", remembered, "It keeps something from an earlier pass over the whole sample."),
        ):
            problems[name] = f"{change} {remedy}" if change else ""
    file = opened.leak(named_files(reach), start, len(plan.history.assets))
    if leak := stored or (file and f"It reads {file}"):
        problems["no look-ahead"] = (
            f"{leak}, which is not cut to the past. Fit on the window, or pass dated data with --extra."
        )
    return _table(problems)


def _table(problems: Mapping[str, str]) -> pd.DataFrame:
    return pd.DataFrame(
        {"passed": [not text for text in problems.values()], "detail": list(problems.values())},
        pd.Index(list(problems), name="check"),
    )


def _first_difference(
    one: tuple[Outcome, Market], another: tuple[Outcome, Market], until: int, tolerance: float
) -> int | None:
    """The first decision whose weights differ. Two optima with one objective count as the same."""
    ours, theirs = one[0], another[0]
    weights = [
        {
            (int(row), market.prices.columns[int(asset)]): weight
            for row, asset, weight in np.asarray(outcome.weights)
        }
        for outcome, market in (one, another)
    ]
    changed = {
        key[0]
        for key in {*weights[0], *weights[1]}
        if abs(weights[0].get(key, 0.0) - weights[1].get(key, 0.0)) > tolerance
    }
    for (row, status, objective, *_), (_, other_status, other, *_) in zip(
        ours.windows, theirs.windows, strict=False
    ):
        tied = status == other_status and abs(objective - other) < 1e-9
        if row in changed and row <= until and not tied:
            return int(row)
    return None


def _reordered(market: Market) -> Market:
    extra = {name: table.iloc[:, ::-1] for name, table in market.extra.items()}
    return replace(market, prices=market.prices.iloc[:, ::-1], extra=extra)


def _other_future(market: Market, row: int) -> Market:
    prices, random = market.prices.copy(), np.random.default_rng(0)
    later = prices.iloc[row + 1 :]
    prices.iloc[row + 1 :] = later * np.exp(np.cumsum(random.normal(0, 0.03, later.shape), axis=0))
    return replace(market, prices=prices)
