"""What picking the best of many trials does to its Sharpe ratio (Bailey and López de Prado)."""

from itertools import combinations
from statistics import NormalDist

import numpy as np

from backtester.arrays import Floats

_PARTS = 16


def deflated_sharpe(excess: Floats) -> float:
    """The probability that the best column's true Sharpe ratio is above the best that luck would give.

    The trials are counted as independent.
    """
    rows, trials = excess.shape
    ratios = excess.mean(axis=0) / excess.std(axis=0, ddof=1)
    normal, gamma = NormalDist(), np.euler_gamma
    expected_maximum = (1 - gamma) * normal.inv_cdf(1 - 1 / trials) + gamma * normal.inv_cdf(
        1 - 1 / (trials * np.e)
    )
    best, ratio = excess[:, ratios.argmax()], ratios.max()
    scores = (best - best.mean()) / best.std()
    variance = 1 - np.mean(scores**3) * ratio + (np.mean(scores**4) - 1) / 4 * ratio**2
    # Luck spreads the trials by one standard error at most. Anything more is a true difference.
    spread = min(float(ratios.std(ddof=1)), (rows - 1) ** -0.5)
    return normal.cdf(float((ratio - spread * expected_maximum) * np.sqrt((rows - 1) / variance)))


def overfitting_probability(excess: Floats) -> float:
    """Over all ways to halve the sample by parts: how often the best in one half is below the median in the
    other.
    """
    parts = np.array_split(excess, _PARTS)
    moments = np.array(
        [[np.full(part.shape[1], len(part)), part.sum(axis=0), (part**2).sum(axis=0)] for part in parts]
    )
    halves = np.eye(_PARTS)[list(combinations(range(_PARTS), _PARTS // 2))].sum(axis=1)
    below = 0.0
    for batch in np.array_split(halves, 16):
        inside, outside = (
            _sharpe(*np.tensordot(half, moments, 1).swapaxes(0, 1)) for half in (batch, 1 - batch)
        )
        chosen = outside[np.arange(len(batch)), inside.argmax(axis=1)]
        below += float(np.sum(1 + np.sign(np.median(outside, axis=1) - chosen)) / 2)
    return below / len(halves)


def _sharpe(counts: Floats, sums: Floats, squares: Floats) -> Floats:
    means = sums / counts
    return np.asarray(means / np.sqrt(np.maximum(squares / counts - means**2, 1e-24)))
