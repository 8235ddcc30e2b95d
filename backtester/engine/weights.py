"""Checking the weights that a strategy returns, in whichever shape its library gave them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.errors import did_you_mean, listing
from backtester.solver.solution import Solution

# Other libraries round each weight, and their solvers miss 0 by a little.
_ROUNDED_SUM = 1e-3
_NEARLY_ZERO = 1e-6


class BadWeights(Exception):
    """Its text follows the word "returned"."""


def checked_weights(returned: object, assets: pd.Index) -> Floats:
    weights = _as_array(returned.weights if isinstance(returned, Solution) else returned, assets)
    if not np.isfinite(weights).all():
        raise BadWeights(
            f"NaN or infinite weights for {listing(assets[~np.isfinite(weights)])}. "
            "Use 0 for assets that are not held."
        )
    if weights.min() < -_NEARLY_ZERO:
        raise BadWeights(
            f"a negative weight, {weights.min():.4g} for {assets[int(weights.argmin())]}. "
            "Portfolios are long-only."
        )
    weights = np.maximum(weights, 0.0)
    total = float(weights.sum())
    if total > 1 + _ROUNDED_SUM:
        raise BadWeights(
            f"weights that sum to {100 * total:.6g}%, above 100%. Give fractions that sum to at most 1."
        )
    return weights / total if total > 1 + 1e-12 else weights


def _as_array(given: object, assets: pd.Index) -> Floats:
    if isinstance(given, pd.DataFrame) and 1 in given.shape:
        by_row = given.shape[1] == 1 and not (len(given) == 1 and given.columns[0] in assets)
        given = given.iloc[:, 0] if by_row else given.iloc[0]
    if not isinstance(given, pd.Series | Mapping | np.ndarray | list | tuple):
        kind = "nothing" if given is None else f"a {type(given).__name__}"
        shape = f" of shape {given.shape}" if isinstance(given, pd.DataFrame) else ""
        raise BadWeights(f"{kind}{shape}. Return a Series of weights by asset, or window.optimize(...).")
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
            f"Only window.returns.columns can be held at this date.{did_you_mean(unknown[0], places)}"
        )
    return weights
