"""Checking that forecasts, index weights and loadings fit the decisions that will use them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from backtester.data import Market, drifted, last_known, unknown_assets
from backtester.engine import History
from backtester.errors import InputError, count, did_you_mean, listing
from backtester.settings import BETA, Exposing, Limiting, Universe, flag
from backtester.warning import warn

# Each decision's window, by its first and last row.
Windows = Sequence[tuple[int, int]]

# A row is stale after twice its table's usual step, and never within a week.
_STALE_STEPS = 2
_LEAST_STALE_DAYS = 7
_STALE_DAYS_OF_ONE_ROW = 92
# Drift is told of once it takes up this share of an active limit.
_TELLING_DRIFT = 0.5


def check_active_limits(settings: Limiting, *, has_weights: bool) -> None:
    for name in ("max_active", "max_group_active"):
        if getattr(settings, name) is not None and not has_weights:
            raise InputError(f"{flag(name)} needs the index's weights. Give them with --index-weights.")


def check_exposures(settings: Exposing, market: Market) -> None:
    for name in settings.exposures:
        if name in market.extra:
            unknown_assets(market.extra[name].columns, market.prices.columns, f"--extra {name}")
        elif name != BETA:
            hint = (
                did_you_mean(name, [BETA, *market.extra]) or " Give its loadings as an --extra of that name."
            )
            raise InputError(f"The exposure '{name}' is neither beta nor an --extra table.{hint}")
        elif market.index is None:
            warn(
                "no-index",
                "The data have no index, so beta is to equal weights. For another, give --index.",
            )


def check_dates(table: pd.DataFrame, name: str, decisions: pd.DatetimeIndex) -> None:
    """Refuses a table that no decision can use, and warns of one that starts late or goes stale."""
    dates = pd.DatetimeIndex(table.index)
    in_force = dates.searchsorted(decisions, side="right") - 1
    covered = decisions[in_force >= 0]
    if covered.empty:
        raise InputError(
            f"{name} starts on {dates[0]:%Y-%m-%d}, after the last decision on {decisions[-1]:%Y-%m-%d}. "
            "Date each row by when it was known, and not by the period that it is for."
        )
    if early := len(decisions) - len(covered):
        warn(
            "forecast-coverage",
            f"{name} starts on {dates[0]:%Y-%m-%d}, so {early:,} of {count(len(decisions), 'decision')} "
            "had none of it, and what needs it stayed in cash. Give earlier rows, or begin later with "
            f"--test-start {covered[0] + pd.Timedelta(days=1):%Y-%m-%d}.",
        )
    used = dates[in_force[in_force >= 0]]
    ages = (covered - used).days.to_numpy()
    stale = ages > _stale_days(dates)
    if stale.any():
        worst = int(ages.argmax())
        warn(
            "forecast-coverage",
            f"{name} had gone stale at {int(stale.sum()):,} of {count(len(decisions), 'decision')}. "
            f"On {covered[worst]:%Y-%m-%d} its last row was that of {used[worst]:%Y-%m-%d}, "
            f"{count(int(ages[worst]), 'day')} old. Add the missing rows, or stop earlier with --end.",
        )


def _stale_days(dates: pd.DatetimeIndex) -> float:
    if len(dates) < 2:
        return _STALE_DAYS_OF_ONE_ROW
    usual_step = float(np.median((dates[1:] - dates[:-1]).days))
    return max(_LEAST_STALE_DAYS, _STALE_STEPS * usual_step)


def warn_of_blank_forecasts(history: History, windows: Windows, settings: Universe) -> None:
    expected = history.market.expected
    assert expected is not None
    blanks = np.zeros(len(history.assets), dtype=int)
    affected = 0
    for start, row in windows:
        known = last_known(expected, history.dates[row])
        blank = history.eligible(start, row, settings) & ~history.assets.isin(known.index)
        if len(known) and blank.any():
            blanks += blank
            affected += 1
    if affected:
        assets = history.assets[np.argsort(-blanks, kind="stable")[: np.count_nonzero(blanks)]]
        warn(
            "forecast-coverage",
            f"At {affected:,} of {count(len(windows), 'decision')}, the last row of --expected had no "
            f"forecast for some assets: {listing(assets)}. A model that uses it holds none of those. "
            "To keep an earlier forecast, repeat it in each row.",
            assets=assets,
        )


def warn_of_drift(market: Market, decisions: pd.DatetimeIndex, tightest: float) -> None:
    """`tightest` is the least of the run's active limits."""
    weights = market.index_weights
    assert weights is not None
    stated = weights.reindex(decisions, method="ffill")
    moved = drifted(weights, market.prices).reindex(decisions, method="ffill")
    drifts = (moved - stated).abs().max()
    if drifts.max() > max(_TELLING_DRIFT * tightest, 1e-9):
        warn(
            "forecast-coverage",
            f"--index-weights is used as it is dated, but by a decision prices had moved {drifts.idxmax()} "
            f"{drifts.max():.1%} from its weight. If the index is bought and held between its dates, "
            "add --index-drift.",
        )
