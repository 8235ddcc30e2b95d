"""A backtest's events, summed up as warnings."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from backtester.engine import Outcome
from backtester.errors import count, listing

_WINDOW_KINDS = {
    "floor_dropped": "the mean floor could not be met and was dropped",
    "held": "no portfolio met the limits, and the holdings were kept",
    "cash": "no portfolio met the limits, and all went to cash",
    "floor_binds": "the floor of 0 on the mean changed the portfolio",
    "riskless": "the best portfolio had no risk at all",
    "swap_skipped": "the band skipped a large change of assets, which --relative-band would have made",
    "limit_eased": "a limit had to give way",
    "adjusted": "its weights were moved to the nearest portfolio within the limits",
}
_ASSET_KINDS = {
    "delisted": "sold as delisted",
    "unsold": "still valued at the last price, though the quotes had stopped",
    "unbought": "could not take a position in",
    "screened": "the screen left out",
}
_UNPROVEN = ("time_limit", "size_limit", "unproven")


class Caution(NamedTuple):
    """`gravity` is roughly the share of the backtest that is in doubt. The gravest are shown first."""

    gravity: float
    text: str


class _Event(NamedTuple):
    row: int
    kind: str
    asset: str
    size: float
    detail: str


def cautions(outcome: Outcome, dates: pd.DatetimeIndex) -> list[Caution]:
    events: dict[str, list[_Event]] = {}
    for values in outcome.events:
        events.setdefault(values[1], []).append(_Event(*values))
    found = [
        *_about_prices(events, dates),
        *_about_trading(events, dates),
        *_about_limits(events, outcome.windows, dates),
    ]
    for kind, what in _ASSET_KINDS.items():
        if kind in events:
            found.append(
                Caution(0.0, f"{what}: {listing(dict.fromkeys(event.asset for event in events[kind]))}.")
            )
    return found


def _about_prices(events: dict[str, list[_Event]], dates: pd.DatetimeIndex) -> Iterator[Caution]:
    if "suspect" in events:
        worst, others = _largest(events["suspect"], ", and 10% or more in ")
        text = (
            f"put {worst.size:.0%} in {worst.asset} on {dates[worst.row]:%Y-%m-%d}, whose prices look faulty"
        )
        yield Caution(worst.size, f"{text} ({worst.detail}){others}. --screen leaves such assets out.")
    if "windfall" in events:
        worst, others = _largest(events["windfall"], ", and in ")
        yield Caution(
            worst.size,
            f"a suspect move in {worst.asset} changed its wealth "
            f"by about {worst.size:.0%} ({worst.detail}){others}.",
        )


def _about_trading(events: dict[str, list[_Event]], dates: pd.DatetimeIndex) -> Iterator[Caution]:
    for event in events.get("ruin", []):
        yield Caution(2.0, f"was ruined on {dates[event.row]:%Y-%m-%d}: its wealth fell to nothing.")
    if "relisted" in events:
        worst, others = _largest(events["relisted"], " So did ")
        yield Caution(
            abs(worst.size),
            f"a holding sold as delisted came back: {worst.asset}, on {dates[worst.row]:%Y-%m-%d}. "
            f"{worst.detail} The sale escaped a change of {worst.size:+.1%} in wealth.{others}"
            f"{'.' if others else ''} Raise --max-gap to hold through such halts.",
        )
    if delayed := events.get("delayed"):
        lapsed = f", and {len(events['lapsed']):,} lapsed" if "lapsed" in events else ""
        names = listing(dict.fromkeys(event.asset for event in delayed), 3)
        yield Caution(0.0, f"{count(len(delayed), 'order')} had to wait for a quote{lapsed}: {names}.")


def _largest(events: list[_Event], joint: str) -> tuple[_Event, str]:
    """The largest event of the asset that weighs most over the whole run, and the other assets."""
    totals: dict[str, float] = {}
    for event in events:
        totals[event.asset] = totals.get(event.asset, 0.0) + abs(event.size)
    worst = max(events, key=lambda event: (totals[event.asset], abs(event.size)))
    others = sorted({event.asset for event in events} - {worst.asset}, key=str)
    return worst, joint + listing(others, 3) if others else ""


def _about_limits(
    events: dict[str, list[_Event]], windows: list[Any], dates: pd.DatetimeIndex
) -> Iterator[Caution]:
    for kind, what in _WINDOW_KINDS.items():
        # The first purchase always exceeds a turnover limit. That is recorded, but is no news.
        found = [
            e
            for e in events.get(kind, [])
            if not (e.row == windows[0][0] and e.detail.startswith("max_turnover"))
        ]
        if affected := len({event.row for event in found}):
            first = (
                "" if kind == "adjusted" else f" First on {dates[found[0].row]:%Y-%m-%d}: {found[0].detail}"
            )
            yield Caution(affected / len(windows), f"in {affected} of {len(windows)} windows {what}.{first}")
    if gaps := [gap for _, status, _, gap, *_ in windows if status in _UNPROVEN]:
        yield Caution(
            1.0,
            f"in {len(gaps)} of {len(windows)} windows the solve stopped short of a proof, "
            f"with a gap of up to {max(gaps):.2g}.",
        )
