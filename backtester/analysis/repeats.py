"""How much a result changes when its backtest is repeated on other dates or other assets."""

import pandas as pd

from backtester.analysis.attribution import unearned_interest
from backtester.analysis.control import TRIVIAL_LEAD
from backtester.record import Record


def spread_of(record: Record, repeats: pd.DataFrame) -> pd.DataFrame:
    """By strategy: the range of the annual return and Sharpe ratio, and how often it led its control.

    Interest above the risk-free rate is no lead. Each repeat is taken to have earned as much as the run.
    """
    periods = record.calendar.periods_per_year
    yearly = {label: periods * gain.mean() for label, gain in unearned_interest(record).items()}
    unearned = (repeats["strategy"].map(yearly) / repeats["volatility"]).fillna(0.0)
    ahead = repeats["sharpe"] - unearned - repeats["control_sharpe"] > TRIVIAL_LEAD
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
