"""Checking the weights that a strategy returns, in whichever shape its library gave them."""

from collections.abc import Mapping
from enum import Enum
from typing import Final

import numpy as np
import pandas as pd

from backtester.arrays import Floats, longs_cut_to
from backtester.errors import did_you_mean, listing
from backtester.frames import as_labelled_pandas
from backtester.solver import Solution

# Other libraries round each weight, and their solvers miss 0 by a little.
_ROUNDED_SUM = 1e-3
_NEARLY_ZERO = 1e-6


class BadWeights(Exception):
    """Its text follows the word "returned"."""


class Hold(Enum):
    """The type of HOLD, which a strategy returns to make no trade."""

    HOLD = "HOLD"

    def __repr__(self) -> str:
        return "HOLD"


HOLD: Final = Hold.HOLD
"""What a strategy returns to make no trade. What it holds goes on drifting with prices.

>>> def buy_once(window):
...     return HOLD if window.weights.any() else {"SIM001": 0.5, "SIM002": 0.5}
>>> backtest(buy_once, "mib30-sim", max_windows=3).windows["status"].tolist()
['given', 'hold', 'hold']
"""


def as_weights(returned: object, assets: pd.Index) -> Floats:
    weights = _as_array(returned.weights if isinstance(returned, Solution) else returned, assets)
    if not np.isfinite(weights).all():
        raise BadWeights(
            f"NaN or infinite weights for {listing(assets[~np.isfinite(weights)])}. "
            "Use 0 for assets that are not held."
        )
    return weights


def within_budget(weights: Floats, assets: pd.Index, max_short: float, budget: float) -> Floats:
    """Rounding is scaled away, and anything more is refused."""
    if (lowest := float(weights.min())) < 0:
        shorts = -float(weights[weights < 0].sum())
        if not max_short and lowest < -_NEARLY_ZERO:
            raise BadWeights(
                f"a negative weight, {lowest:.4g} for {assets[int(weights.argmin())]}. "
                "Portfolios are long-only unless --max-short allows shorts."
            )
        if shorts > max_short + _ROUNDED_SUM:
            raise BadWeights(
                f"short weights that total {shorts:.6g}, above --max-short {max_short:g}. Raise it."
            )
        if shorts > max_short + 1e-12 or not max_short:
            weights = np.where(weights < 0, weights * max_short / shorts + 0.0, weights)
    total = float(weights.sum())
    if total > budget + _ROUNDED_SUM:
        raise BadWeights(
            f"weights that sum to {100 * total:.6g}%, above {100 * budget:g}%. "
            f"Give fractions that sum to at most {budget:g}, or raise --budget to borrow."
        )
    return longs_cut_to(budget, weights) if total > budget else weights


def _as_array(given: object, assets: pd.Index) -> Floats:
    given = as_labelled_pandas(given)
    if isinstance(given, pd.DataFrame) and 1 in given.shape:
        by_row = given.shape[1] == 1 and not (len(given) == 1 and given.columns[0] in assets)
        given = given.iloc[:, 0] if by_row else given.iloc[0]
    if not isinstance(given, pd.Series | Mapping | np.ndarray | list | tuple):
        kind = "nothing" if given is None else f"a {type(given).__name__}"
        shape = f" of shape {given.shape}" if isinstance(given, pd.DataFrame) else ""
        raise BadWeights(
            f"{kind}{shape}. Return a Series of weights by asset, window.optimize(...), or HOLD."
        )
    try:
        values = given.to_numpy() if isinstance(given, pd.Series) else given
        weights = np.array(list(values.values()) if isinstance(values, Mapping) else values, dtype=np.float64)
    except (TypeError, ValueError):
        raise BadWeights("weights that are not numbers. Return one fraction per asset.") from None
    if isinstance(given, Mapping):
        return _by_asset(weights, list(given), assets)
    if isinstance(given, pd.Series) and not given.index.equals(assets):
        return _by_asset(weights, given.index.tolist(), assets)
    if weights.size != len(assets) or max(weights.shape, default=0) != len(assets):
        raise BadWeights(
            f"{weights.size} weights for {len(assets)} assets. Return one for each, or a Series by asset."
        )
    return weights.ravel()


def _by_asset(values: Floats, labels: list[object], assets: pd.Index) -> Floats:
    """The ticker 1101 is the column "1101"."""
    if values.shape != (len(labels),):
        raise BadWeights("weights that are not numbers. Return one fraction per asset.")
    places = {str(asset): place for place, asset in enumerate(assets.tolist())}
    names = list(map(str, labels))
    if len(set(names)) < len(names):
        twice = dict.fromkeys(name for name in names if names.count(name) > 1)
        raise BadWeights(f"two weights for {listing(twice)}. Give each asset one.")
    weights, unknown = np.zeros(len(assets)), []
    for name, value in zip(names, values.tolist(), strict=True):
        if name in places:
            weights[places[name]] = value
        elif value:
            unknown.append(name)
    if unknown:
        raise BadWeights(
            f"weights for unknown assets: {listing(unknown)}. "
            "Only window.returns.columns can be held at this date, and an asset joins them once it has "
            f"a whole window of prices.{did_you_mean(unknown[0], places)}"
        )
    return weights
