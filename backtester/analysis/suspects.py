"""Results that rest on prices that look faulty."""

import pandas as pd

from backtester.record import Record

# A suspect move tells once it changes wealth by this much, and a suspect holding at this mean weight.
_TELLING_MOVE, _TELLING_WEIGHT = 0.1, 0.2
_MOVES = ("spike", "split", "jump")


def suspect_results(record: Record) -> dict[str, str]:
    """For each strategy in doubt, the reason, as a clause."""
    own = _misled_holdings(record) | _windfalls(record)
    through_rivals = {
        label: f"its control, {control}, rests on a suspect price"
        for label in record.controls.columns
        if (control := record.control_of(label).label) in own
    }
    return through_rivals | _through_controls(record) | own


def _windfalls(record: Record) -> dict[str, str]:
    events = record.events
    telling = events[(events["kind"] == "windfall") & (events["size"] >= _TELLING_MOVE)].sort_values("size")
    return {
        label: f"a suspect price move in {asset} changed its wealth by about {size:.0%}"
        for label, asset, size in zip(telling["strategy"], telling["asset"], telling["size"], strict=True)
    }


def _misled_holdings(record: Record) -> dict[str, str]:
    """A stale price hides risk from any holder. A faulty move in the past misleads only an optimiser."""
    windows = record.windows
    suspect = record.events[record.events["kind"] == "suspect"]
    if suspect.empty:
        return {}
    held = suspect.merge(windows[["strategy", "date", "objective"]])
    misled = held[held["detail"].str.startswith("stale") | held["objective"].notna()]
    # A fund of bills is calm by nature, and no price of it hides a risk.
    misled = misled[~misled["asset"].isin(record.market.prices.columns[record.like_cash])]
    found = {}
    for label, own in misled.groupby("strategy"):
        shares = own.groupby("asset")["size"].sum() / (windows["strategy"] == label).sum()
        if shares.sum() >= _TELLING_WEIGHT:
            found[str(label)] = (
                f"it kept {shares.sum():.0%} on average in assets with suspect prices, "
                f"above all {shares.idxmax()}"
            )
    return found


def _through_controls(record: Record) -> dict[str, str]:
    """A faulty price spoils the comparison even if only the default control held it."""
    if record.info.settings.get("control"):
        return {}
    prices = record.market.prices
    large = record.controls.abs() >= _TELLING_MOVE
    days = large.index[large.any(axis=1)]
    if days.empty:
        return {}
    moves = record.audit[record.audit["kind"].isin(_MOVES)]
    found: dict[str, str] = {}
    for edge in ("date", "end"):
        hits = moves[moves[edge].isin(days)]
        for asset, day in zip(hits["asset"], pd.DatetimeIndex(hits[edge]), strict=True):
            quotes = prices.loc[:day, asset].dropna().to_numpy()
            move = abs(quotes[-1] / quotes[-2] - 1)
            assets_in_control = prices.loc[day].count()
            if move >= _TELLING_MOVE * assets_in_control:
                reason = f"a suspect price move in {asset} on {day:%Y-%m-%d} distorts its control"
                found |= {str(label): reason for label in large if large.at[day, label]}
    return found
