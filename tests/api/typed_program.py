"""Checked by mypy in CI, which fails if an ignore below is not needed."""

import pandas as pd

from backtester import backtest, optimize


def use(prices: pd.DataFrame) -> None:
    backtest("cvar", prices, window=pd.DateOffset(years=2), start="2020", bounds=(0, 0.1), cost_bps=None)
    backtest("cvar", prices, lag="one")  # type: ignore[arg-type]
    backtest("cvar", prices, benchmark="SPY")  # type: ignore[call-arg]
    optimize(prices, "cvar", solver="quick")  # type: ignore[arg-type]
