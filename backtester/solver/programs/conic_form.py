"""A program as the methods for cones take it: rows·v + slacks = limits, with the slacks in cones."""

from typing import Any

import numpy as np

from backtester.arrays import Floats
from backtester.solver.programs.program import Optimum, Program


class ConicForm:
    """`linear` has the `equations`, whose slacks are 0, and then the rows and bounds whose slacks are not
    negative. The program's own cones follow them in `limits`.
    """

    def __init__(self, program: Program) -> None:
        from scipy import sparse  # slow to import

        self.program = program
        rows = sparse.vstack([sparse_rows(program), sparse.identity(len(program.costs))], format="csr")
        floors = np.append(program.floors, program.lower)
        ceilings = np.append(program.ceilings, program.upper)
        self._equal = floors == ceilings
        self._below = np.isfinite(ceilings) & ~self._equal
        self._above = np.isfinite(floors) & ~self._equal
        self.linear = sparse.vstack([rows[self._equal], rows[self._below], -rows[self._above]], format="csr")
        self.equations = int(self._equal.sum())
        self.inequalities = int(self._below.sum() + self._above.sum())
        limits = [floors[self._equal], ceilings[self._below], -floors[self._above]]
        limits += [cone.offset for cone in program.cones]
        self.limits: Floats = np.concatenate(limits)
        self._ends = np.cumsum([len(part) for part in limits[:-1]])

    def optimum(self, values: Floats, prices: Floats) -> Optimum:
        """`prices` has one for each limit."""
        of_equations, of_ceilings, of_floors, *of_cones = np.split(prices, self._ends)
        duals = np.zeros(len(self._equal))
        duals[self._equal] -= of_equations
        duals[self._below] -= of_ceilings
        duals[self._above] += of_floors
        return Optimum(values=values, duals=duals[: len(self.program.floors)], cone_duals=tuple(of_cones))


def sparse_rows(program: Program) -> Any:
    from scipy import sparse

    rows, columns, values = program.entries
    matrix = sparse.csr_matrix((values, (rows, columns)), (len(program.floors), len(program.costs)))
    matrix.eliminate_zeros()
    return matrix
