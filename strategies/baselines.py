"""Portfolios that need no optimiser, to judge the others by."""

import numpy as np
import pandas as pd

from backtester import Window, strategy


@strategy
def equal_weight(window: Window) -> "pd.Series[float]":
    """The same share of every asset."""
    assets = window.returns.columns
    return pd.Series(np.full(len(assets), 1 / len(assets)), index=assets, copy=False)


@strategy
def inverse_volatility(window: Window) -> "pd.Series[float]":
    """Shares in inverse proportion to volatility.

    An asset whose price never moved gets none, unless none moved.
    """
    returns, chances = window.returns.to_numpy(), window.probabilities.to_numpy()
    volatility = np.sqrt(chances @ (returns - chances @ returns) ** 2)
    moved = volatility > 1e-12
    shares = np.divide(1, volatility, out=np.full(len(moved), float(not moved.any())), where=moved)
    return pd.Series(shares / shares.sum(), index=window.returns.columns)
