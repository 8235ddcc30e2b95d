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
    returns = window.returns.to_numpy()
    chances = window.probabilities.to_numpy()
    volatility = np.sqrt(chances @ (returns - chances @ returns) ** 2)
    moved = volatility > 1e-12
    if moved.any():
        shares = np.zeros(len(moved))
        shares[moved] = 1 / volatility[moved]
    else:
        shares = np.ones(len(moved))
    return pd.Series(shares / shares.sum(), index=window.returns.columns)
