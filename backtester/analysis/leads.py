"""Is a strategy's Sharpe ratio above its control's, allowing for all that were tried?"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from backtester.analysis import bootstrap
from backtester.analysis.bootstrap import Bootstrap, Statistic, sharpe_parts, with_squares, yearly_scale
from backtester.analysis.family import Family
from backtester.analysis.matches import Match
from backtester.analysis.statistics import sharpe_ratio, varies
from backtester.arrays import Floats

# A yearly Sharpe ratio. A diluted copy of the control gets this much from drift alone.
TRIVIAL_LEAD = 0.02


class Lead(NamedTuple):
    """`size` and `error` are yearly. The p-values are for leading and for trailing."""

    size: float
    error: float
    p_ahead: float
    p_behind: float


class Leads:
    """The test of a run's matches. It can hold any other match over the same rows to the same standard."""

    def __init__(self, resampler: Bootstrap, matches: Mapping[str, Match], periods: int) -> None:
        self._resampler = resampler
        self._periods = periods
        self._family = Family(resampler.estimate(*_terms(match)) for match in matches.values())

    def of(self, match: Match) -> Lead:
        lead = self._plain(match)
        # Mere noise raises a Sharpe ratio that is below 0. There the lead must also hold when hedged.
        if not match.hedged and match.control and match.control.excess.mean() < 0:
            hedged = self._plain(replace(match, hedged=True))
            return lead._replace(p_ahead=max(lead.p_ahead, hedged.p_ahead))
        return lead

    def _plain(self, match: Match) -> Lead:
        if not varies(match.series[0]):  # the control explains all of it
            return Lead(0.0, 0.0, 1.0, 1.0)
        value, error = self._resampler.measure(*_terms(match))
        scale = yearly_scale(len(match.own.excess), self._periods)
        trivial = trivial_lead(match) / scale
        return Lead(
            size=scale * value,
            error=scale * error,
            p_ahead=self._family.chance_above(value, error, trivial),
            p_behind=self._family.chance_below(value, error, trivial),
        )


def lead_of(match: Match, periods: int) -> float:
    own, *control = (sharpe_ratio(series, periods) for series in match.series)
    return own - sum(control)


def lead_parts(match: Match, periods: int) -> Floats:
    """Each period's part in the lead that counts."""
    own, *control = (sharpe_parts(series) for series in match.series)
    return np.asarray(own - sum(control) - trivial_lead(match) / np.sqrt(periods))


def _terms(match: Match) -> tuple[Floats, Statistic]:
    statistic = bootstrap.sharpe_difference if len(match.series) == 2 else bootstrap.sharpe
    return with_squares(*match.series), statistic


def trivial_lead(match: Match) -> float:
    """It is in units of the strategy's whole risk, of which hedging may leave very little."""
    return TRIVIAL_LEAD * float(match.own.excess.std() / match.series[0].std())
