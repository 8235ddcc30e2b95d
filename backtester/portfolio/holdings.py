"""What the user holds now."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.data import MOST_GROSS, read_holdings
from backtester.errors import InputError, listing
from backtester.settings import Reading
from backtester.warning import warn

# Other libraries round their weights.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Positions:
    """`weights` are signed, and cash is the rest. `wealth` is None if the holdings were given as weights."""

    weights: Floats
    wealth: float | None


def read_positions(
    source: object,
    assets: pd.Index,
    prices: Floats | None,
    reading: Reading,
    *,
    shorts: bool = False,
    borrowing: bool = False,
) -> Positions:
    """A mapping or Series holds weights. A row named cash holds money, which may be owed.

    With `borrowing`, weights may sum to more than 1 without such a row.
    """
    if isinstance(source, Mapping | pd.Series):
        source = pd.DataFrame(list(source.items()), columns=["asset", "weight"])
    names = pd.Index([str(asset) for asset in assets])
    held = read_holdings(source, dict.fromkeys(names), reading.for_side_files())
    origin = held.origin.replace("The DataFrame", "--holdings")
    both = pd.DataFrame({"amount": held.amounts, "value": held.values}).reindex(names, fill_value=0.0)
    worth, stated = np.asarray(both, dtype=np.float64).T
    if held.kind == "shares":
        worth = _valued(worth, stated, prices, names, origin)
    if not shorts and (worth < 0).any():
        raise InputError(
            f"{origin} is short of {listing(names[worth < 0])}. Allow short positions with --max-short."
        )
    total = float(worth.sum()) + held.cash
    if held.kind == "weight":
        if np.abs(worth).sum() > MOST_GROSS or (total > 1 + _ROUNDING and (held.cash or not borrowing)):
            raise InputError(
                f"{origin}: the weights sum to {total:g}. Give fractions that sum to at most 1, "
                "with a negative weight for cash if money is borrowed."
            )
        return Positions(worth / (total if 1 < total <= 1 + _ROUNDING else 1), None)
    if total < 0 or (total == 0 and worth.any()):
        raise InputError(
            f"{origin} is worth {total:,.2f} in all, so it has no weights. "
            "Add a row named cash, with the proceeds of any short sales."
        )
    return Positions(worth / (total or 1.0), total or None)


def _valued(shares: Floats, stated: Floats, prices: Floats | None, names: pd.Index, origin: str) -> Floats:
    """At the data's last prices, or else at the values that the file states."""
    priced = shares * (np.nan if prices is None else prices)
    worth = np.where(shares == 0, 0.0, np.where(np.isnan(priced), stated, priced))
    if np.isnan(worth).any():
        cause = (
            "returns have no prices"
            if prices is None
            else f"{listing(names[np.isnan(worth)])} has no price yet"
        )
        raise InputError(f"{origin} holds shares, and {cause} to value them. Give values or weights.")
    if (apart := np.abs(worth - stated) > 0.25 * np.abs(worth)).any():
        warn(
            "holdings-value",
            f"{origin}: at the data's last prices, the shares of {listing(names[apart])} are worth over 25% "
            "more or less than it states. Check the currency, and that the prices are recent.",
        )
    return worth
