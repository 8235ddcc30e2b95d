"""Where a strategy's return came from, and what it holds."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from backtester.analysis.statistics import yearly_contributions
from backtester.record import Record

_UNGROUPED = "no group"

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
