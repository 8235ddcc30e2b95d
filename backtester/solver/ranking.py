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


def tail_and_quantile(outcomes: Floats, probabilities: Floats, share: float) -> tuple[float, float]:
    """The two figures below, from one sort."""
    rows = outcomes.argsort() if len(outcomes) <= 512 else worst_first(outcomes, probabilities, share)
    ranked = outcomes[rows]
    chances = probabilities[rows]
    edge = min(int(chances.cumsum().searchsorted(share - 1e-12)), len(rows) - 1)
    beyond = chances[:edge] @ (ranked[:edge] - ranked[edge])
    return float(ranked[edge] + beyond / share), float(ranked[edge])


def tail_mean(outcomes: Floats, probabilities: Floats, share: float) -> float:
    """M(β): the mean of the worst `share` of outcomes, which is the CVaR as a return."""
    return tail_and_quantile(outcomes, probabilities, share)[0]


def quantile(outcomes: Floats, probabilities: Floats, share: float) -> float:
    """The least outcome that, with those below it, has probability `share`: the VaR as a return."""
    return tail_and_quantile(outcomes, probabilities, share)[1]


def smallest(values: Floats, most: int) -> Ints:
    """The positions of the `most` smallest values, in no order."""
    return np.argpartition(values, most)[:most] if len(values) > most else np.arange(len(values))


def median(values: Floats) -> float:
    """NumPy's takes ten times as long on a few numbers."""
    ranked = np.sort(values)
    return float(ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2
