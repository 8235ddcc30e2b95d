"""The studentised circular block bootstrap of Ledoit and Wolf (2008), for smooth functions of means."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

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
    """Every series is resampled with the same blocks, which keeps their dependence."""

    def __init__(self, rows: int, resamples: int, seed: int) -> None:
        self._length = max(1, round(rows ** (1 / 3)))
        self._blocks = rows // self._length
        starts = np.random.default_rng(seed).integers(rows, size=(resamples, self._blocks))
        # How often each block is drawn. Means and variances are then two matrix products.
        self._draws = np.zeros((resamples, rows))
        np.add.at(self._draws, (np.arange(resamples)[:, None], starts), 1 / self._blocks)

    def estimate(self, terms: Floats, statistic: Statistic) -> Estimate:
        """`terms` has a row per period, and the statistic is a function of its column means."""
        rows, width = terms.shape
        centre = terms.mean(axis=0)
        sums = np.cumsum(np.vstack([np.zeros(width), terms - centre, terms[: self._length] - centre]), axis=0)
        blocks = (sums[self._length : self._length + rows] - sums[:rows]) / self._length
        shifts = self._draws @ blocks
        squares = (self._draws @ (blocks[:, :, None] * blocks[:, None, :]).reshape(rows, -1)).reshape(
            -1, width, width
        )
        covariances = squares - shifts[:, :, None] * shifts[:, None, :]
        with np.errstate(invalid="ignore", divide="ignore"):
            value, gradient = statistic(centre)
            values, gradients = statistic(centre + shifts)
            errors = np.sqrt(np.einsum("bi,bij,bj->b", gradients, covariances, gradients) / self._blocks)
        error = np.sqrt(np.mean((blocks @ gradient) ** 2) * self._length / rows)
        return Estimate(float(value), float(error), values - value, errors)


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
