"""The strategy `selected`: at each rebalance, the weights of whichever strategy has done best so far."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from backtester.analysis import COSTS, against_index, cost_level, is_ruined, performance
from backtester.arrays import Floats, Ints, longs_cut_to
from backtester.dates import Calendar, window_start
from backtester.engine import (
    UNTRADED,
    Choice,
    Event,
    History,
    Manager,
    Outcome,
    Script,
    Terms,
    Timetable,
    costs_in_bps,
    index_returns,
    paths_in_blocks,
    walk,
)
from backtester.errors import InputError, StrategyError
from backtester.plugins import Plugin
from backtester.record import ADDED_CONTROL, SELECTED
from backtester.settings import BacktestSettings, Span
from backtester.study.planning.plan import Plan
from backtester.study.planning.trials import Trial
from backtester.warning import warn

_LOWER_IS_BETTER = ("volatility",)
_AGAINST_CASH = ("sharpe", "sortino")
_ROUNDING = 1e-14
_NO_LIMITS_OF_ITS_OWN = {
    "band": None,
    "relative_band": None,
    "tranches": 1,
    "max_turnover": None,
    "cost_weight": 0.0,
}


def check_selection(plan: Plan) -> None:
    settings, period = plan.settings, plan.period
    labels = [trial.label for trial in _choosable(plan)]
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


def _choosable(plan: Plan) -> list[Trial]:
    return [trial for trial in plan.trials if not trial.family.endswith(ADDED_CONTROL)]


def _settings_to_follow(trials: list[Trial], history: History) -> BacktestSettings:
    """The highest costs, the longest lag and the widest leverage of them all, and no limit of its own."""
    all_settings = [trial.settings for trial in trials]
    changes: dict[str, object] = dict(_NO_LIMITS_OF_ITS_OWN)
    for name in (*COSTS, "lag", "budget", "max_short"):
        changes[name] = max((getattr(own, name) for own in all_settings), key=cost_level)
    if any(isinstance(own.cost_bps, dict) for own in all_settings):
        by_asset = np.max([costs_in_bps(history, own) for own in all_settings], axis=0)
        changes["cost_bps"] = dict(zip(history.assets, by_asset.tolist(), strict=True))
    if limits := [own.max_participation for own in all_settings if own.max_participation]:
        changes["max_participation"] = min(limits)
    if limits or changes["impact"]:
        changes["capital"] = max(own.capital for own in all_settings)
    base = max(all_settings, key=lambda own: (own.execution == "orders", own.budget))
    return base.model_copy(update=changes)


def select(plan: Plan, outcomes: Mapping[str, Outcome]) -> tuple[Trial, Outcome]:
    trials = [trial for trial in _choosable(plan) if not outcomes[trial.label].error]
    if not trials:
        raise StrategyError("\n".join(str(outcomes[trial.label].error) for trial in _choosable(plan)[:10]))
    settings = _settings_to_follow(trials, plan.history)
    if any(trial.settings.max_turnover is not None for trial in trials):
        warn(
            "no-effect",
            f"--max-turnover holds each strategy, but not the switches of '{SELECTED}' between them.",
        )
    description = (
        f"At each rebalance, "
        f"the weights of the strategy with the best {_in_words(plan.settings.select)} over the last "
        f"{Span.parse(plan.settings.select_window).in_words()}. Until there is such a record, their average."
    )
    trial = Trial(
        label=SELECTED,
        spec=SELECTED,
        family=SELECTED,
        entry=-1,
        description=description,
        varied={},
        plugin=Plugin(SELECTED, "selection", trials[0].plugin.code, None),
        parameters={},
        callees={},
        settings=settings,
    )
    rows = {row for own in trials for row, *_ in outcomes[own.label].windows}
    candidates = [_Candidate(plan, own, outcomes[own.label], rows) for own in trials]
    return trial, walk(_Selector(plan, settings, candidates), plan.period)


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
    def __init__(self, plan: Plan, trial: Trial, outcome: Outcome, asked_rows: set[int]) -> None:
        """Its holdings are kept for the `asked_rows` alone, as all would be large on a wide market."""
        self._asked_rows = asked_rows
        self._plan, self._settings, self.label = plan, trial.settings, trial.label
        self.returns, targets = np.asarray(outcome.returns), outcome.targets(len(plan.history.assets))
        self.exposure = np.asarray(outcome.sides)[:, :2].sum(axis=1)
        self.decisions = {
            row: None if status in UNTRADED else targets[row] for row, status, *_ in outcome.windows
        }

    def weights(self, row: int) -> Floats:
        """Its order that is not yet filled at this close, or else what it holds."""
        for decided in range(row, row - max(1, self._settings.lag), -1):
            if (ordered := self.decisions.get(decided)) is not None:
                return ordered
        weights = np.zeros(len(self._plan.history.assets))
        if row >= self._plan.period.first_trade:
            assets, held = self._standing[row]
            weights[assets] = held
        return weights

    @cached_property
    def _standing(self) -> dict[int, tuple[Ints, Floats]]:
        """By row, the assets and weights that it holds, or its target while that waits for volume."""
        history, lag = self._plan.history, self._settings.lag
        targets = [(row + lag, weights) for row, weights in self.decisions.items()]
        ledger = Script(history, Terms.of(history, self._settings), targets, self._plan.period.end).replay()
        standing = {}
        for paths in paths_in_blocks(ledger):
            for row, weights in enumerate(paths.positions, ledger.first + paths.rows.start):
                if row in self._asked_rows:
                    standing[row] = paths.assets, weights.copy()  # a view would keep the whole block
        for backlog in ledger.backlogs:
            if backlog.row in self._asked_rows:
                assets = np.flatnonzero(backlog.target)
                standing[backlog.row] = assets, backlog.target[assets]
        return standing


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
        before = self._followed
        leader = self._best(row)
        if leader:
            self._followed = [leader]
        else:
            self._followed = [own for own in self._candidates if next(iter(own.decisions)) <= row]
        switched = self._followed != before
        ordered = any(own.decisions.get(row) is not None for own in self._followed)
        if not (switched or ordered):
            return self.untraded(row, "hold", drifted)

        events = [Event("selected", leader.label)] if leader and switched else []
        weights = _average(self._followed, row)
        # Under a lag, even a trade to the same weights would undo the drift until it fills.
        if before and not ordered and np.allclose(weights, _average(before, row), rtol=0, atol=1e-12):
            return self.untraded(row, "hold", drifted, events)
        # The leader may still hold an asset that has left the index, but that is no reason to buy it.
        members = self.history.members[row]
        if weights[~members].any():
            weights = longs_cut_to(self.settings.budget, weights * members)
        return Choice(row, "given", weights, events=events)

    def _best(self, row: int) -> _Candidate | None:
        """By the returns up to this close. A tie goes to the strategy that is listed first."""
        start = window_start(self.history.dates, row, self._window)
        if start < self._first:
            return None
        # A ruined strategy decides no more, and its flat record would look safe.
        solvent = [own for own in self._candidates if not is_ruined(own.returns[: row - self._first])]
        calendar = self.history.calendar.between(start, row)
        scores = {own: self._score(own, start, row, calendar) for own in solvent}
        scored = [own for own in solvent if not np.isnan(scores[own][0])]
        return max(scored, key=scores.__getitem__, default=None)

    def _score(self, candidate: _Candidate, start: int, row: int, calendar: Calendar) -> tuple[float, float]:
        """Higher is better. The second number only orders the infinite ratios."""
        rows = slice(start - self._first, row - self._first)
        returns = candidate.returns[rows]
        hurdle = self._risk_free[start:row]
        if self._statistic in _AGAINST_CASH and not candidate.exposure[rows].any():
            return 0.0, 0.0
        if self._statistic == "information_ratio":
            index = index_returns(self.history, self.settings)[start + 1 : row + 1]
            figure = against_index(returns, index, calendar.periods_per_year, hurdle)[self._statistic]
            hurdle = index
        else:
            figure = performance(returns, calendar, hurdle)[self._statistic]
        if not np.isnan(figure):
            return (-figure if self._statistic in _LOWER_IS_BETTER else figure), 0.0

        # A ratio with no risk beneath it.
        gains = (returns - hurdle)[~np.isnan(hurdle)]
        if len(gains) < 2:
            return np.nan, 0.0
        gain = float(gains.mean())
        return (0.0, 0.0) if abs(gain) < _ROUNDING else (np.copysign(np.inf, gain), gain)


def _average(candidates: list[_Candidate], row: int) -> Floats:
    return np.asarray(np.mean([own.weights(row) for own in candidates], axis=0))
