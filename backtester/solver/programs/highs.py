"""Linear and integer programs on HiGHS, with other methods to try when one fails."""

import time
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Floats, Ints
from backtester.solver.failures import Infeasible, NoPortfolio, OutOfTime, Stalled
from backtester.solver.programs.interior import solve_interior
from backtester.solver.programs.program import NO_ENTRIES, Entries, Optimum, Program

Status = highspy.HighsModelStatus
EMPTY = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
VERDICTS = (*EMPTY, Status.kUnbounded)
Options = dict[str, bool | int | float | str]

_DEFAULTS: Options = {
    "output_flag": False,
    "threads": 1,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
_LOOSER: Options = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
# Presolve can lose a region that is a single point, and cannot tell an empty model from an unbounded one.
_RETRIES: tuple[Options, ...] = (
    {"presolve": "off", "simplex_scale_strategy": 2},
    {"presolve": "off", "simplex_scale_strategy": 4, "simplex_strategy": 4, **_LOOSER},
    {"presolve": "on", "solver": "ipm", "ipm_iteration_limit": 300, **_LOOSER},
)


class Highs:
    """A minimisation that grows by rows and columns and keeps its basis between solves."""

    def __init__(self, **options: bool | int | float | str) -> None:
        self.native: Any = highspy._core._Highs()  # noqa: SLF001
        self.rows = self.columns = 0
        self.set(**{**_DEFAULTS, **options})

    @classmethod
    def of(cls, program: Program, **options: bool | int | float | str) -> "Highs":
        """The program without its curvature and cone."""
        if (program.lower > program.upper).any():
            raise NoPortfolio
        highs = cls(**options)
        whole = program.integers.astype(np.int32)
        highs.add_columns(program.costs, program.lower, program.upper)
        highs.add_rows(program.floors, program.ceilings, program.entries)
        if whole.size:
            highs.native.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        return highs

    def program(self) -> Program:
        self.native.ensureColwise()
        lp = self.native.getLp()
        program = Program()
        program.add_columns(np.array(lp.col_cost_), lp.col_lower_, lp.col_upper_)
        program.add_rows(lp.row_lower_, np.array(lp.row_upper_))
        matrix = lp.a_matrix_
        columns = np.repeat(np.arange(self.columns), np.diff(matrix.start_))
        program.entries = np.array(matrix.index_, dtype=np.intp), columns, np.array(matrix.value_)
        return program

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

    def change_columns(self, columns: Ints, costs: Floats, upper: Floats) -> None:
        """New costs and upper bounds, for columns whose lower bound is 0."""
        if columns.size:
            chosen = len(columns), columns.astype(np.int32)
            _accepted(self.native.changeColsCost(*chosen, costs), "costs")
            _accepted(self.native.changeColsBounds(*chosen, np.zeros(len(columns)), upper), "bounds")

    def delete_columns(self, columns: Ints) -> None:
        _accepted(self.native.deleteCols(len(columns), columns.astype(np.int32)), "deletion")
        self.columns -= len(columns)

    def run(self, deadline: float = np.inf, *, believed: tuple[Any, ...] = ()) -> Any:
        """The status, after other methods have had their turn at a failure.

        A verdict that there is no optimum needs a second method's word, unless it is `believed`.
        """
        status = self._run_once(deadline)
        final = (Status.kOptimal, Status.kTimeLimit, *believed)
        for options in _RETRIES:
            if status in final:
                break
            if status in VERDICTS:
                final += VERDICTS
            usual = {name: self.native.getOptionValue(name)[1] for name in options}
            self.native.clearSolver()
            self.set(**options)
            status = self._run_once(deadline)
            self.set(**usual)
        return status

    def optimum(self, status: Any, deadline: float = np.inf) -> Optimum:
        """Of a linear program whose run gave this status. If HiGHS failed, another library tries."""
        if status in VERDICTS:
            raise NoPortfolio
        if status == Status.kTimeLimit:
            raise OutOfTime
        if status == Status.kOptimal:
            return self.solution()
        return solve_interior(self.program(), deadline)

    def solution(self) -> Optimum:
        found = self.native.getSolution()
        return Optimum(np.array(found.col_value), np.array(found.row_dual))

    def _run_once(self, deadline: float) -> Any:
        # HiGHS's clock runs on from one solve to the next.
        self.set(time_limit=self.native.getRunTime() + max(deadline - time.monotonic(), 0.0))
        # HiGHS fails any solve that asks for another number of threads than the one before it. A plugin's
        # own solves must neither suffer that from ours nor cause it.
        self.native.resetThreadScheduler(True)
        self.native.run()
        self.native.resetThreadScheduler(True)
        return self.native.getModelStatus()


def solve_simplex(program: Program, deadline: float = np.inf) -> Optimum:
    """A vertex of a bounded linear program."""
    highs = Highs.of(program)
    try:
        return highs.optimum(highs.run(deadline), deadline)
    except Infeasible:
        raise NoPortfolio from None


def export_quadratic(
    program: Program, curvature: Floats, constant: float, names: list[str], path: Path
) -> None:
    """The leading columns have this Hessian and these names.

    HiGHS's QP solver cycles on a Hessian as small as a covariance matrix. So the model is written in
    columns so small that its Hessian is not, and the named columns before them are their magnified copies.
    """
    size = len(names)
    factor = float(np.sqrt(np.median(curvature.diagonal()) / 10)) or 1.0
    small = program.rescaled(factor)
    highs = Highs()
    highs.add_columns(np.zeros(size), -np.inf, np.inf)
    highs.add_columns(small.costs, small.lower, small.upper)
    rows, columns, values = small.entries
    highs.add_rows(small.floors, small.ceilings, (rows, columns + size, values))
    links = np.tile(np.arange(size), 2), np.arange(2 * size), np.repeat([factor, -1.0], size)
    highs.add_rows(np.zeros(size), 0.0, links)

    columns, rows = np.nonzero(np.triu(curvature))
    starts = np.searchsorted(columns + size, np.arange(highs.columns + 1)).astype(np.int32)
    shape = highs.columns, len(rows), int(highspy.HessianFormat.kTriangular)
    hessian = starts, (rows + size).astype(np.int32), curvature[columns, rows] / factor**2
    _accepted(highs.native.passHessian(*shape, *hessian), "Hessian")
    scaled_names = [f"scaled{number}" for number in range(1, highs.columns - size + 1)]
    for column, name in enumerate(names + scaled_names):
        highs.native.passColName(column, name)
    highs.native.changeObjectiveOffset(constant)
    _accepted(highs.native.writeModel(str(path)), "file")


def _compressed(entries: Entries, size: int) -> tuple[int, ArrayLike, ArrayLike, Floats]:
    owners, partners, values = entries
    order = np.argsort(owners, kind="stable")
    starts = np.searchsorted(owners[order], np.arange(size))
    return len(values), starts.astype(np.int32), partners[order].astype(np.int32), values[order]


def _accepted(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise Stalled(f"HiGHS refused the {what}")
