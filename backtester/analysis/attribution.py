"""Where a strategy's return came from."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from backtester.analysis.holdings import holdings_of
from backtester.errors import InputError, brief
from backtester.record import INDEX, Record

_UNGROUPED = "no group"

ByAsset = TypeVar("ByAsset", "pd.Series[float]", pd.DataFrame)


def by_group(by_asset: ByAsset, groups: Mapping[str, str]) -> ByAsset:
    """Adds up the rows of each group's assets."""
    names = np.array([groups.get(asset, _UNGROUPED) for asset in by_asset.index])
    return by_asset.groupby(names).sum()


def attribution_table(record: Record, by: str) -> pd.DataFrame:
    """Every strategy's shares of the annual return: the largest first, and then cash and costs."""
    if by not in ("asset", "group"):
        raise InputError(f"by cannot be {brief(by)}. Use 'asset' or 'group'.")
    if by == "group" and not record.groups:
        raise InputError("This run has no groups. Run it with --groups.")
    tables = []
    for label in record.returns.columns.drop(INDEX):
        holdings = holdings_of(record, label)
        parts, others = holdings.by_asset, holdings.others
        if by == "group":
            parts = by_group(parts, record.groups)
            others = others.rename(lambda name: f"({name})" if name in record.groups.values() else name)
        rows = pd.concat([parts.sort_values(ascending=False, kind="stable"), others])
        tables.append(pd.DataFrame({"strategy": label, by: rows.index, "contribution": rows.to_numpy()}))
    return pd.concat(tables, ignore_index=True).astype({"strategy": "str", by: "str"})
