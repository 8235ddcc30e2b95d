"""Trading a run's stored weights again, for what its tables do not hold."""

from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints
from backtester.data import Market
from backtester.dates import Calendar
from backtester.engine import UNTRADED, History, Period, Script, Terms, control_script
from backtester.record.info import RunInfo
from backtester.record.rates import Recipe, stored_rate
from backtester.settings import RATES, BacktestSettings, Limiting


class Replays:
    """A run of an earlier release is replayed under its rules, so that the result is the stored one."""

    def __init__(
        self,
        info: RunInfo,
        market: Market,
        windows: pd.DataFrame,
        weights: pd.DataFrame,
        dates: pd.Index,
        recipe: Recipe,
    ) -> None:
        self._info, self._windows, self._weights = info, windows, weights
        self._rate = cache(partial(stored_rate, recipe=recipe))
        self._is_of_first_release = info.data.years is None
        self._origins = {own.label: own.origin for own in info.strategies}
        self._controls: dict[object, tuple[Script, Floats]] = {}
        # The verdict asks for one strategy and its control many times over.
        self.script = lru_cache(maxsize=2)(self._script)
        self.equal_weight = lru_cache(maxsize=1)(self._equal_weight)
        self.history = History(market)
        end = int(self.history.dates.searchsorted(dates[-1]))
        self.period = Period(first_trade=end - len(dates), end=end)
        if self._is_of_first_release:
            self.history.calendar = Calendar.counted(self.history.dates, info.data.periods_per_year)

    def terms(self, label: str) -> Terms:
        terms = Terms.of(self.history, self._settings(label))
        if not self._info.short_sales_wait:
            terms = replace(terms, max_short=np.inf)
        return replace(terms, stale_fills=self._is_of_first_release)

    def _script(self, label: str) -> Script:
        history = self.history
        windows = self._windows.iloc[self._places[label]]
        weights = self._weights[self._weights["strategy"] == label]
        decisions = pd.Index(windows["date"]).get_indexer(pd.Index(weights["date"]))
        dense = np.zeros((len(windows), len(history.assets)))
        dense[decisions, history.assets.get_indexer(pd.Index(weights["asset"]))] = weights["weight"]
        rows = history.dates.searchsorted(windows["trade_date"]).tolist()
        targets = [
            (row, None if status in UNTRADED else target)
            for row, status, target in zip(rows, windows["status"].tolist(), dense, strict=True)
        ]
        return Script(history, self.terms(label), targets, self.period.end)

    def _equal_weight(self, label: str) -> tuple[Script, Floats]:
        """A strategy's default control, and its returns. The strategies of a sweep mostly share one."""
        settings = self._settings(label)
        windows = self._windows.iloc[self._places[label]]
        rows = self.history.dates.searchsorted(windows["date"]).tolist()
        decisions = tuple(zip(rows, (~windows["status"].isin(UNTRADED)).tolist(), strict=True))
        given = self._origins[label] in ("mix", "table")
        key = repr(settings), decisions, given
        if key not in self._controls:
            script = control_script(
                self.history, settings, self.terms(label), decisions, self.period, given_weights=given
            )
            self._controls[key] = script, script.replay().returns()
        return self._controls[key]

    def _settings(self, label: str) -> BacktestSettings:
        """Of the limits only the leverage counts, as the weights already meet them."""
        names = [name for name in BacktestSettings.model_fields if name not in Limiting.model_fields]
        names += ["budget", "max_short"]
        values = {name: self._info.setting(label, name) for name in names}
        if values["max_gap"] == self.history.max_gap(BacktestSettings()):
            del values["max_gap"]
        values |= {name: self._rate(values[name]) for name in RATES if name in values}
        return BacktestSettings.model_construct(**values)

    @cached_property
    def _places(self) -> dict[object, Ints]:
        return {label: np.asarray(rows) for label, rows in self._windows.groupby("strategy").indices.items()}
