"""A linear, quadratic or conic program as plain arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Bools, Floats, Ints

# Row or column, its partner, and the coefficient.
Entries = tuple[Ints, Ints, Floats]
NO_ENTRIES: Entries = (np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp), np.zeros(0))


class Cone(NamedTuple):
    """Of matrix · v[columns] + offset, the first element is at least the length of the rest."""

    columns: Ints
    matrix: Floats
    offset: Floats


class Optimum(NamedTuple):
    """`duals` is how fast the least cost rises with each row's limit."""

    values: Floats
    duals: Floats
    cone_duals: tuple[Floats, ...] = ()


class Program:
    """Minimise costs·v + ½·x·curvature·x, where x leads v, with floors ≤ A·v ≤ ceilings."""

    def __init__(self) -> None:
        self.costs: Floats = np.zeros(0)
        self.lower: Floats = np.zeros(0)
        self.upper: Floats = np.zeros(0)
        self.floors: Floats = np.zeros(0)
        self.ceilings: Floats = np.zeros(0)
        self.entries = NO_ENTRIES
        self.integers: Ints = np.zeros(0, dtype=np.intp)
        self.curvature: Floats | None = None
        self.cones: list[Cone] = []

    def add_columns(self, costs: Floats, lower: ArrayLike, upper: ArrayLike) -> Ints:
        first = len(self.costs)
        size = len(costs)
        self.costs = np.concatenate([self.costs, costs])
        self.lower = np.concatenate([self.lower, np.full(size, lower)])
        self.upper = np.concatenate([self.upper, np.full(size, upper)])
        return np.arange(first, first + size)

    def add_rows(self, floors: ArrayLike, ceilings: Floats) -> Ints:
        first = len(self.floors)
        size = len(ceilings)
        self.floors = np.concatenate([self.floors, np.full(size, floors)])
        self.ceilings = np.concatenate([self.ceilings, ceilings])
        return np.arange(first, first + size)

    def enter(self, rows: Ints, columns: Ints, values: Floats | float) -> None:
        """The three are broadcast together, so a column of rows and a row of columns take a matrix."""
        each_row, each_column, each_value = np.broadcast_arrays(rows, columns, values)
        self.entries = joined(self.entries, (each_row.ravel(), each_column.ravel(), each_value.ravel()))

    def rescaled(self, factor: float) -> "Program":
        """The same linear program, at the same least cost, in values that are `factor` times as large."""
        rescaled = Program()
        rescaled.add_columns(self.costs / factor, self.lower * factor, self.upper * factor)
        rescaled.add_rows(self.floors * factor, self.ceilings * factor)
        rescaled.entries = self.entries
        return rescaled

    def with_slack_columns(self) -> "Program":
        """The same linear program with equations alone. A last column takes the sum of each other row."""
        ranges = np.flatnonzero(self.floors != self.ceilings)
        targets = self.floors.copy()
        targets[ranges] = 0.0
        program = Program()
        program.add_columns(self.costs, self.lower, self.upper)
        program.add_rows(targets, targets)
        program.entries = self.entries
        slacks = program.add_columns(np.zeros(len(ranges)), self.floors[ranges], self.ceilings[ranges])
        program.enter(ranges, slacks, -1.0)
        return program

    def sums(self, values: Floats) -> Floats:
        """A·v."""
        rows, columns, coefficients = self.entries
        return np.bincount(rows, coefficients * values[columns], len(self.floors)).astype(np.float64)

    def excess(self, values: Floats) -> float:
        """The most by which these values break a row."""
        sums = self.sums(values)
        return float(np.maximum(self.floors - sums, sums - self.ceilings).max())

    def part(self, columns: Bools, rows: Bools, others: Floats | None = None) -> "Program":
        """A linear program of these rows. The other columns are fixed as in `others`, or at 0."""
        part = Program()
        used = 0.0 if others is None else self.sums(others * ~columns)[rows]
        part.add_columns(self.costs[columns], self.lower[columns], self.upper[columns])
        part.add_rows(self.floors[rows] - used, self.ceilings[rows] - used)
        row, column, value = self.entries
        kept = rows[row] & columns[column]
        new_row = np.cumsum(rows) - 1
        new_column = np.cumsum(columns) - 1
        part.entries = (new_row[row[kept]], new_column[column[kept]], value[kept])
        return part


def dense(matrix: Floats, partners: Ints) -> Entries:
    """Entries for one new row or column per row of `matrix`."""
    return np.repeat(np.arange(len(matrix)), len(partners)), np.tile(partners, len(matrix)), matrix.ravel()


def joined(*parts: Entries) -> Entries:
    firsts, seconds, values = zip(*parts, strict=True)
    return np.concatenate(firsts), np.concatenate(seconds), np.concatenate(values)
