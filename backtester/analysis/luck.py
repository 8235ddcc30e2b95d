"""Is a difference between strategies more than luck?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from backtester.analysis import bootstrap, control
from backtester.analysis.attribution import unearned_interest
from backtester.analysis.bootstrap import ALARM_RATE, Bootstrap, sharpe_parts, with_squares, yearly_scale
from backtester.analysis.overfitting import deflated_sharpe, overfitting_probability
from backtester.analysis.ranking import rivals
from backtester.analysis.statistics import is_ruined, sharpe_ratio, varies
from backtester.analysis.suspects import suspect_results
from backtester.arrays import Floats
from backtester.dates import Calendar
from backtester.record import INDEX, Record


def luck_of(record: Record) -> "Luck":
    return Luck(
        record.returns,
        record.controls,
        record.calendar,
        record.risk_free,
        rivals(record),
        record.info.settings["seed"],
        swept=any(own.varied for own in record.info.strategies),
        interest=unearned_interest(record),
        suspects=suspect_results(record),
    )


@dataclass(frozen=True, eq=False)
class Luck:
    """Each test runs when it is first read. Tables are by strategy, yearly, and blank where none applies.

    `rivals` are the strategies that one could choose between. `interest` is what a strategy's cash earned
    beyond the risk-free rate, which is no skill.
    """

    returns: pd.DataFrame
    controls: pd.DataFrame
    calendar: Calendar
    risk_free: Floats
    rivals: Sequence[str]
    seed: int = 0
    swept: bool = False
    interest: Mapping[str, Floats] = field(default_factory=dict)
    suspects: Mapping[str, str] = field(default_factory=dict)
    resamples: int = 1999

    @property
    def least_returns(self) -> int:
        """With fewer than 36 returns, or less than a year of them, nothing is tested."""
        return max(36, self.calendar.periods_per_year)

    @property
    def too_short(self) -> bool:
        return len(self.returns) < self.least_returns

    @cached_property
    def table(self) -> pd.DataFrame:
        """The content of luck.csv."""
        return (
            self.ranges.join(self.against_index)
            .assign(
                confidence_set_p_value=self.confidence_set,
                deflated_sharpe=self.deflated_sharpe,
                overfitting=self.overfitting,
            )
            .join(self.against_control)
            .assign(suspect=[self.suspects.get(label, "") for label in self._labels])
        )

    @cached_property
    def ranges(self) -> pd.DataFrame:
        rows, level = len(self.returns), 1 - ALARM_RATE
        found = {}
        for label, excess in self._excess.items():
            returns = self.returns[label].to_numpy()
            if not is_ruined(returns):
                growth = self._resampler.estimate(np.log1p(returns)[:, None], bootstrap.mean).interval(level)
                sharpe = self._resampler.estimate(with_squares(excess), bootstrap.sharpe).interval(level)
                with np.errstate(over="ignore"):
                    found[label] = [
                        *np.expm1(rows / self.calendar.years * np.array(growth)),
                        *(yearly_scale(rows, self.calendar.periods_per_year) * np.array(sharpe)),
                    ]
        return self._by_strategy(found, "return_low", "return_high", "sharpe_low", "sharpe_high")

    @cached_property
    def against_index(self) -> pd.DataFrame:
        """Two-sided. The adjusted p-value compares each |t| with the largest of all in each resample."""
        columns = ("sharpe_difference", "difference_error", "p_value", "adjusted_p_value")
        index = self.returns[INDEX].to_numpy() - self.risk_free
        covered = ~np.isnan(index)
        rows = int(covered.sum())
        if rows < self.least_returns or not varies(index[covered]):
            return self._by_strategy({}, *columns)
        resampler = self._resampler if covered.all() else Bootstrap(rows, self.resamples, self.seed)
        estimates = {
            label: resampler.estimate(with_squares(own, index)[covered], bootstrap.sharpe_difference)
            for label, own in self._excess.items()
            if varies(own[covered])
        }
        largest = np.max([e.spread for e in estimates.values() if e.error > 1e-10] or [np.zeros(1)], axis=0)
        scale = yearly_scale(rows, self.calendar.periods_per_year)
        found = {
            label: (scale * e.value, scale * e.error, e.p_value(e.spread), e.p_value(largest))
            if e.error > 1e-10
            else (0.0, 0.0, 1.0, 1.0)
            for label, e in estimates.items()
        }
        return self._by_strategy(found, *columns)

    @cached_property
    def against_control(self) -> pd.DataFrame:
        periods, found = self.calendar.periods_per_year, {}
        if self._pairs:
            tests = control.compare(self._resampler, *self._stacked(list(self._pairs)), periods)
            found = dict(zip(self._pairs, tests.tolist(), strict=True))
        table = self._by_strategy(found, "control_difference", "control_error", "control_p_value", "behind")
        # Gains before a total loss can leave a fine Sharpe ratio.
        table.loc[[own for own in found if is_ruined(self.returns[own].to_numpy())], "control_p_value"] = 1.0
        sharpe = [sharpe_ratio(self._control_excess(label), periods) for label in self._labels]
        table.insert(0, "control_sharpe", sharpe)
        behind = table.pop("behind")
        return table.assign(
            beats_control=table["control_p_value"] < ALARM_RATE, trails_control=behind < ALARM_RATE
        )

    @cached_property
    def confidence_set(self) -> "pd.Series[float]":
        labels = [label for label in self.rivals if label in self._excess]
        distinct, copies = _distinct([self._excess[label] for label in labels])
        if distinct.shape[1] < 2:
            return pd.Series(np.nan, self._labels)
        chances = _confidence_set(distinct, self.resamples, self.seed)
        return pd.Series(chances[copies], labels).reindex(self._labels)

    @cached_property
    def deflated_sharpe(self) -> float:
        """Of the lead over the control. Against zero, any stocks in a rising market would be convincing."""
        labels = [label for label in self.rivals if label in self._pairs]
        if not (self.swept and labels):
            return np.nan
        leads, _ = _distinct(
            list(control.lead_parts(*self._stacked(labels), self.calendar.periods_per_year).T)
        )
        return deflated_sharpe(leads) if leads.shape[1] > 1 else np.nan

    @cached_property
    def overfitting(self) -> float:
        distinct, _ = _distinct([self._excess[label] for label in self.rivals if label in self._excess])
        return overfitting_probability(distinct) if self.swept and distinct.shape[1] > 1 else np.nan

    @cached_property
    def _labels(self) -> "pd.Index[str]":
        return pd.Index(self.returns.columns.drop(INDEX), name="strategy")

    @cached_property
    def _resampler(self) -> Bootstrap:
        return Bootstrap(len(self.returns), self.resamples, self.seed)

    @cached_property
    def _excess(self) -> dict[str, Floats]:
        """Of the strategies that can be tested. One that stayed in cash has no Sharpe ratio."""
        excess = {label: self.returns[label].to_numpy() - self.risk_free for label in self._labels}
        return {} if self.too_short else {label: own for label, own in excess.items() if varies(own)}

    @cached_property
    def _pairs(self) -> dict[str, tuple[Floats, Floats]]:
        pairs = {
            label: (own - self.interest.get(label, 0.0), self._control_excess(label))
            for label, own in self._excess.items()
        }
        return {label: pair for label, pair in pairs.items() if all(map(varies, pair))}

    def _control_excess(self, label: str) -> Floats:
        return np.asarray(self.controls[label].to_numpy() - self.risk_free)

    def _stacked(self, labels: list[str]) -> tuple[Floats, Floats]:
        excess, controls = zip(*(self._pairs[label] for label in labels), strict=True)
        return np.column_stack(excess), np.column_stack(controls)

    def _by_strategy(self, rows: Mapping[str, Sequence[float]], *columns: str) -> pd.DataFrame:
        values = [rows.get(label, [np.nan] * len(columns)) for label in self._labels]
        return pd.DataFrame(values, self._labels, list(columns))


def _distinct(series: list[Floats]) -> tuple[Floats, list[int]]:
    """Limits that never bind make exact copies, which count as one trial. Also, which each one is."""
    places: dict[bytes, int] = {}
    copies = [places.setdefault((own.round(10) + 0.0).tobytes(), len(places)) for own in series]
    kept = [series[copies.index(place)] for place in range(len(places))]
    return np.column_stack(kept) if kept else np.zeros((0, 0)), copies


def _confidence_set(excess: Floats, resamples: int, seed: int) -> Floats:
    """Hansen, Lunde and Nason's p-values, with each period's influence on the Sharpe ratio as its gain."""
    from arch.bootstrap import MCS, optimal_block_length  # slow to import

    gains = sharpe_parts(excess)
    # This test does not studentise its resamples, so blocks longer than the data need raise false alarms.
    relative = (gains - gains.mean(axis=1, keepdims=True))[:, :: 1 + gains.shape[1] // 20]
    with np.errstate(invalid="ignore", divide="ignore"):
        block = max(1, int(np.nan_to_num(optimal_block_length(relative)["circular"].median())))
    # The range statistic is the keener, but needs resamples × strategies² numbers.
    method: Literal["r", "max"] = "r" if excess.shape[1] <= 50 else "max"
    test = MCS(-gains, ALARM_RATE, resamples, block, method, "circular", seed=seed)
    test.compute()
    # In simulation its false alarms came at up to twice the stated rate, on samples as short as ours.
    return np.array((2 * test.pvalues["Pvalue"].sort_index()).clip(upper=1.0), dtype=np.float64)
