"""The covariances that users give, a table or a FactorModel: checked, and lined up with the assets."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.arrays import Floats, Ints
from backtester.errors import InputError, count, listing
from backtester.solver.by_asset import by_asset, numbers, places_of, refuse_strangers
from backtester.solver.covariance import Covariance

# Correlations that were stored in single precision are this far out.
_ROUNDING = 1e-6


class FactorModel:
    """The covariance B·F·Bᵀ + diag(d) of returns per period, without a matrix of all the assets.

    `loadings` B has a row per asset and a column per factor. `factor_covariance` F has a row and a column
    per factor, or is a list of variances if the factors are uncorrelated. `specific_variance` d has a
    variance, not a standard deviation, for each asset. Labels are matched, and arrays go by their order.

    >>> betas = pd.DataFrame({"market": [0.5, 1.5]}, index=["A", "B"])
    >>> risk = FactorModel(betas, factor_covariance=[0.0004], specific_variance=[0.0009, 0.0009])
    >>> optimize(None, "min_variance", covariance=risk).weights.round(3).to_dict()
    {'A': 0.682, 'B': 0.318}
    """

    def __init__(
        self,
        loadings: "pd.DataFrame | pd.Series[float] | ArrayLike",
        factor_covariance: pd.DataFrame | ArrayLike,
        specific_variance: "pd.Series[float] | ArrayLike",
    ) -> None:
        self._by_position = not isinstance(loadings, pd.DataFrame | pd.Series)
        values = numbers(loadings, "loadings")
        if values.ndim not in (1, 2) or not values.size:
            raise InputError("loadings needs a row for each asset and a column for each factor.")
        if isinstance(loadings, pd.DataFrame | pd.Series):
            given = pd.DataFrame(loadings)
            self._loadings = pd.DataFrame(values, index=given.index, columns=given.columns, copy=False)
        else:
            self._loadings = pd.DataFrame(values, copy=False)
        self._factor_covariance = self._square(factor_covariance, named=isinstance(loadings, pd.DataFrame))
        self._root = _root(self._factor_covariance, self._loadings.columns, "factor_covariance")
        if isinstance(specific_variance, int | float):
            specific_variance = np.full(len(values), specific_variance)
        elif self._by_position and isinstance(specific_variance, pd.Series):
            specific_variance = specific_variance.to_numpy()
        self._specific = by_asset(specific_variance, self.assets, "specific_variance")
        if (self._specific < 0).any():
            raise InputError(
                f"specific_variance is negative for {listing(self.assets[self._specific < 0])}. "
                "A variance is 0 or more."
            )

    @property
    def assets(self) -> pd.Index:
        """The labels of the loadings' rows."""
        return self._loadings.index

    @property
    def loadings(self) -> pd.DataFrame:
        """B, by asset and factor: the asset's return for each unit of the factor's."""
        return self._loadings.copy()

    @property
    def factor_covariance(self) -> pd.DataFrame:
        """F, by factor and factor, of returns as fractions per period."""
        factors = self._loadings.columns
        return pd.DataFrame(self._factor_covariance, index=factors, columns=factors, copy=True)

    @property
    def specific_variance(self) -> "pd.Series[float]":
        """d, by asset: the variance per period that the factors leave."""
        return pd.Series(self._specific, index=self.assets, copy=True)

    def __repr__(self) -> str:
        assets, factors = self._loadings.shape
        return f"FactorModel({count(assets, 'asset')}, {count(factors, 'factor')})"

    def _square(self, given: Any, *, named: bool) -> Floats:
        """The factors' covariance, in the order of the loadings' columns."""
        what = "factor_covariance"
        factors = self._loadings.columns
        matrix = numbers(given, what)
        if matrix.ndim < 2:
            matrix = np.diag(np.atleast_1d(matrix))
        if named and isinstance(given, pd.DataFrame | pd.Series):
            rows = places_of(factors, given.index, what)
            columns = places_of(factors, given.axes[-1], what)
            missing = factors[(rows < 0) | (columns < 0)]
            if len(missing):
                raise InputError(
                    f"{what} lacks {listing(missing)}, which the loadings have as columns. "
                    "Give the loadings a row per asset, and label the factors alike in both."
                )
            return matrix[np.ix_(rows, columns)]
        if matrix.shape != (len(factors), len(factors)):
            raise InputError(
                f"{what} has shape {matrix.shape}, and the loadings have {count(len(factors), 'column')}. "
                "Give the loadings a row per asset and a column per factor."
            )
        return matrix


GivenCovariance: TypeAlias = pd.DataFrame | FactorModel | ArrayLike


class RiskModel:
    """A user's covariance, by name. One without labels is over the `universe`, in its order."""

    def __init__(self, given: GivenCovariance, universe: pd.Index) -> None:
        self._model = given if isinstance(given, FactorModel) else None
        if isinstance(given, FactorModel):
            self._values = given._loadings.to_numpy()  # noqa: SLF001
            by_position = given._by_position  # noqa: SLF001
            self._labels = given.assets
            self._known = np.isfinite(self._values.sum(axis=1) + given._specific)  # noqa: SLF001
        else:
            self._values = _square_table(given)
            by_position = not isinstance(given, pd.DataFrame)
            self._labels = given.index if isinstance(given, pd.DataFrame) else universe
            self._known = np.isfinite(self._values.diagonal())
        if by_position:
            if len(self._values) != len(universe):
                raise InputError(
                    f"covariance has {count(len(self._values), 'row')} for {count(len(universe), 'asset')}. "
                    "Give one for each, or label it by asset."
                )
            self._labels = universe
        refuse_strangers(
            places_of(universe, self._labels, "covariance"), universe, self._labels, "covariance"
        )

    def places(self, assets: pd.Index) -> Ints:
        """Each asset's row; −1 if it has none, or a blank one."""
        places = places_of(assets, self._labels, "covariance")
        return np.where(self._known[places], places, -1)

    def over(self, assets: pd.Index) -> Covariance:
        places = self.places(assets)
        if (places < 0).any():
            raise InputError(
                f"covariance has no value for {listing(assets[places < 0])}. "
                "Add each asset that may be held, or leave those out of expected."
            )
        if self._model:
            loadings = self._values if assets.equals(self._labels) else self._values[places]
            factors = self._model._root @ loadings.T  # noqa: SLF001
            return Covariance.of(factors, self._model._specific[places])  # noqa: SLF001
        factors = _root(self._values[np.ix_(places, places)], assets, "covariance")
        return Covariance.of(factors, matrix=factors.T @ factors)


def _square_table(given: pd.DataFrame | ArrayLike) -> Floats:
    """With the columns in the order of the rows."""
    matrix = numbers(given, "covariance")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"covariance has shape {matrix.shape}. Give a row and a column for each asset, or a FactorModel."
        )
    if not isinstance(given, pd.DataFrame):
        return matrix
    columns = places_of(given.index, given.columns, "covariance")
    if (columns < 0).any():
        raise InputError(
            f"covariance has a row for {listing(given.index[columns < 0], 3)}, and no column. "
            "Label its rows and its columns by asset."
        )
    return matrix[:, columns]


def _root(matrix: Floats, names: pd.Index, what: str) -> Floats:
    """R with RᵀR the matrix. It is checked as correlations, so that a quiet asset's faults show too."""
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"{what} is {matrix[row, column]} for {names[row]} and {names[column]}. Fill it in.")
    variances = matrix.diagonal()
    if (variances < 0).any():
        raise InputError(
            f"{what} is not positive semi-definite: {listing(names[variances < 0])} has a negative variance."
        )
    deviations = np.sqrt(variances)
    units = np.maximum(deviations, 1e-8 * deviations.max() or 1.0)
    correlations = matrix / np.outer(units, units)
    skew = np.abs(correlations - correlations.T)
    if skew.max() > _ROUNDING:
        row, column = np.unravel_index(skew.argmax(), skew.shape)
        raise InputError(
            f"{what} is not symmetric: it has {matrix[row, column]:.6g} for {names[int(row)]} and "
            f"{names[int(column)]}, and {matrix[column, row]:.6g} the other way round. Make the two equal."
        )
    correlations = (correlations + correlations.T) / 2
    try:
        return np.asarray(np.linalg.cholesky(correlations).T * units)
    except np.linalg.LinAlgError:  # singular, or worse
        sizes, directions = np.linalg.eigh(correlations)
    if sizes[0] < -_ROUNDING * max(1.0, np.sqrt(sizes[-1])):
        most_involved = names[np.argsort(-np.abs(directions[:, 0]))[:3]]
        raise InputError(
            f"{what} is not positive semi-definite: a mix of mostly {listing(most_involved)} would have a "
            f"negative variance (the least eigenvalue of the correlations is {sizes[0]:.3g}). "
            "Estimate it on rows without gaps, or shrink it."
        )
    kept = sizes >= 1e-14 * sizes[-1]
    return np.asarray((directions[:, kept] * np.sqrt(sizes[kept])).T * units)
