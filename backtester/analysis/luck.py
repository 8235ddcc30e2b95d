"""Is a difference between strategies more than luck?"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from backtester.analysis import bootstrap
from backtester.analysis.bootstrap import ALARM_RATE, Bootstrap, sharpe_parts, with_squares, yearly_scale
from backtester.analysis.family import NO_ERROR
from backtester.analysis.leads import Leads, lead_parts
from backtester.analysis.matches import Match, Side, match_of
from backtester.analysis.overfitting import deflated_sharpe, overfitting_probability
from backtester.analysis.ranking import rivals
from backtester.analysis.statistics import is_ruined, sharpe_ratio, varies
from backtester.analysis.suspects import suspect_results
from backtester.analysis.tail_risk import Promise, Risk, check_promise, compare_risks, promised_tails
from backtester.arrays import Floats
from backtester.dates import Calendar
from backtester.record import INDEX, Record


def luck_of(record: Record) -> "Luck":
    if "luck" not in record.derived:
        sides: dict[str, Side] = {}
        labels = record.returns.columns.drop(INDEX)
        record.derived["luck"] = Luck(
            returns=record.returns,
            matches={label: match_of(record, label, sides) for label in labels},
            calendar=record.calendar,
            risk_free=record.risk_free,
            rivals=rivals(record),
            seed=record.info.settings["seed"],
            swept=any(own.varied for own in record.info.strategies),
            riskless=set(record.stats.index[record.stats["sharpe"].isna()]),
            tails=promised_tails(record),
            suspects=suspect_results(record),
        )
    luck: Luck = record.derived["luck"]
    return luck


@dataclass(frozen=True, eq=False, kw_only=True)
class Luck:
    """Each test runs when it is first read. Tables are by strategy, yearly, and blank where none applies."""

    returns: pd.DataFrame
    matches: Mapping[str, Match]
    calendar: Calendar
    risk_free: Floats
    # The strategies that one could choose between.
    rivals: Sequence[str]
    seed: int = 0
    swept: bool = False
    # The strategies that have no Sharpe ratio, as they stayed in cash.
    riskless: Collection[str] = ()
    # For each model, the VaR that it promised for each row, and the share of rows that may exceed it.
    tails: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)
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
            .join(self.against_controls_risk)
            .join(self._by_strategy(self.promises, "var_exceeded", "var_expected", "var_p_value"))
            .assign(hedged=[self.matches[label].hedged for label in self._labels])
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
        resampler = Bootstrap(rows, self.resamples, self.seed)
        estimates = {
            label: resampler.estimate(with_squares(own, index)[covered], bootstrap.sharpe_difference)
            for label, own in self._excess.items()
            if varies(own[covered])
        }
        spreads = [own.spread for own in estimates.values() if own.error > NO_ERROR]
        largest = np.max(spreads or [np.zeros(1)], axis=0)
        scale = yearly_scale(rows, self.calendar.periods_per_year)
        found = dict.fromkeys(estimates, (0.0, 0.0, 1.0, 1.0))
        for label, own in estimates.items():
            if own.error > NO_ERROR:
                chances = own.p_value(own.spread), own.p_value(largest)
                found[label] = scale * own.value, scale * own.error, *chances
        return self._by_strategy(found, *columns)

    @cached_property
    def leads(self) -> Leads:
        return Leads(self._match_resampler, self._tested, self.calendar.periods_per_year)

    @cached_property
    def against_control(self) -> pd.DataFrame:
        found = {label: self.leads.of(match) for label, match in self._tested.items()}
        for label, lead in found.items():
            if is_ruined(self.returns[label].to_numpy()):  # gains before that can leave a fine Sharpe ratio
                found[label] = lead._replace(p_ahead=1.0)
        table = self._by_strategy(found, "control_difference", "control_error", "control_p_value", "behind")
        table.insert(0, "control_sharpe", [self._control_sharpe(label) for label in self._labels])
        behind = table.pop("behind")
        return table.assign(
            beats_control=table["control_p_value"] < ALARM_RATE, trails_control=behind < ALARM_RATE
        )

    @cached_property
    def risks(self) -> dict[str, Risk]:
        solvent = {label: match for label, match in self._tested.items() if not is_ruined(match.own.returns)}
        return compare_risks(self._match_resampler, solvent)

    @cached_property
    def against_controls_risk(self) -> pd.DataFrame:
        table = self._by_strategy(self.risks, "risk_ratio", "risk_p_value", "higher").drop(columns="higher")
        return table.assign(lowers_risk=table["risk_p_value"] < ALARM_RATE)

    @cached_property
    def promises(self) -> dict[str, Promise]:
        checked = {
            label: check_promise(self._resampler, self.returns[label].to_numpy(), *self.tails[label])
            for label in self._excess
            if label in self.tails
        }
        return {label: promise for label, promise in checked.items() if promise}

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
        if not self.swept:
            return np.nan
        matches = [self._tested[label] for label in self.rivals if label in self._tested]
        periods = self.calendar.periods_per_year
        parts = [lead_parts(match, periods) for match in matches if varies(match.series[0])]
        leads, _ = _distinct([own for own in parts if own.std() > 1e-8])  # copies of the control have none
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
    def _match_resampler(self) -> Bootstrap:
        """An index, as the control, may not cover all the rows."""
        lengths = (len(match.own.excess) for match in self._tested.values())
        return Bootstrap(next(lengths, len(self.returns)), self.resamples, self.seed)

    @cached_property
    def _excess(self) -> dict[str, Floats]:
        """Of the strategies that can be tested."""
        if self.too_short:
            return {}
        excess = {label: self.returns[label].to_numpy() - self.risk_free for label in self._labels}
        return {label: own for label, own in excess.items() if varies(own) and label not in self.riskless}

    @cached_property
    def _tested(self) -> dict[str, Match]:
        matches = {label: self.matches[label] for label in self._excess}
        return {
            label: match
            for label, match in matches.items()
            if len(match.own.excess) >= self.least_returns and match.can_be_tested
        }

    def _control_sharpe(self, label: str) -> float:
        """As it would be in the table of statistics, with its interest."""
        control = self.matches[label].control
        if control is None or len(control.excess) < 2:
            return np.nan
        return sharpe_ratio(control.excess + control.interest, self.calendar.periods_per_year)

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
