"""Was a strategy safer than its control, and did the tail that its model promised hold?"""

from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from backtester.analysis import bootstrap
from backtester.analysis.bootstrap import Bootstrap
from backtester.analysis.family import Family
from backtester.analysis.matches import Match
from backtester.arrays import Floats
from backtester.engine import UNTRADED
from backtester.record import Record
from backtester.solver import USUAL_BETA, quantile

# Drift alone moves the ratio of a diluted or lazy copy of the control by up to about this share.
TRIVIAL_RATIO = 0.03
# Fewer rows leave under five in the tail. With two, equal risks were told apart in 28% of samples.
_FEWEST_ROWS = 100


class Risk(NamedTuple):
    """`ratio` is the strategy's CVaR over its control's. The p-values are for a lower and a higher one.

    They are NaN where the sample is too short.
    """

    ratio: float
    p_lower: float
    p_higher: float


class Promise(NamedTuple):
    """The shares of rows on which the loss went beyond the in-sample VaR, and should have."""

    exceeded: float
    expected: float
    p_value: float


def compare_risks(resampler: Bootstrap, matches: Mapping[str, Match]) -> dict[str, Risk]:
    """For the matches whose risks can be compared."""
    estimates = {}
    for label, match in matches.items():
        losses = losses_per_unit(match)
        if losses is not None and (losses.mean(axis=0) > 0).all():
            estimates[label] = resampler.estimate(losses, bootstrap.log_ratio)
    family = Family(estimates.values())
    risks = {}
    for label, own in estimates.items():
        risks[label] = Risk(ratio=float(np.exp(own.value)), p_lower=np.nan, p_higher=np.nan)
        if len(matches[label].own.excess) >= _FEWEST_ROWS:
            risks[label] = risks[label]._replace(
                p_lower=family.chance_below(own.value, own.error, TRIVIAL_RATIO),
                p_higher=family.chance_above(own.value, own.error, TRIVIAL_RATIO),
            )
    return risks


def losses_per_unit(match: Match) -> Floats | None:
    """A column for each side, whose mean is its CVaR per unit of exposure.

    Shorts add gross exposure and take market risk away, so by the gross any 130/30 would look safe. A long
    book therefore counts by its net exposure, and a neutral one is compared only with another.
    """
    own, control = match.own, match.control
    if control is None or own.is_neutral != control.is_neutral:
        return None
    return np.column_stack(
        [_tail_losses(side.excess) / (side.gross if side.is_neutral else side.net) for side in (own, control)]
    )


def _tail_losses(returns: Floats) -> Floats:
    """Each row's part in the CVaR, as in Rockafellar and Uryasev's formula."""
    edge = quantile(returns, np.full(len(returns), 1 / len(returns)), USUAL_BETA)
    return np.maximum(edge - returns, 0.0) / USUAL_BETA - edge


def has_comparable_promise(record: Record, label: str) -> bool:
    """Otherwise its figures in the window are over a horizon, over the index, or of a single sleeve."""
    setting = record.info.setting
    return not (setting(label, "scenarios") or setting(label, "relative") or setting(label, "tranches") > 1)


def promised_tails(record: Record) -> dict[str, tuple[Floats, Floats]]:
    """For each model and row, the VaR of the portfolio then held and its tail share, or NaN."""
    windows = record.windows[~record.windows["status"].isin(UNTRADED)]
    models = windows["strategy"][windows["objective"].notna()].unique()
    tails = {}
    for label, own in windows[windows["strategy"].isin(models)].groupby("strategy", sort=False):
        if has_comparable_promise(record, str(label)):
            # A portfolio earns the returns that are dated after its trade.
            in_force = own["trade_date"].searchsorted(record.returns.index, side="left")
            var, share = (np.append(np.nan, own[name])[in_force] for name in ("var", "beta"))
            tails[str(label)] = var, share
    return tails


def check_promise(resampler: Bootstrap, returns: Floats, var: Floats, share: Floats) -> Promise | None:
    """Two-sided. Breaches come in clusters, so the error is the block bootstrap's where that is larger."""
    promised = ~np.isnan(var) & (share < 1)
    if promised.mean() < 0.5:
        return None
    exceeded = promised & (returns < np.nan_to_num(var) - 1e-12)
    expected = np.where(promised, share, 0.0)
    surplus, error = resampler.measure((exceeded - expected)[:, None], bootstrap.mean)
    error = max(error, float(np.sqrt(expected @ (1 - expected))) / len(returns))
    return Promise(
        exceeded=float(exceeded.sum() / promised.sum()),
        expected=float(expected.sum() / promised.sum()),
        p_value=2 * NormalDist().cdf(-abs(surplus) / error),
    )
