"""Is a strategy's edge over its control more than luck in several markets together?

The test is of the mean edge. Markets that share dates share their luck, so each edge is split into its
periods' parts, these are put on one calendar, and all are resampled with the same blocks. Nobody can tell
which years a market without real dates shares, so it is taken to share all its luck: its error is added.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis import bootstrap
from backtester.analysis.bootstrap import ALARM_RATE, Bootstrap
from backtester.analysis.family import NO_ERROR, Family
from backtester.analysis.leads import lead_of, lead_parts, trivial_lead
from backtester.analysis.matches import Match
from backtester.analysis.statistics import varies
from backtester.analysis.tail_risk import TRIVIAL_RATIO, losses_per_unit
from backtester.arrays import Floats, Ints

# An edge holds only if it is there in this share of the markets.
BREADTH = 0.75
ROUNDING = 1e-9
_RESAMPLES = 1999
# By the rows a year that the slowest market must have.
_CALENDARS = {50: "W", 12: "M", 4: "Q", 0: "Y"}


class Edge(NamedTuple):
    """In one market; higher is better. Only what is beyond `trivial` counts.

    `parts` has each row's influence on `size`, and `dates` the rows' dates.
    """

    size: float
    trivial: float
    parts: Floats
    dates: pd.DatetimeIndex


class Pace(NamedTuple):
    periods_per_year: int
    has_real_dates: bool = True


class Chances(NamedTuple):
    """The p-values of the mean edge, and of the mean without the market that helps it most."""

    p_value: float
    p_without_best: float
    is_broad: bool

    @property
    def holds(self) -> bool:
        return self.is_broad and max(self.p_value, self.p_without_best) < ALARM_RATE


def sharpe_edge(match: Match, dates: pd.DatetimeIndex, periods: int) -> Edge:
    if not varies(match.series[0]):  # the control explains all of it
        return Edge(size=0.0, trivial=0.0, parts=np.zeros(len(dates)), dates=dates)
    parts = np.sqrt(periods) * lead_parts(match, periods)
    return Edge(size=lead_of(match, periods), trivial=trivial_lead(match), parts=parts, dates=dates)


def risk_edge(match: Match, dates: pd.DatetimeIndex) -> Edge:
    """The log of the control's CVaR over the strategy's, for a match whose risks can be compared."""
    losses = losses_per_unit(match)
    assert losses is not None
    own, control = losses.mean(axis=0)
    parts = losses[:, 1] / control - losses[:, 0] / own
    return Edge(size=float(np.log(control / own)), trivial=TRIVIAL_RATIO, parts=parts, dates=dates)


class Pool:
    """`edges` are by strategy and then by market. The p-values allow for all these strategies."""

    def __init__(self, edges: Mapping[str, Mapping[str, Edge]], paces: Mapping[str, Pace], seed: int) -> None:
        self.edges = edges
        tested = [market for market in paces if any(market in own for own in edges.values())]
        dated = {market: paces[market] for market in tested if paces[market].has_real_dates}
        undated = [{market: paces[market]} for market in tested if market not in dated]
        self._calendars = [_SharedCalendar(edges, group, seed) for group in [dated, *undated] if group]

    def ahead(self, label: str, sizes: Mapping[str, float], entered: int) -> Chances:
        """`sizes` are the edges that count, by market. The strategy was run in `entered` markets."""
        return self._chances(label, sizes, entered, behind=False)

    def behind(self, label: str, sizes: Mapping[str, float], entered: int) -> Chances:
        return self._chances(label, sizes, entered, behind=True)

    def _chances(self, label: str, sizes: Mapping[str, float], entered: int, *, behind: bool) -> Chances:
        def chance(markets: Sequence[str]) -> float:
            mean = float(np.mean([sizes[market] for market in markets]))
            trivial = float(np.mean([self.edges[label][market].trivial for market in markets]))
            error = sum(calendar.error(label, markets) for calendar in self._calendars) / len(markets)
            families = [calendar.family for calendar in self._calendars]
            if behind:
                return max(family.chance_below(mean, error, trivial) for family in families)
            return max(family.chance_above(mean, error, trivial) for family in families)

        sign = -1 if behind else 1
        markets = list(sizes)
        all_but_one = [[market for market in markets if market != left_out] for left_out in markets]
        wins = sum(sign * size > ROUNDING for size in sizes.values())
        return Chances(
            p_value=chance(markets),
            p_without_best=max(map(chance, all_but_one)),
            is_broad=wins >= BREADTH * entered,
        )


class _SharedCalendar:
    """The edges of some markets, split over the weeks or longer periods in which any of them has a row."""

    def __init__(self, edges: Mapping[str, Mapping[str, Edge]], paces: Mapping[str, Pace], seed: int) -> None:
        slowest = min(pace.periods_per_year for pace in paces.values())
        self._unit = next(unit for rows, unit in _CALENDARS.items() if slowest >= rows)
        ours = {
            label: {market: edge for market, edge in own.items() if market in paces}
            for label, own in edges.items()
        }
        numbers = [self._numbers(edge) for own in ours.values() for edge in own.values()]
        self._periods = np.unique(np.concatenate(numbers))
        self._resampler = Bootstrap(len(self._periods), _RESAMPLES, seed)
        self._parts = {
            label: {market: self._by_period(edge) for market, edge in own.items()}
            for label, own in ours.items()
        }
        self.family = Family(
            self._resampler.estimate(self._total(label, list(paces)), bootstrap.mean) for label in edges
        )

    def error(self, label: str, markets: Sequence[str]) -> float:
        """Of the sum of the edges in those of the markets that are on this calendar."""
        return self._resampler.measure(self._total(label, markets), bootstrap.mean)[1]

    def _total(self, label: str, markets: Sequence[str]) -> Floats:
        total = np.zeros((len(self._periods), 1))
        for market, parts in self._parts[label].items():
            if market in markets:
                total += parts
        return total

    def _by_period(self, edge: Edge) -> Floats:
        """A column with the error that the edge has in its own market.

        The calendar's blocks may be too long for a short market, and would then hide most of its error.
        """
        _, own_error = Bootstrap(len(edge.parts), 0, 0).measure(edge.parts[:, None], bootstrap.mean)
        places = self._periods.searchsorted(self._numbers(edge))
        sums = np.zeros((len(self._periods), 1))
        np.add.at(sums[:, 0], places, edge.parts - edge.parts.mean())
        _, error = self._resampler.measure(sums, bootstrap.mean)
        if own_error <= NO_ERROR or error <= 0:
            return np.zeros_like(sums)
        return np.asarray(sums * own_error / error)

    def _numbers(self, edge: Edge) -> Ints:
        return np.asarray(edge.dates.to_period(self._unit).array.view("int64"))
