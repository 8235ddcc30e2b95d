"""The lines of wealth and drawdown, as the page and the exported charts both draw them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from backtester.analysis import drawdowns
from backtester.arrays import growth_of_one
from backtester.errors import count
from backtester.record import INDEX, Record
from backtester.report.comparisons import CONTROL
from backtester.report.lineup import LEADERS
from backtester.report.pages.colours import COLOURS, GREY, INK


class Look(NamedTuple):
    """The lines of one `group` share an entry in the legend."""

    name: str
    colour: str
    width: float
    dotted: bool = False
    group: str | None = None
    in_legend: bool = True


def growth(record: Record, returns: pd.DataFrame, start: float = 1.0) -> pd.DataFrame:
    return pd.DataFrame(growth_of_one(returns.to_numpy(), start), record.calendar.dates, returns.columns)


def falls(record: Record, returns: pd.DataFrame) -> pd.DataFrame:
    from_the_start = np.insert(drawdowns(returns.to_numpy()), 0, 0.0, axis=0)
    return pd.DataFrame(from_the_start, record.calendar.dates, returns.columns)


def looks(record: Record, columns: list[str]) -> dict[str, Look]:
    """The leaders in colour, the others in pale grey, and the control and the index in dark greys."""
    labels = _strategies(columns)
    leaders, others = labels[:LEADERS], labels[LEADERS:]
    found = {}
    for rank, label in enumerate(leaders):
        found[label] = Look(name=label, colour=COLOURS[rank], width=2 if rank == 0 else 1.3)
    for label in others:
        name = count(len(others), "other")
        found[label] = Look(name=name, colour=GREY, width=0.8, group="others", in_legend=label == others[0])
    if CONTROL in columns:
        found[CONTROL] = Look(name="control: equal weight", colour="#8a94a3", width=2.2)
    if INDEX in columns:
        found[INDEX] = Look(name=f"index: {record.info.data.index}", colour=INK, width=1.3, dotted=True)
    return found


def back_to_front(columns: list[str]) -> list[str]:
    labels = _strategies(columns)
    return [*labels[LEADERS:], *columns[len(labels) :], *reversed(labels[:LEADERS])]


def _strategies(columns: list[str]) -> list[str]:
    return [label for label in columns if label not in (CONTROL, INDEX)]


def log_ticks(lowest: float, highest: float) -> list[float] | None:
    """Plotly's own label 20 as "2" between 10 and 100. Over a narrow range they are fine."""
    if highest < 4 * lowest:
        return None
    if highest < 20 * lowest:
        steps = [1, 1.5, 2, 3, 5, 7]
    elif highest < 1e4 * lowest:
        steps = [1, 2, 5]
    else:
        steps = [1]
    powers = range(int(np.floor(np.log10(lowest))), int(np.log10(highest)) + 1)
    return [step * 10.0**power for power in powers for step in steps]
