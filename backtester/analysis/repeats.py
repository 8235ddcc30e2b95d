"""How much a result changes when its backtest is repeated on other dates or other assets."""

import pandas as pd

from backtester.analysis.control import TRIVIAL_LEAD


def spread_of(repeats: pd.DataFrame) -> pd.DataFrame:
    """By strategy: the range of the annual return and Sharpe ratio, and how often it led its control."""
    ahead = repeats["sharpe"] - repeats["control_sharpe"] > TRIVIAL_LEAD
    return (
        repeats.assign(ahead=ahead & (repeats["annual_return"] > -1))
        .groupby("strategy", sort=False)
        .agg(
            lowest=("annual_return", "min"),
            median=("annual_return", "median"),
            highest=("annual_return", "max"),
            lowest_sharpe=("sharpe", "min"),
            highest_sharpe=("sharpe", "max"),
            ahead=("ahead", "sum"),
            repeats=("ahead", "size"),
        )
    )
