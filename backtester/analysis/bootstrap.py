"""The studentised circular block bootstrap of Ledoit and Wolf (2008), for smooth functions of means."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from backtester import arrays
from backtester.arrays import Floats

ALARM_RATE = 0.05
# From means (..., k), a statistic (...) and its gradient (..., k).
Statistic = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Estimate:
    """`shifts` has each resample's value less `value`, and `errors` its standard error."""

    value: float
    error: float
    shifts: Floats
    errors: Floats

    @property
    def spread(self) -> Floats:
        """|t| for each resample."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.nan_to_num(np.abs(self.shifts) / self.errors, nan=np.inf, posinf=np.inf)

    def interval(self, level: float) -> tuple[float, float]:
        half = float(np.quantile(self.spread, level, method="higher")) * self.error
        return self.value - half, self.value + half

    def p_value(self, spread: Floats) -> float:
        """Two-sided, for a true value of 0."""
        return chance_of(abs(self.value) / self.error, spread)


def chance_of(score: float, resampled: Floats) -> float:
    """The share of resamples that score as high, counting the sample as one of them."""
    return float((1 + (resampled >= score).sum()) / (1 + len(resampled)))


class Bootstrap:
    """Every series is resampled with the same blocks, which keeps their dependence.

    In both methods `terms` has a row per period, and the statistic is a function of its column means.
    """

    def __init__(self, rows: int, resamples: int, seed: int) -> None:
        self._rows = rows
        self._resamples = resamples
        self._seed = seed
        self._length = max(1, round(rows ** (1 / 3)))
        self._blocks = rows // self._length

    def measure(self, terms: Floats, statistic: Statistic) -> tuple[float, float]:
        """The value and its standard error. That takes no resampling."""
        with np.errstate(invalid="ignore", divide="ignore"):
            value, gradient = statistic(terms.mean(axis=0))
            error = np.sqrt(np.mean((self._block_means(terms) @ gradient) ** 2) * self._length / self._rows)
        return float(value), float(error)

    def estimate(self, terms: Floats, statistic: Statistic) -> Estimate:
        value, error = self.measure(terms, statistic)
        block_means, width = self._block_means(terms), terms.shape[1]
        first, second = np.triu_indices(width)
        moments = np.column_stack([block_means, block_means[:, first] * block_means[:, second]])
        draws = _draws(self._rows, self._blocks, self._resamples, self._seed)
        sums = [draws[some].astype(np.float64) @ moments for some in arrays.blocks(*draws.shape)]
        means = np.concatenate(sums) / self._blocks
        shifts, products = means[:, :width], means[:, width:]
        covariances = products - shifts[:, first] * shifts[:, second]
        with np.errstate(invalid="ignore", divide="ignore"):
            values, gradients = statistic(terms.mean(axis=0) + shifts)
            # Each pair of different columns stands for two entries of the covariance matrix.
            weights = gradients[:, first] * gradients[:, second] * np.where(first == second, 1, 2)
            errors = np.sqrt((weights * covariances).sum(axis=1) / self._blocks)
        return Estimate(value, error, values - value, errors)

    def _block_means(self, terms: Floats) -> Floats:
        """Of the block that starts on each row and wraps around the end, less the overall mean."""
        centred = terms - terms.mean(axis=0)
        sums = np.cumsum(np.vstack([np.zeros(terms.shape[1]), centred, centred[: self._length]]), axis=0)
        return np.asarray(
            (sums[self._length : self._length + self._rows] - sums[: self._rows]) / self._length
        )


@lru_cache(maxsize=1)
def _draws(rows: int, blocks: int, resamples: int, seed: int) -> NDArray[np.uint8]:
    """How often each resample draws each block. Means and variances are then a matrix product.

    A block is drawn once at most on average, so a byte is ample. As floats, decades of days take 100 MB.
    """
    starts = np.random.default_rng(seed).integers(rows, size=(resamples, blocks))
    counts = np.zeros((resamples, rows), dtype=np.uint8)
    for some in arrays.blocks(resamples, rows):
        number = some.stop - some.start
        cells = starts[some] + rows * np.arange(number)[:, None]
        counts[some] = np.bincount(cells.ravel(), minlength=number * rows).reshape(number, rows)
    return counts


def mean(means: Floats) -> tuple[Floats, Floats]:
    return means[..., 0], np.ones_like(means)


def sharpe(means: Floats) -> tuple[Floats, Floats]:
    """From the means of r and r²."""
    first, second = means[..., 0], means[..., 1]
    variance = second - first**2
    return first / np.sqrt(variance), np.stack([second, -first / 2], axis=-1) / variance[..., None] ** 1.5


def sharpe_difference(means: Floats) -> tuple[Floats, Floats]:
    """From the means of r, r², b and b²."""
    (ours, our_gradient), (theirs, their_gradient) = sharpe(means[..., :2]), sharpe(means[..., 2:])
    return ours - theirs, np.concatenate([our_gradient, -their_gradient], axis=-1)


def log_ratio(means: Floats) -> tuple[Floats, Floats]:
    """Of the first mean over the second."""
    return np.log(means[..., 0] / means[..., 1]), np.array([1, -1]) / means


def with_squares(*series: Floats) -> Floats:
    """The terms that `sharpe` and `sharpe_difference` need."""
    return np.column_stack([power for own in series for power in (own, own**2)])


def yearly_scale(rows: int, periods: int) -> float:
    """From a per-period ratio of moments to the yearly Sharpe ratio with the sample deviation."""
    return float(np.sqrt(periods * (rows - 1) / rows))


def sharpe_parts(excess: Floats) -> Floats:
    """Each period's influence on its column's Sharpe ratio. Their mean is that ratio."""
    deviation = excess.std(axis=0)
    ratio, scores = excess.mean(axis=0) / deviation, (excess - excess.mean(axis=0)) / deviation
    return np.asarray(ratio + scores - ratio / 2 * (scores**2 - 1))
