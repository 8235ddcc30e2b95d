"""Following a mix or a table of weights."""

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints, longs_cut_to
from backtester.engine.decision import Caller
from backtester.engine.history import History
from backtester.engine.mandate import Event, limits_of
from backtester.engine.rebalance import Choice, PluginManager
from backtester.engine.schedule import Timetable
from backtester.engine.window_data import WindowData
from backtester.plugins import Allocation
from backtester.settings import BacktestSettings, Reporting


def needs_window(settings: BacktestSettings) -> bool:
    """Whether given weights are judged on past returns."""
    return bool(settings.screen or settings.min_return or settings.max_tracking_error)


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
        self._in_force = np.broadcast_to(latest, len(history.dates)).tolist()
        self._limited = needs_window(settings) or limits_of(settings, 0.0).moves_weights
        self._begun = False

    def propose(self, start: int, row: int, drifted: Floats) -> Choice:
        history, number, begun, self._begun = self.history, self._in_force[row], self._begun, True
        wanted = self._weights[number]
        if self._holds[number] and begun:
            return self.untraded(row, "hold", drifted)
        if not self._limited and history.market.membership is None:
            return Choice(row, "given", wanted)
        if self._limited:
            start = start if needs_window(self.settings) else row
            choice = super().propose(start, row, drifted)
            choice = choice if start < row else choice._replace(figures=None)
            allowed = history.eligible(start, row, self.settings)
        else:
            allowed = history.members[row]
            choice = Choice(row, "given", longs_cut_to(self.settings.budget, wanted * allowed))
        detail = "Not held: it is no member, or lacks the quotes to be chosen."
        missed = [
            Event("unbought", detail, history.assets[asset], float(wanted[asset]))
            for asset in np.flatnonzero((wanted != 0) & ~allowed).tolist()
        ]
        return choice._replace(events=[*choice.events, *missed])

    def past(self, start: int, row: int, assets: Ints) -> WindowData:
        if start < row:
            return super().past(start, row, assets)
        return WindowData(pd.DataFrame(0.0, self.history.dates[row : row + 1], self.history.names(assets)))
