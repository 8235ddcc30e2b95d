"""A Hessian that is never built whole for many assets."""

from dataclasses import dataclass

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.measures.safeties import SecondMoment
from backtester.solver.scenarios import Scenarios


@dataclass(frozen=True)
class Curvature:
    """weight × M + diag(ridge), where M is `matrix`, or matrixᵀ·matrix if that is `factored`."""

    matrix: Floats
    factored: bool = False
    weight: float = 1.0
    ridge: Floats | float = 0.0

    @classmethod
    def covariance(cls, scenarios: Scenarios, measure: SecondMoment, times: float = 1.0) -> "Curvature":
        risk = scenarios.risk
        if risk:
            given = risk.factors if risk.matrix is None else risk.matrix
            return cls(given, factored=risk.matrix is None, weight=times, ridge=times * risk.specific)
        whole = scenarios.covariance
        matrix = scenarios.deviations if whole is None else whole
        return cls(matrix, factored=whole is None, weight=times * measure.kept, ridge=times * measure.ridge)

    def __matmul__(self, weights: Floats) -> Floats:
        product = self.matrix @ weights
        if self.factored:
            product = product @ self.matrix
        return self.weight * product + self.ridge * weights

    def block(self, assets: Ints) -> Floats:
        columns = self.matrix[:, assets]
        block: Floats = self.weight * (columns.T @ columns if self.factored else columns[assets])
        block[np.diag_indices(len(assets))] += (
            self.ridge[assets] if isinstance(self.ridge, np.ndarray) else self.ridge
        )
        return block

    def diagonal(self) -> Floats:
        own = np.einsum("ij,ij->j", self.matrix, self.matrix) if self.factored else self.matrix.diagonal()
        return np.asarray(self.weight * own + self.ridge)
