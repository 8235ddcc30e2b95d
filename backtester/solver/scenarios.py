"""A checked matrix of scenario returns with its probabilities."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Floats, Ints, Names
from backtester.errors import InputError
from backtester.solver.covariance import Covariance

# Below this many cells a copy is free, and one memory layout means one rounding, so one answer.
_SMALL = 1_000_000
_FEW_ASSETS = 300


@dataclass(frozen=True)
class Scenarios:
    """Rows are scenarios and columns assets. Every probability is positive.

    They are `whole` unless rows without probability were dropped. Variances are taken from `risk`, if there
    is one, and not from the rows.
    """

    returns: Floats
    probabilities: Floats
    mean: Floats
    whole: bool = True
    risk: Covariance | None = None
    has_rows: bool = True
    has_means: bool = True

    @classmethod
    def without_rows(cls, mean: Floats | None, risk: Covariance) -> "Scenarios":
        """One row stands in, in which each asset earns its mean; or 0, if that is not known either."""
        row = np.zeros(len(risk.specific)) if mean is None else mean
        return cls(
            returns=row[None, :],
            probabilities=np.ones(1),
            mean=row,
            risk=risk,
            has_rows=False,
            has_means=mean is not None,
        )

    @classmethod
    def checked(
        cls, returns: ArrayLike, probabilities: ArrayLike | None = None, assets: Names = ()
    ) -> "Scenarios":
        matrix = np.asarray(returns, dtype=np.float64)
        if matrix.ndim != 2 or 0 in matrix.shape:
            raise InputError(
                f"The scenarios have shape {matrix.shape}. Give a row per scenario and a column per asset."
            )
        if matrix.size <= _SMALL or not (matrix.flags.c_contiguous or matrix.flags.f_contiguous):
            matrix = np.ascontiguousarray(matrix)
        chances = checked_probabilities(probabilities, len(matrix))
        possible = chances > 0
        whole = probabilities is None or bool(possible.all())
        # The mean is needed anyway, and one bad cell spoils it: no second pass to look for them.
        with np.errstate(invalid="ignore", over="ignore"):
            mean = chances @ matrix
        if not (np.isfinite(mean).all() and (whole or np.isfinite(matrix[~possible]).all())):
            row, column = np.argwhere(~np.isfinite(matrix))[0]
            asset = f"'{list(assets)[column]}'" if len(assets) else column + 1
            raise InputError(
                f"Scenario row {row + 1}, column {asset} is {matrix[row, column]}. "
                "Fill it in, or drop that row or asset."
            )
        if not whole:
            matrix = matrix[possible]
            chances = chances[possible]
        return cls(returns=matrix, probabilities=chances, mean=mean, whole=whole)

    def __len__(self) -> int:
        return len(self.returns)

    @cached_property
    def equally_likely(self) -> bool:
        return bool(self.probabilities.min() == self.probabilities.max())

    @cached_property
    def scale(self) -> float:
        """The size of a typical return. Every tolerance is relative to it."""
        if self.risk and self.risk.scale:
            return self.risk.scale
        return float(np.abs(self.sample(256)).mean() or np.abs(self.returns).mean() or 1.0)

    @cached_property
    def deviations(self) -> Floats:
        """D with DᵀD the covariance matrix."""
        deviations = self.returns - self.mean
        deviations *= np.sqrt(self.probabilities)[:, None]
        return deviations

    @cached_property
    def covariance(self) -> Floats | None:
        """None for many assets, where working from the deviations is quicker and takes less memory."""
        return self.deviations.T @ self.deviations if len(self.mean) <= _FEW_ASSETS else None

    def centred(self, outcomes: Floats) -> Floats:
        """Returns as a column of `deviations`."""
        return np.asarray((outcomes - self.probabilities @ outcomes) * np.sqrt(self.probabilities))

    def subset(self, assets: Ints) -> "Scenarios":
        return replace(
            self,
            returns=np.take(self.returns, assets, axis=1),
            mean=self.mean[assets],
            risk=self.risk.subset(assets) if self.risk else None,
        )

    def shifted_to(self, mean: Floats) -> "Scenarios":
        """Each asset's returns, all moved by the same amount."""
        return replace(self, returns=self.returns + (mean - self.mean), mean=mean)

    def sample(self, rows: int) -> Floats:
        """At least `rows` evenly spaced scenarios, or all of them."""
        return self.returns[:: max(1, len(self) // rows)]

    def weighted_sum(self, rows: Ints, weights: Floats) -> Floats:
        """Σ weight × row. Gathering the rows beats a pass over the matrix only when they are few."""
        cost_of_gathering = 6 if self.returns.flags.c_contiguous else 16
        if len(rows) * cost_of_gathering < len(self):
            return weights @ self.returns[rows]
        spread = np.zeros(len(self))
        spread[rows] = weights
        return spread @ self.returns

    def merged(self) -> "Scenarios":
        """The same distribution with equal rows merged, if a sample shows that there are some."""
        probe = np.sqrt(np.arange(2.0, self.returns.shape[1] + 2))
        sampled = np.einsum("ij,j->i", self.sample(1024), probe)
        if len(np.unique(sampled)) > 0.995 * len(sampled):
            return self
        # Unlike BLAS, einsum rounds every row alike, so equal rows get equal keys.
        keys = np.einsum("ij,j->i", self.returns, probe)
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        leader = first[group]
        for start in range(0, len(self), 8192):
            block = slice(start, start + 8192)
            lookalikes = (self.returns[block] != self.returns[leader[block]]).any(axis=1)
            leader[block][lookalikes] = start + np.flatnonzero(lookalikes)
        mass = np.bincount(leader, self.probabilities)
        kept = np.flatnonzero(mass)
        return replace(self, returns=self.returns[kept], probabilities=mass[kept].astype(np.float64))


def checked_probabilities(probabilities: ArrayLike | None, rows: int) -> Floats:
    if probabilities is None:
        return np.full(rows, 1 / rows)
    try:
        chances = np.asarray(probabilities, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("The probabilities are not numbers. Give one number per scenario.") from None
    if chances.shape != (rows,):
        raise InputError(f"There are {chances.size} probabilities for {rows} scenarios. Give one for each.")
    bad = np.flatnonzero(~np.isfinite(chances) | (chances < 0))
    if bad.size:
        raise InputError(
            f"The probability of scenario {bad[0] + 1} is {chances[bad[0]]}. "
            "Probabilities must be finite and not negative."
        )
    total = float(chances.sum())
    if abs(total - 1) > 1e-7:
        raise InputError(f"The probabilities sum to {total:.10g}, not 1. Divide them by their sum.")
    return chances / total
