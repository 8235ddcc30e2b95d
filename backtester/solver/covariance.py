"""A covariance matrix as the methods see it: never built whole unless it was given so."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.eigenpairs import largest_eigenpairs

# The mean size of a normal variable, in standard deviations.
_MEAN_SIZE = 0.8


@dataclass(frozen=True)
class Covariance:
    """The variance of weights x is |factors·x − target|² + Σ specific·(x − centre)² + rest.

    The last three are 0, unless risk is measured against an index: `target` is its exposure to the factors,
    `centre` its weights, and `rest` the specific variance of its other assets. `matrix` is factorsᵀ·factors,
    if that is at hand.
    """

    factors: Floats
    specific: Floats
    target: Floats
    centre: Floats
    rest: float = 0.0
    matrix: Floats | None = None

    @classmethod
    def of(cls, factors: Floats, specific: Floats | None = None, matrix: Floats | None = None) -> Self:
        rows, assets = factors.shape
        return cls(
            factors=factors,
            specific=np.zeros(assets) if specific is None else specific,
            target=np.zeros(rows),
            centre=np.zeros(assets),
            matrix=matrix,
        )

    @classmethod
    def of_components(cls, deviations: Floats, components: int) -> Self:
        """The largest principal components of DᵀD. Specific variances keep each asset's variance as it is."""
        rows, assets = deviations.shape
        # The smaller of the two products has the same eigenvalues.
        if rows < assets:
            _, vectors = largest_eigenpairs(deviations @ deviations.T, components)
            factors = vectors.T @ deviations
        else:
            sizes, vectors = largest_eigenpairs(deviations.T @ deviations, components)
            factors = (vectors * np.sqrt(sizes.clip(0.0))).T
        whole = np.einsum("ij,ij->j", deviations, deviations)
        specific = whole - np.einsum("ij,ij->j", factors, factors)
        specific[specific < 1e-12 * whole] = 0.0
        return cls.of(np.ascontiguousarray(factors), specific)

    @cached_property
    def variances(self) -> Floats:
        """Each asset's own."""
        return np.asarray(np.einsum("ij,ij->j", self.factors, self.factors) + self.specific)

    @cached_property
    def scale(self) -> float:
        """The size of a typical return."""
        return _MEAN_SIZE * float(np.sqrt(self.variances).mean())

    @cached_property
    def specific_deviations(self) -> Floats:
        return np.sqrt(self.specific)

    @cached_property
    def pull(self) -> Floats:
        """Each asset's covariance with the index."""
        return self.target @ self.factors + self.specific * self.centre

    @property
    def variance_of_nothing(self) -> float:
        """The index's own."""
        return float(self.target @ self.target + self.specific @ self.centre**2) + self.rest

    def misses(self, weights: Floats) -> Floats:
        """A vector whose length is the standard deviation: for each factor, each asset, and the rest."""
        common = self.factors @ weights - self.target
        own = self.specific_deviations * (weights - self.centre)
        return np.concatenate([common, own, [np.sqrt(self.rest)]])

    def variance(self, weights: Floats) -> float:
        misses = self.misses(weights)
        return float(misses @ misses)

    def along(self, direction: Floats) -> tuple[Floats, float]:
        """The coefficients and the constant of direction · misses(x)."""
        common = direction[: len(self.factors)]
        own = direction[len(self.factors) : -1] * self.specific_deviations
        constant = direction[-1] * np.sqrt(self.rest) - common @ self.target - own @ self.centre
        return common @ self.factors + own, float(constant)

    def against(self, index_weights: Floats) -> Self:
        """The risk of the weights less these."""
        return replace(self, target=self.factors @ index_weights, centre=index_weights)

    def compact(self) -> Self:
        """The same variances from no more factors than there are assets."""
        rows, assets = self.factors.shape
        if rows <= assets:
            return self
        triangle = np.asarray(np.linalg.qr(np.column_stack([self.factors, self.target]), mode="r"))
        return replace(
            self,
            factors=triangle[:assets, :assets],
            target=triangle[:assets, assets],
            rest=self.rest + float(triangle[assets, assets]) ** 2,
        )

    def over(self, periods: int) -> Self:
        """Of the sum of so many independent periods."""
        if periods == 1:
            return self
        return replace(
            self,
            factors=self.factors * np.sqrt(periods),
            specific=self.specific * periods,
            target=self.target * np.sqrt(periods),
            rest=self.rest * periods,
            matrix=None if self.matrix is None else self.matrix * periods,
        )

    def subset(self, assets: Ints) -> Self:
        """With all other assets at 0."""
        left_out = self.specific * self.centre**2
        left_out[assets] = 0.0
        return replace(
            self,
            factors=self.factors[:, assets],
            specific=self.specific[assets],
            centre=self.centre[assets],
            rest=self.rest + float(left_out.sum()),
            matrix=None if self.matrix is None else self.matrix[np.ix_(assets, assets)],
        )
