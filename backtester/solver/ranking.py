"""Sorting no more of the outcomes than a measure looks at."""

import numpy as np

from backtester.arrays import Floats, Ints


def worst_first(outcomes: Floats, probabilities: Floats, share: float, spare: int = 0) -> Ints:
    """The rows that cover the worst `share` of probability, and `spare` more, in rising order."""
    size = int(share * len(outcomes)) + 2
    while 2 * (size + spare) < len(outcomes):
        rows = _at_least_the_smallest(outcomes, size + spare)
        rows = rows[np.argsort(outcomes[rows])[: size + spare]]
        if probabilities[rows[:size]].sum() >= share:
            return rows
        size *= 2
    return np.argsort(outcomes)


def _at_least_the_smallest(values: Floats, wanted: int) -> Ints:
    """Comparing with a sample's quantile is several times quicker than partitioning everything."""
    step = len(values) // 4000
    if step > 1:
        rank = wanted // step
        rank += 3 * int(np.sqrt(rank)) + 5
        rows = np.flatnonzero(values < np.partition(values[::step], rank)[rank])
        if wanted <= len(rows) <= 2 * (rank * step):
            return rows
    return smallest(values, wanted)


def quantile(outcomes: Floats, probabilities: Floats, share: float) -> float:
    """The least outcome that, with those below it, has probability `share`: the VaR as a return."""
    rows = worst_first(outcomes, probabilities, share)
    position = np.searchsorted(np.cumsum(probabilities[rows]), share - 1e-12)
    return float(outcomes[rows[min(int(position), len(rows) - 1)]])


def smallest(values: Floats, most: int) -> Ints:
    """The positions of the `most` smallest values, in no order."""
    return np.argpartition(values, most)[:most] if len(values) > most else np.arange(len(values))


def tail_mean(outcomes: Floats, probabilities: Floats, share: float) -> float:
    """M(β): the mean of the worst `share` of outcomes, which is the CVaR as a return."""
    rows = worst_first(outcomes, probabilities, share)
    covered = np.minimum(np.cumsum(probabilities[rows]) / share, 1.0)
    return float(np.diff(covered, prepend=0.0) @ outcomes[rows])
