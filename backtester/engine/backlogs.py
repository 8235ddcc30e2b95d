"""The events that tell how much the participation limit held back, and for how long."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import groupby

from backtester.engine.events import Event
from backtester.engine.ledger import Ledger
from backtester.errors import count


def backlog_events(ledger: Ledger, target_rows: list[int]) -> Iterator[tuple[int, Event]]:
    """Two for each rebalance that had to wait: `limited`, and then `worked_off` or `cut_off`.

    There is none for each order, as a wide market would have millions. `target_rows` traded new weights.
    """
    names, ends = ledger.history.assets, [*target_rows, ledger.row]
    for number, rows in groupby(ledger.backlogs, lambda backlog: bisect_right(target_rows, backlog.row)):
        backlogs = list(rows)
        first, last = backlogs[0], backlogs[-1]
        detail = f"{count(first.orders, 'order')} did not fit into this row's volume. This is the largest."
        yield first.row, Event("limited", detail, names[first.asset], first.size)

        end = last.row + 1
        waited = count(end - first.row, "row")
        if end == ends[number]:
            detail = f"After {waited} this much was unfilled, when new weights came or the run ended."
            yield end, Event("cut_off", detail, names[last.asset], last.size)
        else:
            yield end, Event("worked_off", f"The orders waited for {waited}.", names[last.asset], 0.0)
