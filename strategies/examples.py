"""Short plugins to copy from."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from backtester import CVaR, Solution, Window, strategy


@strategy
def momentum(window: Window, *, top: Annotated[int, Field(ge=1)] = 10) -> "pd.Series[float]":
    """Split the money evenly among the assets whose prices rose most over the window."""
    leaders = window.prices.iloc[-1].div(window.prices.iloc[0]).nlargest(top)
    return pd.Series(1 / len(leaders), index=leaders.index)


@strategy
def decayed_cvar(
    window: Window, *, beta: float = 0.1, half_life: Annotated[float, Field(gt=0)] = 52
) -> Solution:
    """The portfolio that lost least in its worst periods, with recent ones counting more.

    It is CVaR in which a row's probability halves with every half_life rows of age.
    """
    ages = np.arange(len(window.returns))[::-1]
    chances = 0.5 ** (ages / half_life)
    return window.optimize(CVaR(beta), probabilities=chances / chances.sum())
