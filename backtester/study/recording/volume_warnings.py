"""How much of a backtest's trading waited for volume, summed up as warnings."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Protocol

import pandas as pd

from backtester.errors import count, listing
from backtester.warning import warn


class Dated(Protocol):
    @property
    def row(self) -> int: ...
    @property
    def asset(self) -> str: ...
    @property
    def size(self) -> float: ...


def warn_of_volume(
    label: str, events: Mapping[str, Sequence[Dated]], rebalances: int, dates: pd.DatetimeIndex
) -> None:
    """`events` are by kind, and in the order of time."""
    if dry := events.get("no_volume"):
        assets = list(dict.fromkeys(event.asset for event in dry))
        text = (
            f"{count(len(dry), 'order')} had to wait, as the volume was blank or 0, or there were too few "
            f"returns to price the impact: {listing(assets, 3)}. First on {dates[dry[0].row]:%Y-%m-%d}."
        )
        warn("no-volume", text, strategy=label)
    if "limited" in events:
        _warn_of_backlogs(label, events, rebalances, dates)


def _warn_of_backlogs(
    label: str, events: Mapping[str, Sequence[Dated]], rebalances: int, dates: pd.DatetimeIndex
) -> None:
    starts = events["limited"]
    waits = [end.row - start.row for start, end in zip(starts, events["waited"], strict=True)]
    sizes = [event.size for event in starts]
    text = (
        f"--max-participation held orders back at {len(starts):,} of {count(rebalances, 'rebalance')}. "
        f"On average orders for {fmean(sizes):.1%} of wealth waited (at most {max(sizes):.1%}), "
        f"and the last of it for {fmean(waits):.1f} rows (at most {max(waits):,})."
    )
    if cut_off := events.get("cut_off"):
        text += (
            f" At {len(cut_off):,} of them up to {max(event.size for event in cut_off):.1%} still "
            "waited when new weights came or the run ended."
        )
    most_often = pd.Series([event.asset for event in starts]).value_counts().index
    text += f" The largest waited in {listing(most_often, 3)}."
    if uneven := events.get("uneven"):
        worst = max(uneven, key=lambda event: abs(event.size))
        side = "above" if worst.size > 0 else "below"
        text += (
            f" Longs and shorts filled unevenly: on {dates[worst.row]:%Y-%m-%d} the net exposure was "
            f"{abs(worst.size):.0%} of wealth {side} its target."
        )
    warn("participation", text, size=sum(sizes) / rebalances, strategy=label)
