"""What a data set's card and its audit have to say to one run."""

import re
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from backtester.data.audit import TITLES, about_holes, about_survivors
from backtester.data.market import Market
from backtester.errors import listing
from backtester.warning import warn

# Cards hold their caveats as plain texts, so ours are known by their words.
_CODES = {
    "survivors": re.compile(r".*(surviv|with hindsight|that still trade).*flatters any strategy"),
    "index-dividends": re.compile(r"The stocks include dividends and the index does not"),
    "currencies": re.compile(r".*Exchange rates are ignored"),
    "no-dates": re.compile(r"The rows have no dates"),
}
_ON_THE_INDEX = ("The stocks include dividends and the index does not", "The index is in ")
# A run names the faulty assets that it held instead.
_ON_FAULTS = "The prices have bad ticks and were not repaired."
_NAME_OF_A_MIX = re.compile(r"-?[\d.]+% ")
# A spike or a stale price is soon made good, so it takes this much of a portfolio to matter.
_LARGE_SHARE = 0.1


def without_caveats_on_index(market: Market) -> Market:
    """For a market whose own index gives way to another."""
    return replace(
        market, caveats=tuple(text for text in market.caveats if not text.startswith(_ON_THE_INDEX))
    )


def warn_of_caveats(
    market: Market, first: pd.Timestamp, last: pd.Timestamp, *, uses_index: bool = True
) -> None:
    """For work that uses the rows between these dates."""
    caveats = market.caveats
    # Release 1.1 stored a mixed index with the caveats of the one that it replaced.
    is_own_index = market.index is not None and not _NAME_OF_A_MIX.match(str(market.index.name))
    if not (uses_index and is_own_index):
        caveats = without_caveats_on_index(market).caveats
    if market.simulated:  # every title says so already
        caveats = ()
    coded = [(_code_of(text), text) for text in caveats if text != _ON_FAULTS]
    _warn_of_survivors(market, [text for code, text in coded if code == "survivors"])
    for code, text in coded:
        if code != "survivors":
            warn(code, text)
    audit = market.audit
    for text in about_holes(audit[(audit["end"] > first) & (audit["date"] < last)]):
        warn("uneven-dates", text)


def _code_of(caveat: str) -> str:
    return next((code for code, words in _CODES.items() if words.match(caveat)), "data-caveat")


def _warn_of_survivors(market: Market, caveats: list[str]) -> None:
    """Once. The card knows better than the audit."""
    if market.survivors is False:
        return
    texts = [*caveats, *about_survivors(market.audit)]
    if market.survivors:
        texts.append("The data set's card says that it is a survivor sample, which flatters any strategy.")
    if texts:
        warn("survivors", texts[0])


def warn_of_faults(market: Market, holdings: pd.DataFrame, told: Collection[str] = ()) -> None:
    """Of the audit's findings in assets while they were held, but for those `told` of already.

    `holdings` has a row for each `asset` that had a `weight` from the date `since` to `until`.
    """
    audit = market.audit
    is_fault = audit["kind"].isin(["spike", "split", "stale"])
    faults = audit[is_fault & ~audit["asset"].isin([*market.sound_assets, *told])]
    met = faults.merge(holdings[holdings["weight"] != 0], on="asset")
    met = met[(met["since"] < met["end"]) & (met["date"] <= met["until"])]
    share = float(met["weight"].abs().groupby(met["asset"]).max().sum())
    if share < _LARGE_SHARE:
        met = met[met["kind"] == "split"]
    if met.empty:
        return
    parts = [
        f"{TITLES[str(kind)]} in {listing(own['asset'].unique(), 3)}" for kind, own in met.groupby("kind")
    ]
    warn(
        "faulty-prices",
        f"Assets that were held have prices that look faulty: {'; '.join(parts)}. "
        "`backtest data audit` gives the dates.",
    )
