"""What the user holds now."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.data.reading.side_files import read_holdings
from backtester.errors import InputError, did_you_mean
from backtester.settings import Reading

_CASH = "cash"


@dataclass(frozen=True)
class Positions:
    """`wealth` is None if the holdings were given as weights."""

    weights: Floats
    wealth: float | None


def read_positions(source: object, assets: pd.Index, prices: Floats | None, reading: Reading) -> Positions:
    """A mapping or Series holds weights. A row named cash holds money, unless an asset is spelled just so."""
    if isinstance(source, Mapping | pd.Series):
        kind, amounts, origin = "weight", pd.Series(dict(source), dtype=float).rename(index=str), "holdings"
    else:
        (kind, amounts), origin = (
            read_holdings(source, Reading(decimal=reading.decimal, encoding=reading.encoding)),
            str(source),
        )
    names = pd.Index([str(asset) for asset in assets])
    is_cash = np.array([name.lower() == _CASH and name not in names for name in amounts.index], dtype=bool)
    cash, amounts = float(amounts[is_cash].sum()), amounts[~is_cash]
    for name in amounts.index.difference(names):
        raise InputError(
            f"{origin}: {name} is not in the data, "
            f"so it cannot be valued.{did_you_mean(name, names) or ' Add its prices, or remove it.'}"
        )
    worth = amounts.reindex(names, fill_value=0.0).to_numpy()
    if kind == "weight":
        if not ((worth >= 0).all() and worth.sum() + cash <= 1 + 1e-6):
            raise InputError(
                f"{origin}: the weights sum to {worth.sum() + cash:g}. "
                "Give fractions, not negative, that sum to at most 1."
            )
        return Positions(worth / max(1.0, worth.sum()), None)
    if kind == "shares":
        if prices is None:
            raise InputError(
                f"{origin} holds shares, and returns have no prices to value them. Give values or weights."
            )
        worth = worth * np.nan_to_num(prices)
    wealth = float(worth.sum()) + cash
    return Positions(worth / (wealth or 1.0), wealth or None)
