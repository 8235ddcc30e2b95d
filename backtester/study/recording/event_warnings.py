"""A backtest's events, summed up as warnings."""

from collections.abc import Collection
from typing import Any, NamedTuple

import pandas as pd

from backtester.engine import UNTRADED, History, Outcome
from backtester.errors import count, listing
from backtester.study.recording.volume_warnings import warn_of_volume
from backtester.warning import warn

# By the kind of event: the warning's code, and what happened.
_IN_WINDOWS = {
    "floor_dropped": ("floor", "the mean floor could not be met and was dropped"),
    "held": ("infeasible", "no portfolio met the limits, and the holdings were kept"),
    "cash": ("infeasible", "no portfolio met the limits, and all went to cash"),
    "floor_binds": ("floor", "the floor of 0 on the mean changed the portfolio"),
    "riskless": ("riskless", "the best portfolio had no risk at all"),
    "swap_skipped": (
        "band",
        "the band skipped a large change of assets, which --relative-band would have made",
    ),
    "limit_eased": ("limit-eased", "a limit had to give way"),
    "beyond_volume": ("participation", "the model had to order more than the volume could fill"),
    "forecast_unit": ("forecast-unit", "the forecasts or the covariance seemed to be in another unit"),
    "unknown_assets": ("forecast-coverage", "the strategy named unknown assets"),
    "unused_input": ("no-effect", "an input was not used in full"),
    "unused_forecast": ("no-effect", "the forecasts had no effect"),
    "adjusted": ("adjusted", "its weights were moved to the nearest portfolio within the limits"),
}
_TO_ASSETS = {
    "delisted": ("delisted", "sold as delisted"),
    "unsold": ("delisted", "still valued at the last price, though the quotes had stopped"),
    "unbought": ("unfilled", "could not take a position in"),
    "screened": ("screened", "the screen left out"),
}
_CODES = {kind: code for kind, (code, _) in (_IN_WINDOWS | _TO_ASSETS).items()}
_CODES |= {"suspect": "suspect", "delayed": "unfilled", "below_floor": "floor", "no_volume": "no-volume"}
_UNPROVEN = ("time_limit", "size_limit", "unproven")
_ABOUT_FAULTS = ("suspect", "windfall")


class _Event(NamedTuple):
    row: int
    kind: str
    asset: str
    size: float
    detail: str


_ByKind = dict[str, list[_Event]]


def code_of_event(kind: str) -> str:
    """For the events of a single decision, which are told one by one."""
    return _CODES.get(kind, "target")


def warn_of_events(label: str, outcome: Outcome, history: History) -> None:
    events = _by_kind(outcome, history.market.sound_assets)
    for kind in ("held", "cash"):
        events[kind] = [event for event in events.get(kind, []) if not _awaits_a_table(event, history)]
    _warn_of_prices(label, events, history.dates)
    _warn_of_trading(label, events, history.dates)
    rebalances = sum(status not in UNTRADED for _, status, *_ in outcome.windows)
    warn_of_volume(label, events, rebalances, history.dates)
    _warn_of_limits(label, events, outcome.windows, history.dates)
    _warn_of_proofs(label, outcome.windows)
    for kind, (code, what) in _TO_ASSETS.items():
        if kind in events:
            warn(code, f"{what}: {listing(_assets(events[kind]))}.", strategy=label)


def _by_kind(outcome: Outcome, sound_assets: Collection[str]) -> _ByKind:
    events: _ByKind = {}
    for event in map(_Event._make, outcome.events):
        if not (event.kind in _ABOUT_FAULTS and event.asset in sound_assets):
            events.setdefault(event.kind, []).append(event)
    return events


def _awaits_a_table(event: _Event, history: History) -> bool:
    """Whether the decision failed as a table had not started, which planning has told of."""
    market = history.market
    by_complaint = {
        "expected has no forecast for any asset": market.expected,
        "needs the index's weights, and none are known yet": market.index_weights,
    }
    for name, loadings in market.extra.items():
        by_complaint[f"The exposure {name} has no loading for any asset"] = loadings
    for complaint, table in by_complaint.items():
        if table is not None and complaint in event.detail:
            return table.loc[: history.dates[event.row]].dropna(how="all").empty
    return False


def _warn_of_prices(label: str, events: _ByKind, dates: pd.DatetimeIndex) -> None:
    if suspects := events.get("suspect"):
        worst, others = _largest(suspects)
        also = f", and 10% or more in {others}" if others else ""
        text = (
            f"put {worst.size:.0%} in {worst.asset} on {dates[worst.row]:%Y-%m-%d}, whose prices look faulty "
            f"({worst.detail}){also}. --screen leaves such assets out."
        )
        warn("suspect", text, size=worst.size, assets=_assets(suspects), strategy=label)
    if windfalls := events.get("windfall"):
        worst, others = _largest(windfalls)
        also = f", and in {others}" if others else ""
        text = (
            f"a suspect move in {worst.asset} changed its wealth by about {worst.size:.0%} "
            f"({worst.detail}){also}."
        )
        warn("windfall", text, size=worst.size, assets=_assets(windfalls), strategy=label)


def _warn_of_trading(label: str, events: _ByKind, dates: pd.DatetimeIndex) -> None:
    for event in events.get("ruin", []):
        text = f"was ruined on {dates[event.row]:%Y-%m-%d}: its wealth fell to nothing."
        warn("ruin", text, size=2.0, strategy=label)
    if "relisted" in events:
        worst, others = _largest(events["relisted"])
        also = f" So did {others}." if others else ""
        text = (
            f"a holding sold as delisted came back: {worst.asset}, on {dates[worst.row]:%Y-%m-%d}. "
            f"{worst.detail} The sale escaped a change of {worst.size:+.1%} in wealth.{also} "
            "Raise --max-gap to hold through such halts."
        )
        warn("relisted", text, size=abs(worst.size), strategy=label)
    if delayed := events.get("delayed"):
        lapsed = f", and {len(events['lapsed']):,} lapsed" if "lapsed" in events else ""
        text = (
            f"{count(len(delayed), 'order')} had to wait for a quote{lapsed}: {listing(_assets(delayed), 3)}."
        )
        warn("unfilled", text, strategy=label)


def _assets(events: list[_Event]) -> list[str]:
    return list(dict.fromkeys(event.asset for event in events))


def _largest(events: list[_Event]) -> tuple[_Event, str]:
    """The largest event of the asset that weighs most over the whole run, and a list of the other assets."""
    totals: dict[str, float] = {}
    for event in events:
        totals[event.asset] = totals.get(event.asset, 0.0) + abs(event.size)
    worst = max(events, key=lambda event: (totals[event.asset], abs(event.size)))
    others = sorted(totals.keys() - {worst.asset}, key=str)
    return worst, listing(others, 3)


def _warn_of_limits(label: str, events: _ByKind, windows: list[Any], dates: pd.DatetimeIndex) -> None:
    for kind, (code, what) in _IN_WINDOWS.items():
        found = [event for event in events.get(kind, []) if not _is_first_purchase(event, windows)]
        if not found:
            continue
        affected = len({event.row for event in found})
        text = f"in {affected} of {len(windows)} windows {what}."
        if kind != "adjusted":
            text += f" First on {dates[found[0].row]:%Y-%m-%d}: {found[0].detail}"
        warn(code, text, size=affected / len(windows), strategy=label)


def _is_first_purchase(event: _Event, windows: list[Any]) -> bool:
    """It always exceeds a turnover limit. That is recorded, but is no news."""
    return event.row == windows[0][0] and event.detail.startswith("max_turnover")


def _warn_of_proofs(label: str, windows: list[Any]) -> None:
    gaps = [gap for _, status, _, gap, *_ in windows if status in _UNPROVEN]
    if gaps:
        text = (
            f"in {len(gaps)} of {len(windows)} windows the solve stopped short of a proof, "
            f"with a gap of up to {max(gaps):.2g}."
        )
        warn("unproven", text, size=1.0, strategy=label)
