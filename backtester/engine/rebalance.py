"""A rebalance's decision, with the universe and the policy for infeasible windows around it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from operator import attrgetter
from typing import Any, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats, Ints, longs_cut_to
from backtester.dates import DatedRate, yearly_at
from backtester.engine.band import Band, skipped_swap
from backtester.engine.decision import Caller, NoTrade, window_data_at
from backtester.engine.events import Event, suspect_events
from backtester.engine.history import History
from backtester.engine.mandate import Mandate, Solves, limits_of, method_of
from backtester.engine.models import without_turnover_limit
from backtester.engine.records import BadRecord, Recorded, checked_records
from backtester.engine.schedule import Timetable
from backtester.engine.signals import Signal, signals_of
from backtester.engine.terms import costs_in_bps
from backtester.engine.timings import date_next_solves
from backtester.engine.trade_sizes import trade_sizes
from backtester.engine.window_data import WindowData
from backtester.errors import BacktestError, InfeasibleError, StrategyError
from backtester.settings import BacktestSettings, Reporting
from backtester.solver import Solution

# The statuses of a decision that orders nothing: the window was infeasible, or no trade was wanted.
UNTRADED = ("held", "hold")
# The backtests of one run and process share their solves, as a sweep over costs repeats each.
_solves: WeakKeyDictionary[History, Solves] = WeakKeyDictionary()


class Figures(NamedTuple):
    """A Solution less its Series, as keeping thousands of those slows the garbage collector."""

    objective: float
    gap: float
    mean: float
    std: float
    beta: float
    cvar: float
    var: float


_figures_of = attrgetter(*Figures._fields)


class Choice(NamedTuple):
    """`weights` cover all of the market's assets, and `figures` are theirs over the window."""

    row: int
    status: str
    weights: Floats
    figures: Figures | None = None
    events: Sequence[Event] = ()
    # Where the strategy was heading, if a limit on trading may have stopped `weights` short of it.
    wanted: Floats | None = None
    # The strategy's own weights, before any limit. None if a model chose them.
    asked: Floats | None = None
    records: Sequence[Recorded] = ()
    signals: Sequence[Signal] = ()

    @property
    def target(self) -> Floats | None:
        """None if nothing is to be traded."""
        return None if self.status in UNTRADED else self.weights


class Manager(ABC):
    """Makes one strategy's choices through time."""

    def __init__(self, history: History, settings: BacktestSettings, timetable: Timetable) -> None:
        self.history = history
        self.settings = settings
        self.timetable = timetable
        self.band = Band.of(settings, history.assets)
        # The money that is decided on. Where its size matters, the book keeps it up to date.
        self.wealth = settings.capital

    @abstractmethod
    def propose(self, start: int, row: int, drifted: Floats) -> Choice:
        """What the strategy wants, before the band has its say."""

    def afresh(self) -> Self:
        """The same manager with a state of its own. It must not have decided yet."""
        return copy(self)

    def choose(self, start: int, row: int, drifted: Floats, pending: Floats | None = None) -> Choice:
        """`pending` is the target of a trade that is decided and not yet made."""
        choice = self.propose(start, row, drifted)
        if self.band is None or choice.status in (*UNTRADED, "cash"):
            return choice
        held = drifted if pending is None else pending
        holds_non_members = held[~self.history.members[row]].any()
        if holds_non_members or not held.any():
            return choice

        wanted = choice.weights if choice.wanted is None else choice.wanted
        if (unquoted := self._unquoted(row)).any():  # the ledger sells these, and cannot buy them
            held = np.where(unquoted, 0.0, held)
            wanted = longs_cut_to(self.settings.budget, np.where(unquoted, 0.0, wanted))
        if self.band.is_breached(held, wanted):
            return choice
        skipped = self.untraded(row, "hold", drifted, skipped_swap(held, wanted))
        return skipped._replace(records=choice.records, signals=choice.signals)

    def untraded(self, row: int, status: str, drifted: Floats, events: Sequence[Event] = ()) -> Choice:
        return Choice(row, status, np.where(self._unquoted(row), 0.0, drifted), events=events)

    def _unquoted(self, row: int) -> Bools:
        """The assets that are delisted, or not yet listed."""
        return np.asarray(self.history.silence[row] > self.history.max_gap(self.settings))


class PluginManager(Manager):
    """Calls a plugin on each window, and keeps its state."""

    keeps_to_own_assets = False

    def __init__(
        self,
        history: History,
        settings: BacktestSettings,
        timetable: Timetable,
        caller: Caller,
        shared: Reporting,
    ) -> None:
        super().__init__(history, settings, timetable)
        self._caller = caller
        self._seed = shared.seed
        self._state: dict[str, Any] = {}
        self._limits = limits_of(settings, 0.0)
        self._method = method_of(settings)
        self._costs = costs_in_bps(history, settings)
        self._rate = shared.risk_free or 0.0
        self._yearly_rates = yearly_at(self._rate, history.dates).tolist()

    def propose(self, start: int, row: int, drifted: Floats) -> Choice:
        assets, screened = self.universe(start, row)
        return self.decide(start, row, drifted, self.mandate(row, assets, drifted), assets, screened)

    def afresh(self) -> Self:
        twin = super().afresh()
        twin._state = {}  # noqa: SLF001
        return twin

    def universe(self, start: int, row: int) -> tuple[Ints, list[Event]]:
        """The assets that may be held, and an event for each that the screen left out."""
        assets, faults = self.history.universe(start, row, self.settings)
        names = self.history.assets
        return assets, [Event("screened", f"{own.kind}: {own.detail}", names[own.asset]) for own in faults]

    def decide(
        self, start: int, row: int, drifted: Floats, mandate: Mandate, assets: Ints, events: list[Event]
    ) -> Choice:
        """Calls the plugin on these assets. `events` go on record whatever comes of it."""
        date_next_solves(row)
        try:
            if not assets.size:
                raise InfeasibleError("No asset is eligible in this window.")
            data = self.window_data(start, row, assets)
            solution = self._caller.decide(data, mandate, self._state)
        except NoTrade:
            choice = self.untraded(row, "hold", drifted)
            return self._with_records(choice, mandate, assets, _last_forecast(mandate))
        except InfeasibleError as conflict:
            choice = self._after_conflict(conflict, row, drifted, events)
            return self._with_records(choice, mandate, assets, _last_forecast(mandate))

        weights = np.zeros(len(drifted))
        weights[assets] = solution.weights.to_numpy()
        asked = None if mandate.adopted is None else weights
        if mandate.adopted is not None and solution.status == "adjusted":
            asked = np.zeros(len(drifted))
            asked[assets] = mandate.adopted
        wanted = None
        if self.band and (self.settings.max_turnover is not None or self.settings.max_participation):
            wanted = np.zeros(len(drifted))
            wanted[assets] = without_turnover_limit(mandate, solution, data)
        choice = Choice(
            row=row,
            status=solution.status,
            weights=weights,
            figures=Figures(*_figures_of(solution)),
            events=[*events, *mandate.events, *suspect_events(self.history, start, row, weights)],
            wanted=wanted,
            asked=asked,
        )
        return self._with_records(choice, mandate, assets, _forecast_behind(solution, mandate, data))

    def _with_records(
        self, choice: Choice, mandate: Mandate, assets: Ints, forecast: "pd.Series[float] | None"
    ) -> Choice:
        if not mandate.records and forecast is None:
            return choice
        try:
            records = checked_records(mandate.records, mandate.assets)
        except BadRecord as problem:
            date = self.history.dates[choice.row]
            raise StrategyError(f"{self._caller.label} on {date:%Y-%m-%d}: {problem}") from None
        return choice._replace(records=records, signals=signals_of(records, forecast, mandate.assets, assets))

    def window_data(self, start: int, row: int, assets: Ints) -> WindowData:
        risk_free = self._risk_free(start, row)
        return window_data_at(
            self.history, start, row, assets, self.settings, risk_free=risk_free, seed=self._seed
        )

    def mandate(self, row: int, assets: Ints, drifted: Floats) -> Mandate:
        settings, held = self.settings, drifted[assets]
        limits = self._limits
        if settings.cost_weight:
            costs = self._costs[assets] if isinstance(settings.cost_bps, dict) else settings.cost_bps
            limits = limits_of(settings, costs)
        sizes = None
        if not self.keeps_to_own_assets:
            sizes = trade_sizes(self.history, settings, row, assets, self.wealth)
        return Mandate(
            limits=limits,
            method=self._method,
            assets=self.history.names(assets),
            held=held,
            sold=float(np.abs(drifted).sum() - np.abs(held).sum()),
            sizes=sizes,
            may_relax=settings.on_infeasible == "relax",
            keeps_to_own_assets=self.keeps_to_own_assets,
            memory=_solves.setdefault(self.history.whole, Solves()),
        )

    def _risk_free(self, start: int, row: int) -> float:
        """Per period, as it is known at this row. Of a column of the data, that is its mean in the window."""
        calendar = self.history.calendar
        if not (isinstance(self._rate, DatedRate) and self._rate.in_hindsight):
            return float((1 + self._yearly_rates[row]) ** (1 / calendar.pace_at(row)) - 1)
        rows = slice(max(start, int(calendar.dates.searchsorted(self._rate.series.index[0]))), row)
        earned = np.power(np.add(1, self._yearly_rates[rows]), calendar.accruals[rows]) - 1
        return float(earned.mean()) if earned.size else 0.0

    def _after_conflict(
        self, conflict: InfeasibleError, row: int, drifted: Floats, events: list[Event]
    ) -> Choice:
        policy = self.settings.on_infeasible
        if policy == "error":
            raise BacktestError(
                f"{self._caller.label} on {self.history.dates[row]:%Y-%m-%d}: "
                f"{conflict} Or use --on-infeasible relax, hold or cash."
            ) from None
        if policy == "cash":
            return Choice(row, "cash", np.zeros(len(drifted)), events=[*events, Event("cash", str(conflict))])
        return self.untraded(row, "held", drifted, [*events, Event("held", str(conflict))])


def _forecast_behind(solution: Solution, mandate: Mandate, data: WindowData) -> "pd.Series[float] | None":
    """That of the solve that was returned. Other weights go by the last solve's, or by the run's."""
    for solved in mandate.solved:
        if solved.solution is solution and solved.question.expected is not None:
            return solved.question.expected
    forecast = _last_forecast(mandate)
    if forecast is None and not mandate.keeps_to_own_assets:
        return data.expected
    return forecast


def _last_forecast(mandate: Mandate) -> "pd.Series[float] | None":
    forecasts = (solved.question.expected for solved in reversed(mandate.solved))
    return next((forecast for forecast in forecasts if forecast is not None), None)
