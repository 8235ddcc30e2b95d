"""The strategy `selected`: at each rebalance, the weights of whichever strategy has done best so far."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from backtester.analysis.ranking import COSTS
from backtester.analysis.statistics import against_index, performance
from backtester.arrays import Floats
from backtester.dates.spans import Span
from backtester.dates.stepping import window_start
from backtester.engine.index import index_returns
from backtester.engine.mandate import Event
from backtester.engine.outcome import Outcome
from backtester.engine.rebalance import UNTRADED, Choice, Manager
from backtester.engine.schedule import Timetable
from backtester.engine.walk import walk
from backtester.errors import InputError
from backtester.plugins.plugin import Plugin
from backtester.record import SELECTED
from backtester.settings import BacktestSettings
from backtester.settings.money import cost_levels
from backtester.study.plan import Plan
from backtester.study.trials import Trial

_LOWER_IS_BETTER = ("volatility",)


def check_selection(plan: Plan) -> None:
    labels, settings, period = [trial.label for trial in plan.trials], plan.settings, plan.period
    if len(labels) < 2:
        raise InputError("--select chooses between strategies. Give at least two, or a --sweep.")
    if SELECTED in labels:
        raise InputError(f"--select adds a strategy called '{SELECTED}'. Give yours another name.")
    start = window_start(plan.history.dates, period.end - 1, Span.parse(settings.select_window))
    if start < period.first_trade or (period.end - 1 - start < 2 and settings.select != "cumulative"):
        raise InputError(
            f"--select-window {settings.select_window} must hold at least two rows, and be shorter than "
            f"the {period.end - period.first_trade:,} rows that are reported. Change it."
        )


def select(plan: Plan, outcomes: Mapping[str, Outcome]) -> tuple[Trial, Outcome]:
    """It pays the highest costs and waits the longest lag of any strategy that it may follow."""
    trials = [trial for trial in plan.trials if not outcomes[trial.label].error]
    dearest = max(trials, key=lambda trial: [_level(getattr(trial.settings, name)) for name in COSTS])
    changes = {
        "lag": max(trial.settings.lag for trial in trials),
        "band": None,
        "max_turnover": None,
        "cost_weight": 0.0,
    }
    settings = dearest.settings.model_copy(update=changes)
    description = (
        f"At each rebalance, the weights of the strategy with the best {plan.settings.select} over the last "
        f"{plan.settings.select_window}. Until there is such a record, their average."
    )
    plugin = Plugin(SELECTED, "selection", dearest.plugin.code, None)
    trial = Trial(SELECTED, SELECTED, SELECTED, -1, description, {}, plugin, {}, {}, settings)
    return trial, walk(
        _Selector(plan, settings, {own.label: outcomes[own.label] for own in trials}), plan.period
    )


def _level(cost: object) -> float:
    return float(np.mean(cost_levels(cost))) if isinstance(cost, float | dict) else 0.0


class _Selector(Manager):
    """It decides whenever any of the strategies does, and trades when its leader does or changes."""

    def __init__(self, plan: Plan, settings: BacktestSettings, outcomes: Mapping[str, Outcome]) -> None:
        history, self._first = plan.history, plan.period.first_trade
        rows = sorted({window[0] for outcome in outcomes.values() for window in outcome.windows})
        super().__init__(history, settings, replace(Timetable.of(settings, rows), max_windows=None))
        self._statistic, self._window = str(plan.settings.select), Span.parse(plan.settings.select_window)
        self._risk_free = history.calendar.per_period(plan.settings.risk_free)
        self._returns = {label: np.asarray(outcome.returns) for label, outcome in outcomes.items()}
        self._orders: dict[int, dict[str, Floats]] = {}
        for label, outcome in outcomes.items():
            targets = outcome.targets(len(history.assets))
            for row in (window[0] for window in outcome.windows if window[1] not in UNTRADED):
                self._orders.setdefault(row, {})[label] = targets[row]
        self._latest = dict.fromkeys(outcomes, np.zeros(len(history.assets)))
        self._leader: str | None = ""

    def propose(self, start: int, row: int, drifted: Floats) -> Choice:
        ordered = self._orders.get(row, {})
        self._latest |= ordered
        before, self._leader = self._leader, self._best(row)
        if self._leader == before and not (self._leader in ordered if self._leader else ordered):
            return self.untraded(row, "hold", drifted)
        if self._leader is None:
            return Choice(row, "given", np.mean(list(self._latest.values()), axis=0))
        events = [Event("selected", self._leader)] if self._leader != before else []
        return Choice(row, "given", self._latest[self._leader], None, events)

    def _best(self, row: int) -> str | None:
        """By the returns up to this close. A tie goes to the strategy that is listed first."""
        start = window_start(self.history.dates, row, self._window)
        if start < self._first:
            return None
        calendar, risk_free = self.history.calendar.between(start, row), self._risk_free[start:row]
        scores = {}
        for label, returns in self._returns.items():
            own = returns[start - self._first : row - self._first]
            if self._statistic == "information_ratio":
                index = index_returns(self.history, self.settings)[start + 1 : row + 1]
                figures = against_index(own, index, calendar.periods_per_year, risk_free)
            else:
                figures = performance(own, calendar, risk_free)
            # A ruined strategy decides no more, and its flat record would look safe.
            if not np.isnan(figures[self._statistic]) and returns[: row - self._first].min() > -1:
                scores[label] = figures[self._statistic] * (-1 if self._statistic in _LOWER_IS_BETTER else 1)
        return max(scores, key=scores.__getitem__, default=None)
