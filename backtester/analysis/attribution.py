"""Where a strategy's return came from, and what it holds."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from backtester.analysis.statistics import yearly_contributions
from backtester.arrays import Floats
from backtester.record import Record

_UNGROUPED = "no group"
# In Sharpe ratio. Less is rounding, and the timing of costs.
_NOTICEABLE = 0.001
_CASH_VOLATILITY = 0.01

ByAsset = TypeVar("ByAsset", "pd.Series[float]", pd.DataFrame)


def shares_of_return(record: Record, label: str, parts: pd.DataFrame) -> "pd.Series[float]":
    """Each column of contributions as a share of the annual return."""
    returns = record.returns[label].to_numpy()
    return pd.Series(yearly_contributions(parts.to_numpy(), returns, record.calendar.years), parts.columns)


def by_group(by_asset: ByAsset, groups: Mapping[str, str]) -> ByAsset:
    """Adds up the rows of each group's assets."""
    names = np.array([groups.get(asset, _UNGROUPED) for asset in by_asset.index])
    return by_asset.groupby(names).sum()


def exposure(positions: pd.DataFrame) -> pd.DataFrame:
    """As shares of wealth, by date."""
    return pd.DataFrame({"gross": positions.abs().sum(axis=1), "net": positions.sum(axis=1)})


def unearned_interest(record: Record) -> dict[str, Floats]:
    """By row, for the strategies that gained from lending above the risk-free rate or borrowing below it.

    That raises a Sharpe ratio without limit as the risk is diluted, and takes no skill. An asset with next
    to no risk counts as cash.
    """
    info = record.info
    deposits = _like_cash(record)
    risk_free = info.settings["risk_free"]
    invested = record.weights.groupby(["strategy", "date"])["weight"].sum()
    fully_invested_decisions = ((invested - 1).abs() < 1e-6).groupby("strategy").sum()
    depositors = set(record.weights["strategy"][record.weights["asset"].isin(deposits)])
    found = {}
    for label, decisions in record.windows["strategy"].value_counts().to_dict().items():
        rates = [info.setting(str(label), name) for name in ("cash_rate", "margin_rate")]
        # Two dated rates may share a name, so only numbers can be compared.
        at_risk_free = not isinstance(risk_free, str) and all(own in (risk_free, None) for own in rates)
        never_in_cash = fully_invested_decisions.get(label) == decisions
        # Replaying a ledger is slow, and most strategies cannot have gained.
        if (at_risk_free or never_in_cash) and label not in depositors:
            continue
        gain = _interest_above_risk_free(record, str(label), deposits)
        volatility = max(record.stats["volatility"][str(label)], 1e-9)
        if gain.mean() * record.calendar.periods_per_year > _NOTICEABLE * volatility:
            found[str(label)] = gain
    return found


def _interest_above_risk_free(record: Record, label: str, deposits: list[str]) -> Floats:
    positions, contributions, _ = record.paths(label)
    funds = positions.columns.intersection(deposits)
    cash = 1 - positions.drop(columns=funds).to_numpy()[:-1].sum(axis=1)
    interest = contributions.to_numpy()[:, -2]
    from_funds = contributions[funds].to_numpy().sum(axis=1)
    return np.asarray(interest + from_funds - cash * record.risk_free)


def _like_cash(record: Record) -> list[str]:
    """Assets with next to no risk, such as a fund of bills."""
    returns = record.market.returns.loc[record.returns.index[0] : record.returns.index[-1]]
    volatility = returns.std() * np.sqrt(record.calendar.periods_per_year)
    return list(volatility.index[volatility < _CASH_VOLATILITY])
