"""A rebalance's decision, with the universe and the policy for infeasible windows around it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.dates import yearly_at
from backtester.engine.decision import Caller, NoTrade, window_data_at
from backtester.engine.history import History
from backtester.engine.mandate import Event, Mandate, Solves, limits_of, method_of
from backtester.engine.schedule import Timetable
from backtester.engine.terms import costs_in_bps
from backtester.engine.window_data import WindowData
from backtester.errors import BacktestError, InfeasibleError
from backtester.settings import BacktestSettings, Reporting

# A fault in an asset with less weight than this is not worth a warning.
_LEANING = 0.1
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

    @property
    def target(self) -> Floats | None:
        """None if nothing is to be traded."""
        return None if self.status in UNTRADED else self.weights


class Manager(ABC):
    """Makes one strategy's choices through time."""

    def __init__(self, history: History, settings: BacktestSettings, timetable: Timetable) -> None:
        self.history, self.settings, self.timetable = history, settings, timetable
        self._invested: float | None = None

    @abstractmethod
    def propose(self, start: int, row: int, drifted: Floats) -> Choice:
        """What the strategy wants, before the band has its say."""

    def choose(self, start: int, row: int, drifted: Floats, pending: Floats | None = None) -> Choice:
        """`pending` is the target of a trade that is decided and not yet made."""
        choice, band = self.propose(start, row, drifted), self.settings.band
        if band is None or choice.status in (*UNTRADED, "cash"):
            return choice
        held, invested = drifted if pending is None else pending, float(np.abs(choice.weights).sum())
        before = float(np.abs(held).sum()) if self._invested is None else self._invested
        # Many small weights can go into or out of cash with none of them leaving the band.
        if np.abs(choice.weights - held).max() <= band and abs(invested - before) <= band and held.any():
            return self.untraded(row, "hold", drifted)
        self._invested = invested
        return choice

    def untraded(self, row: int, status: str, drifted: Floats, events: Sequence[Event] = ()) -> Choice:
        dead = self.history.silence[row] > self.history.max_gap(self.settings)
        return Choice(row, status, np.where(dead, 0.0, drifted), None, events)


class PluginManager(Manager):
    """Calls a plugin on each window, and keeps its state."""

    def __init__(
        self,
        history: History,
        settings: BacktestSettings,
        timetable: Timetable,
        caller: Caller,
        shared: Reporting,
    ) -> None:
        super().__init__(history, settings, timetable)
        self._caller, self._seed, self._state = caller, shared.seed, dict[str, Any]()
        self._limits, self._method = limits_of(settings, 0.0), method_of(settings)
        self._costs = costs_in_bps(history, settings)
        self._risk_free = yearly_at(shared.risk_free or 0.0, history.dates).tolist()

    def propose(self, start: int, row: int, drifted: Floats) -> Choice:
        history, settings = self.history, self.settings
        assets, screened = history.universe(start, row, settings)
        events = [
            Event("screened", f"{fault.kind}: {fault.detail}", history.assets[fault.asset])
            for fault in screened
        ]
        mandate = self._mandate(assets, drifted)
        try:
            if not assets.size:
                raise InfeasibleError("No asset is eligible in this window.")
            solution = self._caller.decide(self.past(start, row, assets), mandate, self._state)
        except NoTrade:
            return self.untraded(row, "hold", drifted)
        except InfeasibleError as conflict:
            if settings.on_infeasible == "error":
                raise BacktestError(
                    f"{self._caller.label} on {history.dates[row]:%Y-%m-%d}: "
                    f"{conflict} Or use --on-infeasible relax, hold or cash."
                ) from None
            if settings.on_infeasible == "cash":
                return Choice(
                    row, "cash", np.zeros(len(drifted)), None, [*events, Event("cash", str(conflict))]
                )
            return self.untraded(row, "held", drifted, [*events, Event("held", str(conflict))])

        weights = np.zeros(len(drifted))
        weights[assets] = solution.weights.to_numpy()
        events += [*mandate.events, *leanings(history, start, row, weights)]
        return Choice(row, solution.status, weights, Figures(*_figures_of(solution)), events)

    def past(self, start: int, row: int, assets: Ints) -> WindowData:
        risk_free = (1 + self._risk_free[row]) ** (1 / self.history.calendar.pace_at(row)) - 1
        return window_data_at(self.history, start, row, assets, self.settings, risk_free, self._seed)

    def _mandate(self, assets: Ints, drifted: Floats) -> Mandate:
        settings, held = self.settings, drifted[assets]
        costs = self._costs[assets] if isinstance(settings.cost_bps, dict) else settings.cost_bps
        return Mandate(
            limits_of(settings, costs) if settings.cost_weight else self._limits,
            self._method,
            self.history.names(assets),
            held,
            float(np.abs(drifted).sum() - np.abs(held).sum()),
            settings.on_infeasible == "relax",
            memory=_solves.setdefault(self.history.whole, Solves()),
        )


def leanings(history: History, start: int, row: int, weights: Floats) -> list[Event]:
    """Large holdings that were chosen on prices that look faulty."""
    sizes = np.abs(weights)
    large = sizes >= _LEANING
    return fault_events(history, "suspect", start, row, sizes * large) if large.any() else []


def fault_events(history: History, kind: str, start: int, end: int, sizes: Floats) -> list[Event]:
    """An event for each asset that has a size, and whose prices look faulty between these rows."""
    return [
        Event(
            kind,
            f"{fault.kind} on {history.dates[fault.first]:%Y-%m-%d}: {fault.detail}",
            history.assets[fault.asset],
            float(sizes[fault.asset]),
        )
        for fault in (history.suspects(start, end, np.flatnonzero(sizes)) if sizes.any() else [])
    ]
