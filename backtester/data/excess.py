"""The risk-free rate among the columns, and returns from which it has been taken already."""

import re
from collections.abc import Collection

import pandas as pd

from backtester.data.market import Market
from backtester.data.reading.spelling import words
from backtester.errors import listing
from backtester.warning import warn

# As the column of the rate is spelled in Kenneth French's files and their copies.
RATE_NAMES = ("RF", "Rf", "rf", "R_F", "R_f", "r_f")
_EXCESS = re.compile(r"(mkt|market|rm)[-−_. ]*(minus[-_. ]*)?r_?f|.+[-−] ?rf|.*excess.*", re.IGNORECASE)
_RISK_FREE = re.compile(r"rf(ree)?(rate)?|riskfree.*")
# Bills have lost a few hundredths of a per cent in a month.
_LARGEST_LOSS, _ENOUGH_ROWS = 0.001, 24


def is_excess(name: object) -> bool:
    return isinstance(name, str) and _EXCESS.fullmatch(name) is not None


def as_total_return(source: Market, name: str) -> "pd.Series[float]":
    """This column's levels as the index. The rate beside an excess return is added back to it."""
    levels = source.prices[name].dropna()
    rate = next((own for own in RATE_NAMES if own in source.prices.columns), None)
    if not (is_excess(name) and source.compounded and rate):
        return levels
    if isinstance(levels.index, pd.DatetimeIndex):
        earned = source.prices[rate].ffill().reindex(levels.index).pct_change().fillna(0.0)
        total = 100 * (1 + levels.pct_change().fillna(0.0) + earned).cumprod()
    else:  # rows without dates still hold their returns
        total = levels + source.prices[rate]
    warn(
        "reading",
        f"'{name}' is a return over the risk-free rate, so '{rate}' was added back to make the index. "
        f"If the assets' returns are over the rate too, --index mix:{name}=1 takes their column as it is.",
    )
    return total.rename(f"{name} + {rate}")


def doubt_excess_index(market: Market) -> None:
    index = None if market.index is None else market.index.name
    if is_excess(index) and str(index).rpartition(" + ")[2] not in RATE_NAMES:
        warn(
            "excess-returns",
            f"The index '{index}' is named like a return over the risk-free rate, which --risk-free would "
            "take off again. Give its total return, or a table of returns with the rate as a column RF.",
        )


def doubt_excess_assets(market: Market) -> None:
    if market.rate_levels and (names := list(filter(is_excess, market.prices.columns))):
        warn(
            "excess-returns",
            f"{listing(names)}: named like a return over the risk-free rate, which is now taken off again. "
            "Give total returns, or no rate.",
            assets=names,
        )


def doubt_rates_as_assets(returns: pd.DataFrame, stated: Collection[str]) -> None:
    """Of data that were given as returns. `stated` are the names in --assets."""
    lowest = returns.min()
    if len(lowest) < 2:
        return
    others_lose = bool((lowest < -10 * _LARGEST_LOSS).any())
    for name in lowest.index[lowest > -_LARGEST_LOSS]:
        own = returns[name].dropna()
        named = _RISK_FREE.fullmatch(words.field_key(name)) is not None
        varies = own.max() - own.min() > 1e-9
        if name not in stated and (named or (others_lose and varies and len(own) >= _ENOUGH_ROWS)):
            warn(
                "not-an-asset",
                f"'{name}' is held as an asset, but it has no real loss, like a rate of interest. If it is "
                f"one, leave it out with --exclude '{name}'. To hold it, name it in --assets.",
                assets=[name],
            )


def doubt_rate_levels(market: Market) -> None:
    """Among prices, a rate's column must be the value of a deposit, and not its yield."""
    for name, levels in market.rate_levels.items():
        if not market.compounded and (levels.dropna().pct_change() < -5 * _LARGEST_LOSS).mean() > 0.05:
            warn(
                "rate-unit",
                f"The changes of '{name}' are taken as the rate, but it often falls, as a yield does. "
                "If it holds the rates themselves, give them as a file, and leave it out with --exclude.",
            )
