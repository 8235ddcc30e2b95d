"""The events that tell how much the participation limit held back, and for how long."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import groupby

from backtester.engine.events import Event
from backtester.engine.ledger import Backlog, Ledger
from backtester.errors import count

# A net exposure that is off by less than this share of wealth is not worth an event.
_EVEN = 0.01


def backlog_events(ledger: Ledger, target_rows: list[int]) -> Iterator[tuple[int, Event]]:
    """A few for each rebalance that had to wait. `target_rows` traded new weights.

    There is none for each order, as a wide market would have millions.
    """
    names, ends = ledger.history.assets, [*target_rows, ledger.row]
    for number, rows in groupby(ledger.backlogs, lambda backlog: bisect_right(target_rows, backlog.row)):
        backlogs = list(rows)
        first, last = backlogs[0], backlogs[-1]
        detail = f"{count(first.orders, 'order')} did not fit into this row's volume. This is the largest."
        yield first.row, Event("limited", detail, names[first.asset], first.size)
        yield from _uneven_sides(backlogs)

        end = last.row + 1
        detail = f"Orders waited for {count(end - first.row, 'row')}. The size adds up what waited on each."
        yield end, Event("waited", detail, names[last.asset], sum(backlog.size for backlog in backlogs))
        if end == ends[number]:
            detail = "This much was unfilled when new weights came or the run ended."
            yield end, Event("cut_off", detail, names[last.asset], last.size)


def _uneven_sides(backlogs: list[Backlog]) -> Iterator[tuple[int, Event]]:
    """Longs and shorts each fill at their own pace, so a neutral book is not neutral meanwhile."""
    target = backlogs[0].target
    if not (target < 0).any():
        return
    wanted = float(target.sum())
    worst = max(backlogs, key=lambda backlog: abs(backlog.net_exposure - wanted))
    off = worst.net_exposure - wanted
    if abs(off) >= _EVEN:
        detail = "Longs and shorts filled unevenly. The net exposure was this far from its target."
        yield worst.row, Event("uneven", detail, size=off)
