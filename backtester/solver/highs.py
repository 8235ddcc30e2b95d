"""Handing arrays to HiGHS."""

from pathlib import Path
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Floats, Ints

Status = highspy.HighsModelStatus
EMPTY = (Status.kInfeasible, Status.kUnboundedOrInfeasible)

# Row or column, its partner, and the coefficient.
Entries = tuple[Ints, Ints, Floats]
NO_ENTRIES: Entries = (np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp), np.zeros(0))

_DEFAULTS = {
    "output_flag": False,
    "threads": 1,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


class Stalled(Exception):
    """HiGHS gave up. On a badly scaled problem that can also mean that there is no solution."""


class Highs:
    """A minimisation that grows by rows and columns and keeps its basis between solves."""

    def __init__(self, **options: bool | int | float | str) -> None:
        self.native: Any = highspy._core._Highs()
        self.rows = self.columns = 0
        self.set(**{**_DEFAULTS, **options})

    def set(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            _accepted(self.native.setOptionValue(name, value), f"option {name}")

    def add_columns(
        self, costs: Floats, lower: ArrayLike, upper: ArrayLike, entries: Entries = NO_ENTRIES
    ) -> Ints:
        """`entries` are (new column from 0, row, value). Returns the new columns' numbers."""
        size = len(costs)
        if size:
            bounds = np.full(size, lower, dtype=np.float64), np.full(size, upper, dtype=np.float64)
            _accepted(self.native.addCols(size, costs, *bounds, *_compressed(entries, size)), "columns")
        self.columns += size
        return np.arange(self.columns - size, self.columns)

    def add_rows(self, lower: Floats, upper: ArrayLike, entries: Entries = NO_ENTRIES) -> Ints:
        """`entries` are (new row from 0, column, value). Returns the new rows' numbers."""
        size = len(lower)
        if size:
            ceiling = np.full(size, upper, dtype=np.float64)
            _accepted(self.native.addRows(size, lower, ceiling, *_compressed(entries, size)), "rows")
        self.rows += size
        return np.arange(self.rows - size, self.rows)

    def set_costs(self, costs: Floats) -> None:
        _accepted(
            self.native.changeColsCost(self.columns, np.arange(self.columns, dtype=np.int32), costs), "costs"
        )

    def set_curvature(self, curvature: Floats) -> None:
        """The Hessian of the leading columns."""
        columns, rows = np.nonzero(np.triu(curvature))
        starts = np.searchsorted(columns, np.arange(self.columns + 1)).astype(np.int32)
        shape = self.columns, len(rows), int(highspy.HessianFormat.kTriangular)
        _accepted(
            self.native.passHessian(*shape, starts, rows.astype(np.int32), curvature[columns, rows]),
            "Hessian",
        )

    def delete_columns(self, columns: Ints) -> None:
        _accepted(self.native.deleteCols(len(columns), columns.astype(np.int32)), "deletion")
        self.columns -= len(columns)

    def run(self) -> Any:
        # HiGHS fails any solve that asks for another number of threads than the one before it. A plugin's
        # own solves must neither suffer that from ours nor cause it.
        self.native.resetThreadScheduler(True)
        self.native.run()
        self.native.resetThreadScheduler(True)
        return self.native.getModelStatus()

    def run_again(self, **options: bool | int | float | str) -> Any:
        """After a stall: from scratch, with looser tolerances and other options."""
        self.native.clearSolver()
        self.set(primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9, **options)
        return self.run()

    def export(self, path: Path) -> None:
        _accepted(self.native.writeModel(str(path)), "file")

    def solution(self) -> tuple[Floats, Floats]:
        """The columns' values and the rows' duals."""
        found = self.native.getSolution()
        return np.array(found.col_value), np.array(found.row_dual)


def dense(matrix: Floats, partners: Ints) -> Entries:
    """Entries for one new row or column per row of `matrix`."""
    return np.repeat(np.arange(len(matrix)), len(partners)), np.tile(partners, len(matrix)), matrix.ravel()


def joined(*parts: Entries) -> Entries:
    firsts, seconds, values = zip(*parts, strict=True)
    return np.concatenate(firsts), np.concatenate(seconds), np.concatenate(values)


def _compressed(entries: Entries, size: int) -> tuple[int, ArrayLike, ArrayLike, Floats]:
    owners, partners, values = entries
    order = np.argsort(owners, kind="stable")
    starts = np.searchsorted(owners[order], np.arange(size))
    return len(values), starts.astype(np.int32), partners[order].astype(np.int32), values[order]


def _accepted(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise Stalled(f"HiGHS refused the {what}")
