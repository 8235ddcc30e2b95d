"""How much a result changes when its backtest is repeated on other dates or other assets."""

import numpy as np
import pandas as pd

from backtester.analysis.leads import TRIVIAL_LEAD
from backtester.analysis.luck import Luck
from backtester.analysis.statistics import performance
from backtester.record import Record

_COMPARED = ["annual_return", "sharpe"]
_OF_CONTROL = [f"control_{name}" for name in _COMPARED]


def beside_their_controls(record: Record, luck: Luck, repeats: pd.DataFrame) -> pd.DataFrame:
    """The stored columns are those of equal weights. These are of the yardstick that the verdict uses.

    A control that is a strategy has its own repeat of the same number. Any other is taken over the whole run.
    """
    table = repeats.copy()
    number = repeats.columns[1]
    for label, rows in repeats.groupby("strategy").groups.items():
        control, hedged = record.control_of(str(label)), luck.matches[str(label)].hedged
        if control.kind == "equal weight" and not hedged:
            continue
        returns = record.risk_free if hedged else record.controls[label].to_numpy()
        whole = {"annual_return": np.nan, "sharpe": np.nan}
        if not np.isnan(returns).any():
            whole = performance(returns, record.calendar, record.risk_free)
        if hedged or control.kind == "cash":
            whole["sharpe"] = 0.0
        own = repeats[repeats["strategy"] == control.label].set_index(number)[_COMPARED]
        table.loc[rows, _OF_CONTROL] = own.reindex(repeats.loc[rows, number]).fillna(whole).to_numpy()
    return table


def spread_of(record: Record, luck: Luck, repeats: pd.DataFrame) -> pd.DataFrame:
    """By strategy: the range of the annual return and Sharpe ratio, and how often it led its control.

    Interest above the risk-free rate is no lead. Each repeat is taken to have earned as much as the run.
    """
    repeats = beside_their_controls(record, luck, repeats)
    periods = record.calendar.periods_per_year
    interest = {label: periods * np.mean(match.own.interest) for label, match in luck.matches.items()}
    unearned = (repeats["strategy"].map(interest) / repeats["volatility"]).fillna(0.0)
    ahead = repeats["sharpe"] - unearned - repeats["control_sharpe"] > TRIVIAL_LEAD
    return (
        repeats.assign(ahead=ahead & (repeats["annual_return"] > -1))
        .groupby("strategy", sort=False)
        .agg(
            first=("annual_return", "first"),
            lowest=("annual_return", "min"),
            median=("annual_return", "median"),
            highest=("annual_return", "max"),
            lowest_sharpe=("sharpe", "min"),
            highest_sharpe=("sharpe", "max"),
            ahead=("ahead", "sum"),
            repeats=("ahead", "size"),
        )
    )
