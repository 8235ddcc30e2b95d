"""Following a mix or a table of weights."""

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints, longs_cut_to
from backtester.engine.decision import Caller
from backtester.engine.events import Event
from backtester.engine.history import History
from backtester.engine.mandate import limits_of
from backtester.engine.rebalance import Choice, PluginManager
from backtester.engine.schedule import Timetable
from backtester.engine.window_data import WindowData
from backtester.plugins import Allocation
from backtester.settings import BETA, BacktestSettings, Reporting


def needs_window(settings: BacktestSettings) -> bool:
    """Whether given weights are judged on past returns."""
    ceilings = settings.max_tracking_error or settings.max_volatility
    return bool(settings.screen or settings.min_return or ceilings or BETA in settings.exposures)


class AllocationManager(PluginManager):
    """Under limits the weights are treated as any plugin's. Otherwise no window is built for them."""

    def __init__(
        self,
        history: History,
        settings: BacktestSettings,
        timetable: Timetable,
        caller: Caller,
        shared: Reporting,
        allocation: Allocation,
    ) -> None:
        super().__init__(history, settings, timetable, caller, shared)
        given = allocation.weights.reindex(columns=history.assets, fill_value=0.0)
        holds = allocation.weights.isna().any(axis=1)
        self._holds = holds.tolist()
        self._weights: Floats = np.ascontiguousarray(given.mask(holds, axis=0).ffill().fillna(0.0))
        latest = given.index.searchsorted(history.dates, side="right") - 1 if allocation.is_table else 0
        # For each row of the market, the number of the table's row that is in force.
        self._in_force = np.broadcast_to(latest, len(history.dates)).tolist()
        moves_weights = bool(settings.exposures) or limits_of(settings, 0.0).moves_weights
        self._limited = needs_window(settings) or moves_weights
        self._begun = False

    def propose(self, start: int, row: int, drifted: Floats) -> Choice:
        history, number = self.history, self._in_force[row]
        given = self._weights[number]
        if self._holds[number] and self._begun:
            return self.untraded(row, "hold", drifted)
        self._begun = True
        if self._limited:
            start = start if needs_window(self.settings) else row
            allowed = history.eligible(start, row, self.settings)
            choice = self._under_limits(start, row, drifted, given)
        elif history.market.membership is not None:
            allowed = history.members[row]
            choice = Choice(row, "given", longs_cut_to(self.settings.budget, given * allowed))
        else:
            return Choice(row, "given", given, asked=given)
        detail = "Not held: it is no member, or lacks the quotes to be chosen."
        missed = [
            Event("unbought", detail, history.assets[asset], float(given[asset]))
            for asset in np.flatnonzero((given != 0) & ~allowed).tolist()
        ]
        return choice._replace(events=[*choice.events, *missed], asked=given)

    def _under_limits(self, start: int, row: int, drifted: Floats, given: Floats) -> Choice:
        eligible, screened = self.universe(start, row)
        is_own = given != 0
        if self.settings.max_turnover is not None:  # what it has dropped may take several trades to sell
            is_own |= drifted != 0
        if self.settings.max_tracking_error and self.history.market.index_weights is not None:
            is_own[:] = True  # the other members tell how the index moves, and are still not bought
        assets = eligible[is_own[eligible]]
        if not assets.size:
            return Choice(row, "given", np.zeros(len(given)), events=screened)
        mandate = self.mandate(row, assets, drifted)
        choice = self.decide(start, row, drifted, mandate, assets, screened)
        return choice if start < row else choice._replace(figures=None)

    def window_data(self, start: int, row: int, assets: Ints) -> WindowData:
        data = super().window_data(start, row, assets)
        if start < row:
            return data
        # One row stands in for the window that is not needed.
        return WindowData(
            returns=pd.DataFrame(0.0, self.history.dates[row : row + 1], self.history.names(assets)),
            index_weights=data.index_weights,
            exposures=data.exposures,
        )
