"""Is a strategy's edge over its control more than luck in several markets together?

The test is of the mean edge. Markets that share dates share their luck, so each edge is split into its
periods' parts, these are put on one calendar, and all are resampled with the same blocks. Nobody can tell
which years a market without real dates shares, so it is taken to share all its luck: its error is added.
"""

from collections.abc import Iterator, Mapping, Sequence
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
# Fewer blocks cannot tell how much luck a market shares. With three, false alarms came in 13% of samples.
_FEWEST_BLOCKS = 8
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
        dates = {market: edge.dates for own in edges.values() for market, edge in own.items()}
        tested = {market: pace for market, pace in paces.items() if market in dates}
        self._calendars = [_SharedCalendar(edges, group, seed) for group in _groups(tested, dates)]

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


def _groups(paces: Mapping[str, Pace], dates: Mapping[str, pd.DatetimeIndex]) -> Iterator[dict[str, Pace]]:
    """The markets that can share a calendar. The errors of different groups are added."""
    left = {market: pace for market, pace in paces.items() if pace.has_real_dates}
    while left:
        periods = {market: np.unique(_numbers(dates[market], _unit(left))) for market in left}
        block = len(np.unique(np.concatenate(list(periods.values())))) ** (1 / 3)
        fewest = min(_FEWEST_BLOCKS * block, max(map(len, periods.values())))
        yield {market: pace for market, pace in left.items() if len(periods[market]) >= fewest}
        left = {market: pace for market, pace in left.items() if len(periods[market]) < fewest}
    yield from ({market: pace} for market, pace in paces.items() if not pace.has_real_dates)


def _unit(paces: Mapping[str, Pace]) -> str:
    slowest = min(pace.periods_per_year for pace in paces.values())
    return next(unit for rows, unit in _CALENDARS.items() if slowest >= rows)


def _numbers(dates: pd.DatetimeIndex, unit: str) -> Ints:
    return np.asarray(dates.to_period(unit).array.view("int64"))


class _SharedCalendar:
    """The edges of some markets, split over the weeks or longer periods in which any of them has a row."""

    def __init__(self, edges: Mapping[str, Mapping[str, Edge]], paces: Mapping[str, Pace], seed: int) -> None:
        self._unit = _unit(paces)
        ours = {
            label: {market: edge for market, edge in own.items() if market in paces}
            for label, own in edges.items()
        }
        numbers = [_numbers(edge.dates, self._unit) for own in ours.values() for edge in own.values()]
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
        places = self._periods.searchsorted(_numbers(edge.dates, self._unit))
        sums = np.zeros((len(self._periods), 1))
        np.add.at(sums[:, 0], places, edge.parts - edge.parts.mean())
        _, error = self._resampler.measure(sums, bootstrap.mean)
        if own_error <= NO_ERROR or error <= 0:
            return np.zeros_like(sums)
        return np.asarray(sums * own_error / error)
