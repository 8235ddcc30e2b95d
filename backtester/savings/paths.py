"""The paths of a projection: spans of the run's own history, whole or in drawn blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from backtester.arrays import Floats, Ints, growth_of_one
from backtester.dates import YEAR, Calendar
from backtester.savings.plan import years_elapsed

# Long blocks keep runs of bad years, and of inflation. But a history must hold enough different ones.
_LONGEST_BLOCK_YEARS, _BLOCKS_IN_HISTORY = 5, 10
_FEWEST_ROWS = 5


@dataclass(frozen=True, eq=False)
class Paths:
    """`rows` has a column for each start: the row that it reaches after 0, 1, 2... steps.

    Rows past the last go round to the first. `blocks` has a column for each path: the starts that it joins.
    """

    rows: Ints
    blocks: Ints
    steps: int

    @property
    def count(self) -> int:
        return int(self.blocks.shape[1])

    @property
    def block_steps(self) -> int:
        return len(self.rows) - 1

    def growth(self, returns: Floats) -> Iterator[Floats]:
        """For each step in turn, what 1 grows to on each path. After a total loss nothing grows."""
        wealth = growth_of_one(np.tile(returns, 2))[self.rows]
        by_start = np.divide(wealth[1:], wealth[:-1], out=np.zeros_like(wealth[1:]), where=wealth[:-1] > 0)
        for step in range(self.steps):
            block, within = divmod(step, self.block_steps)
            yield by_start[within][self.blocks[block]]


def steps_a_year(calendar: Calendar) -> int:
    """A step is a month, or a row if those are slower."""
    return min(12, calendar.periods_per_year)


def historical_starts(calendar: Calendar, years: int) -> int:
    """How many rows have so many years after them."""
    elapsed = years_elapsed(calendar)
    leeway = max(float(np.median(calendar.lengths)) / 2, 1.5 / YEAR)
    return int(np.count_nonzero(elapsed + years <= elapsed[-1] + leeway))


def can_be_drawn_from(calendar: Calendar) -> bool:
    return historical_starts(calendar, 1) > 0 and len(calendar.lengths) >= _FEWEST_ROWS


def historical_paths(calendar: Calendar, years: int) -> Paths:
    starts, steps = historical_starts(calendar, years), years * steps_a_year(calendar)
    rows = _rows_reached(years_elapsed(calendar), starts, steps, steps_a_year(calendar))
    return Paths(rows=rows, blocks=np.arange(starts)[None, :], steps=steps)


def drawn_paths(calendar: Calendar, years: int, *, paths: int, seed: int) -> Paths:
    """The circular block bootstrap, in which every row is as likely as any other."""
    pace, starts = steps_a_year(calendar), len(calendar.lengths)
    block_years = min(_LONGEST_BLOCK_YEARS, calendar.years / _BLOCKS_IN_HISTORY)
    block_steps = max(1, round(block_years * pace))
    twice_round = np.append(0.0, np.cumsum(np.tile(calendar.lengths, 2)))
    blocks = int(np.ceil(years * pace / block_steps))
    return Paths(
        rows=_rows_reached(twice_round, starts, block_steps, pace),
        blocks=np.random.default_rng(seed).integers(starts, size=(blocks, paths)),
        steps=years * pace,
    )


def _rows_reached(elapsed: Floats, starts: int, steps: int, pace: int) -> Ints:
    """The nearest row to each step's end."""
    halfway = (elapsed[1:] + elapsed[:-1]) / 2
    return np.array([halfway.searchsorted(elapsed[:starts] + step / pace) for step in range(steps + 1)])
