"""The linear equations of an interior-point step, reduced to one dense matrix over the columns."""

from itertools import pairwise
from typing import Any

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.programs.cones import Cones, Orthant, SecondOrder
from backtester.solver.programs.conic_form import ConicForm
from backtester.solver.programs.program import Cone

# A row with more entries than this is kept dense.
_NARROW = 8
# Rounding can make the matrix indefinite. Its diagonal grows by the first of these shares that mends it.
_RIDGES = (1e-15, 1e-13, 1e-11)
_MOST_REFINEMENTS = 4


class DenseRows:
    """A conic form's rows other than equations, in this order: the narrow, the wide, and the cones'."""

    def __init__(self, form: ConicForm) -> None:
        program = form.program
        self.costs = program.costs
        self.curvature = np.zeros((0, 0)) if program.curvature is None else program.curvature
        self.equations: Floats = form.linear[: form.equations].toarray()
        self.targets = form.limits[: form.equations]
        linear = form.linear[form.equations :]
        is_wide = np.diff(linear.indptr) > _NARROW
        self.narrow = linear[~is_wide]
        self._narrow_columns = self.narrow.T.tocsr()
        self._pairs = _pairs_of(self._narrow_columns)
        self.wide: Floats = linear[is_wide].toarray()
        self.cones = program.cones
        is_linear = program.curvature is None and not program.cones
        is_bounded = np.diff(self._narrow_columns.indptr).all()
        # Whether only the equations tie the columns together.
        self.is_separable = is_linear and is_bounded and np.diff(linear.indptr).max() <= 1
        # What the cones add to every step's matrix, but for a factor.
        self.cone_squares = [_square_of(cone, len(program.costs)) for cone in program.cones]

        sizes = [form.inequalities, *(len(cone.offset) for cone in program.cones)]
        self.parts = [slice(start, end) for start, end in pairwise(np.cumsum([0, *sizes]))]
        self.centre = np.concatenate([Orthant.centre(sizes[0]), *map(SecondOrder.centre, sizes[1:])])
        self._order = np.append(np.argsort(is_wide, kind="stable"), np.arange(sizes[0], sum(sizes)))
        self.limits: Floats = form.limits[form.equations :][self._order]

    def split(self, vector: Floats) -> list[Floats]:
        return [vector[part] for part in self.parts]

    def in_given_order(self, prices: Floats) -> Floats:
        return prices[np.argsort(self._order)]

    def sums(self, values: Floats) -> Floats:
        of_cones = [-(cone.matrix @ values[cone.columns]) for cone in self.cones]
        return np.concatenate([self.narrow @ values, self.wide @ values, *of_cones])

    def charges(self, multipliers: Floats, prices: Floats) -> Floats:
        """What each column pays for the equations and the other rows."""
        linear, *conic = self.split(prices)
        narrow = self.narrow.shape[0]
        charges: Floats = multipliers @ self.equations + linear[narrow:] @ self.wide
        charges += self._narrow_columns @ linear[:narrow]
        for cone, own in zip(self.cones, conic, strict=True):
            charges[cone.columns] -= own @ cone.matrix
        return charges

    def curved(self, values: Floats) -> Floats:
        curved = np.zeros(len(values))
        curved[: len(self.curvature)] = self.curvature @ values[: len(self.curvature)]
        return curved

    def hessian(self, cones: Cones) -> Floats:
        """The curvature, plus rowsᵀ·W⁻²·rows, plus the equations' squares, which make it definite.

        Of separable rows, only the diagonal, and without those squares.
        """
        narrow = self.narrow.shape[0]
        stiffness = cones.orthant.stiffness
        firsts, seconds, products = self._pairs
        of_narrow: Floats = products @ stiffness[:narrow]
        if self.is_separable:
            return of_narrow
        normals = np.zeros((len(self.cones), len(self.costs)))
        for normal, cone, scaling in zip(normals, self.cones, cones.second_order, strict=True):
            normal[cone.columns] = np.sqrt(2 * scaling.stiffness) * (scaling.normal @ cone.matrix)
        dense = np.vstack([self.wide * np.sqrt(stiffness[narrow:])[:, None], normals, self.equations])
        hessian: Floats = dense.T @ dense
        for square, scaling in zip(self.cone_squares, cones.second_order, strict=True):
            hessian += scaling.stiffness * square
        hessian[: len(self.curvature), : len(self.curvature)] += self.curvature
        hessian[firsts, seconds] += of_narrow
        return hessian


def _square_of(cone: Cone, size: int) -> Floats:
    square = np.zeros((size, size))
    first, rest = cone.matrix[0], cone.matrix[1:]
    square[np.ix_(cone.columns, cone.columns)] = rest.T @ rest - np.outer(first, first)
    return square


def _pairs_of(columns: Any) -> tuple[Ints, Ints, Any]:
    """The pairs of these sparse columns that share a row, in order, and each pair's product in each row."""
    shared = (abs(columns) @ abs(columns).T).tocoo()
    return shared.row, shared.col, columns[shared.row].multiply(columns[shared.col]).tocsr()


class NewtonSystem:
    """Factored once for these slacks and prices. Raises LinAlgError if rounding has spoilt it."""

    def __init__(self, rows: DenseRows, slacks: Floats, prices: Floats) -> None:
        self._rows = rows
        self.cones = Cones(rows.parts, slacks, prices)
        self._root = _Root(rows.hessian(self.cones))
        self._of_equations = self._root.solve(rows.equations.T)
        self._equations_root = _Root(self._of_equations.T @ self._of_equations)

    def solve(
        self, costs: Floats, equations: Floats, limits: Floats, *, refined: bool = False
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The values, multipliers and prices that cancel these misses, and the rows' sums of those values."""
        rows = self._rows
        values = np.zeros(len(costs))
        multipliers = np.zeros(len(equations))
        sums = np.zeros(len(limits))
        prices = self._priced(limits)
        last_size = np.inf
        for _ in range(1 + _MOST_REFINEMENTS if refined else 1):
            left = costs + rows.curved(values) + rows.charges(multipliers, prices)
            left_of_equations = equations + rows.equations @ values
            size = max(np.abs(left).max(), np.abs(left_of_equations).max(initial=0.0))
            is_first = last_size == np.inf
            is_gaining = 1e-13 < size < last_size / 2
            if not (is_first or is_gaining):
                break
            last_size = size
            more_values, more_multipliers = self._cancelling(left, left_of_equations)
            more_sums = rows.sums(more_values)
            values += more_values
            multipliers += more_multipliers
            sums += more_sums
            prices += self._priced(more_sums)
        return values, multipliers, prices, sums

    def _priced(self, sums: Floats) -> Floats:
        return self.cones.unscaled(self.cones.unscaled(sums))

    def _cancelling(self, costs: Floats, equations: Floats) -> tuple[Floats, Floats]:
        if not self._rows.is_separable:
            costs = costs + equations @ self._rows.equations  # as the matrix has the equations' squares
        half = self._root.solve(costs)
        wanted = self._equations_root.solve(equations - half @ self._of_equations)
        multipliers = self._equations_root.solve(wanted, transposed=True)
        return -self._root.solve(half + self._of_equations @ multipliers, transposed=True), multipliers


class _Root:
    """L, where L·Lᵀ is a symmetric matrix. A vector stands for a diagonal matrix."""

    def __init__(self, matrix: Floats) -> None:
        self._root = np.sqrt(matrix) if matrix.ndim == 1 else _cholesky(matrix)

    def solve(self, right: Floats, *, transposed: bool = False) -> Floats:
        from scipy.linalg.lapack import dtrtrs  # slow to import

        if not right.size:  # LAPACK would print a complaint
            return right
        if self._root.ndim == 1:
            return np.asarray((right.T / self._root).T)
        solved, _ = dtrtrs(self._root, right, trans=transposed, lower=True)
        return np.asarray(solved)


def _cholesky(matrix: Floats) -> Floats:
    from scipy.linalg.lapack import dpotrf

    diagonal = matrix.diagonal().copy()
    for ridge in _RIDGES:
        np.fill_diagonal(matrix, diagonal + ridge * (1 + diagonal))
        factor, failure = dpotrf(matrix.T, lower=True, clean=False)
        if not failure:
            return np.asarray(factor)
    raise np.linalg.LinAlgError
