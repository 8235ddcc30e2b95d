"""The strategy `selected`: at each rebalance, the weights of whichever strategy has done best so far."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from backtester.analysis import COSTS, against_index, cost_level, is_ruined, performance
from backtester.arrays import Floats
from backtester.dates import window_start
from backtester.engine import (
    UNTRADED,
    Choice,
    Event,
    Manager,
    Outcome,
    Paths,
    Terms,
    Timetable,
    costs_in_bps,
    index_returns,
    paths_of,
    replay,
    walk,
)
from backtester.errors import InputError
from backtester.plugins import Plugin
from backtester.record import SELECTED
from backtester.settings import BacktestSettings, Span
from backtester.study.planning.plan import Plan
from backtester.study.planning.trials import Trial

_LOWER_IS_BETTER = ("volatility",)


def check_selection(plan: Plan) -> None:
    labels, settings, period = [trial.label for trial in plan.trials], plan.settings, plan.period
    if len(labels) < 2:
        raise InputError("--select chooses between strategies. Give at least two, or a --sweep.")
    if SELECTED in labels:
        raise InputError(f"--select adds a strategy called '{SELECTED}'. Give yours another name.")
    dates, span = plan.history.dates, Span.parse(settings.select_window)
    last = max(timetable.decisions(dates, period)[-1][1] for timetable in set(plan.timetables))
    start = window_start(dates, last, span)
    if start < period.first_trade or last - start < 2:
        raise InputError(
            f"--select-window {span} must hold at least two rows, "
            f"and be shorter than the time from the first "
            f"trade to the last rebalance, on {dates[last]:%Y-%m-%d}. Change it, or --rebalance."
        )


def select(plan: Plan, outcomes: Mapping[str, Outcome]) -> tuple[Trial, Outcome]:
    """It pays the highest costs and waits the longest lag of any strategy that it may follow."""
    trials = [trial for trial in plan.trials if not outcomes[trial.label].error]
    highest = {
        name: max((getattr(trial.settings, name) for trial in trials), key=cost_level)
        for name in (*COSTS, "lag")
    }
    if any(isinstance(trial.settings.cost_bps, dict) for trial in trials):
        by_asset = np.max([costs_in_bps(plan.history, trial.settings) for trial in trials], axis=0)
        highest["cost_bps"] = dict(zip(plan.history.assets, by_asset.tolist(), strict=True))
    base = max(trials, key=lambda trial: (trial.settings.execution == "orders", trial.settings.budget))
    widest = {
        name: max(getattr(trial.settings, name) for trial in trials) for name in ("budget", "max_short")
    }
    settings = base.settings.model_copy(
        update=highest | widest | {"band": None, "max_turnover": None, "cost_weight": 0.0}
    )
    if any(trial.settings.max_turnover is not None for trial in trials):
        plan.notes.append(
            f"--max-turnover holds each strategy, but not the switches of '{SELECTED}' between them."
        )
    description = (
        f"At each rebalance, "
        f"the weights of the strategy with the best {_in_words(plan.settings.select)} over the last "
        f"{Span.parse(plan.settings.select_window).in_words()}. Until there is such a record, their average."
    )
    plugin = Plugin(SELECTED, "selection", base.plugin.code, None)
    trial = Trial(SELECTED, SELECTED, SELECTED, -1, description, {}, plugin, {}, {}, settings)
    return trial, walk(
        _Selector(plan, settings, [_Candidate(plan, own, outcomes[own.label]) for own in trials]), plan.period
    )


def _in_words(statistic: object) -> str:
    special = {
        "sharpe": "Sharpe ratio",
        "sortino": "Sortino ratio",
        "cumulative": "return",
        "var": "VaR",
        "cvar": "CVaR",
    }
    return special.get(str(statistic), str(statistic).replace("_", " "))


class _Candidate:
    def __init__(self, plan: Plan, trial: Trial, outcome: Outcome) -> None:
        self._plan, self._settings, self.label = plan, trial.settings, trial.label
        self.returns, targets = np.asarray(outcome.returns), outcome.targets(len(plan.history.assets))
        self.decisions = {
            row: None if status in UNTRADED else targets[row] for row, status, *_ in outcome.windows
        }

    def weights(self, row: int) -> Floats:
        """Its order that is not yet filled at this close, or else what it holds."""
        for decided in range(row, row - max(1, self._settings.lag), -1):
            if (ordered := self.decisions.get(decided)) is not None:
                return ordered
        weights, age = np.zeros(len(self._plan.history.assets)), row - self._plan.period.first_trade
        if age >= 0:
            weights[self._paths.assets] = self._paths.positions[age]
        return weights

    @cached_property
    def _paths(self) -> Paths:
        history, lag = self._plan.history, self._settings.lag
        trades = ((row + lag, weights) for row, weights in self.decisions.items())
        return paths_of(replay(history, Terms.of(history, self._settings), trades, self._plan.period.end))


class _Selector(Manager):
    """It decides whenever any of the strategies does, and trades when its leader does or changes."""

    def __init__(self, plan: Plan, settings: BacktestSettings, candidates: list[_Candidate]) -> None:
        rows = sorted({row for candidate in candidates for row in candidate.decisions})
        super().__init__(plan.history, settings, replace(Timetable.of(settings, rows), max_windows=None))
        self._candidates, self._first = candidates, plan.period.first_trade
        self._statistic, self._window = str(plan.settings.select), Span.parse(plan.settings.select_window)
        self._risk_free = plan.history.calendar.per_period(plan.settings.risk_free)
        self._followed: list[_Candidate] = []

    def propose(self, start: int, row: int, drifted: Floats) -> Choice:
        leader, before = self._best(row), self._followed
        self._followed = (
            [leader] if leader else [own for own in self._candidates if next(iter(own.decisions)) <= row]
        )
        if self._followed == before and all(own.decisions.get(row) is None for own in before):
            return self.untraded(row, "hold", drifted)
        events = [Event("selected", leader.label)] if leader and self._followed != before else []
        return Choice(
            row, "given", np.mean([own.weights(row) for own in self._followed], axis=0), None, events
        )

    def _best(self, row: int) -> _Candidate | None:
        """By the returns up to this close. A tie goes to the strategy that is listed first."""
        start = window_start(self.history.dates, row, self._window)
        if start < self._first:
            return None
        calendar, risk_free = self.history.calendar.between(start, row), self._risk_free[start:row]
        scores = {}
        for candidate in self._candidates:
            returns = candidate.returns
            own = returns[start - self._first : row - self._first]
            if self._statistic == "information_ratio":
                index = index_returns(self.history, self.settings)[start + 1 : row + 1]
                figures = against_index(own, index, calendar.periods_per_year, risk_free)
            else:
                figures = performance(own, calendar, risk_free)
            # A ruined strategy decides no more, and its flat record would look safe.
            if not np.isnan(figures[self._statistic]) and not is_ruined(returns[: row - self._first]):
                scores[candidate] = figures[self._statistic] * (
                    -1 if self._statistic in _LOWER_IS_BETTER else 1
                )
        return max(scores, key=scores.__getitem__, default=None)
