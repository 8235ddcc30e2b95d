"""A backtest's events, summed up as warnings."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from backtester.errors import listing

_WINDOW_KINDS = {
    "floor_dropped": "the mean floor could not be met and was dropped",
    "held": "no portfolio met the limits, and the holdings were kept",
    "cash": "no portfolio met the limits, and all went to cash",
    "limit_eased": "a limit had to give way",
    "adjusted": "its weights were moved to the nearest portfolio within the limits",
}
_UNPROVEN = ("time_limit", "size_limit", "unproven")


def cautions(windows: Sequence[Any], events: Sequence[Any], dates: pd.DatetimeIndex) -> list[str]:
    """`windows` and `events` are an Outcome's."""
    by_kind: dict[str, list[Any]] = {}
    for event in events:
        by_kind.setdefault(event[1], []).append(event)
    lines = []
    if suspect := by_kind.get("suspect"):
        row, _, asset, weight, detail = max(suspect, key=lambda event: event[3])
        others = sorted({event[2] for event in suspect} - {asset})
        lines.append(
            f"put {weight:.0%} in {asset} on {dates[row]:%Y-%m-%d}, whose prices look faulty ({detail})"
            f"{f', and 10% or more in {listing(others, 3)}' if others else ''}. --screen leaves such assets out."
        )
    if windfalls := by_kind.get("windfall"):
        _, _, asset, weight, detail = max(windfalls, key=lambda event: event[3])
        others = sorted({event[2] for event in windfalls} - {asset})
        lines.append(
            f"its returns include a suspect move in {asset}, held at {weight:.1%} ({detail}){f', and in {listing(others, 3)}' if others else ''}."
        )
    for kind, what in _WINDOW_KINDS.items():
        # Buying from cash always exceeds a turnover limit; it is recorded, but is no news.
        found = [
            event
            for event in by_kind.get(kind, [])
            if not (event[0] == windows[0][0] and event[4].startswith("max_turnover"))
        ]
        if found:
            first = "" if kind == "adjusted" else f" First on {dates[found[0][0]]:%Y-%m-%d}: {found[0][4]}"
            lines.append(f"in {len({event[0] for event in found})} of {len(windows)} windows {what}.{first}")
    if gaps := [window[3] for window in windows if window[1] in _UNPROVEN]:
        lines.append(
            f"in {len(gaps)} of {len(windows)} windows the solve stopped short of a proof, with a gap of up to {max(gaps):.2g}."
        )
    for kind, what in (
        ("delisted", "sold as delisted"),
        ("unbought", "could not buy"),
        ("screened", "the screen left out"),
    ):
        if kind in by_kind:
            lines.append(f"{what}: {listing(dict.fromkeys(event[2] for event in by_kind[kind]))}.")
    return lines
