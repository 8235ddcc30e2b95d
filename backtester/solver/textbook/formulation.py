"""A portfolio problem as PuLP objects, and its copy as plain arrays."""

import re
import time
from collections.abc import Collection
from typing import Any

import numpy as np

from backtester.arrays import Floats, Ints, Names
from backtester.solver.failures import OutOfTime
from backtester.solver.programs.program import Program
from backtester.solver.textbook.impact import ImpactTangents

# PuLP ships no type information.
Expression = Any


class Formulation:
    """`shares` has a variable for each asset.

    Building is slow for large models, so it stops with OutOfTime at the `deadline`.
    """

    def __init__(self, assets: Names, mean: Floats, deadline: float = np.inf) -> None:
        import pulp  # slow to import

        self.lp = pulp.LpProblem("portfolio", pulp.LpMaximize)
        self.assets = assets
        self._deadline = deadline
        self.lp.setObjective(pulp.LpAffineExpression())
        self.shares = [self.lp.add_variable(name) for name in share_names(assets)]
        self.mean: Expression = self.dot(mean)
        self.safety: Expression | None = None
        self.impact: ImpactTangents | None = None
        # A plugin's variables, and the names of its constraints.
        self.own_variables: dict[str, Expression] = {}
        self.own_constraints: list[str] = []
        # Its constraints of these names are passed over, in the search for those that conflict.
        self.left_out: Collection[str] = ()

    def variables(self, name: str, size: int, lower: float | None = 0) -> list[Expression]:
        return [self.lp.add_variable(f"{name}{number}", lower) for number in range(1, size + 1)]

    def binaries(self, name: str, size: int) -> list[Expression]:
        return [self.lp.add_variable(f"{name}{number}", 0, 1, "Integer") for number in range(1, size + 1)]

    def add(self, constraint: Expression) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTime
        self.lp.addConstraint(constraint)

    def reward(self, expression: Expression) -> None:
        self.lp.setObjective(self.lp.objective + expression)

    def dot(self, coefficients: Floats) -> Expression:
        import pulp

        terms = zip(self.shares, coefficients.tolist(), strict=True)
        return pulp.LpAffineExpression([(share, coefficient) for share, coefficient in terms if coefficient])

    @property
    def has_integers(self) -> bool:
        return any(variable.cat == "Integer" for variable in self.lp.variables())

    def load(self, program: Program, shares: Ints | None = None) -> dict[Expression, int]:
        """Copy the variables and constraints, and return each variable's column. The shares come first.

        PuLP's own driver is not used: it calls a solve that a time limit cut short optimal.
        """
        known = {} if shares is None else dict(zip(self.shares, shares.tolist(), strict=True))
        new = [
            variable
            for variable in dict.fromkeys([*self.shares, *self.lp.variables()])
            if variable not in known
        ]
        lower = [-np.inf if variable.lowBound is None else variable.lowBound for variable in new]
        upper = [np.inf if variable.upBound is None else variable.upBound for variable in new]
        added = program.add_columns(np.zeros(len(new)), lower, upper)
        columns = known | dict(zip(new, added.tolist(), strict=True))
        program.integers = np.array(
            [columns[variable] for variable in new if variable.cat == "Integer"], dtype=np.intp
        )

        constraints = self.lp.constraints()
        senses = np.array([constraint.sense for constraint in constraints])
        limits = np.array([-constraint.constant for constraint in constraints], dtype=np.float64)
        rows = program.add_rows(np.where(senses < 0, -np.inf, limits), np.where(senses > 0, np.inf, limits))
        program.enter(
            np.repeat(rows, np.array([len(constraint) for constraint in constraints], dtype=np.intp)),
            np.array([columns[variable] for row in constraints for variable in row.expr], dtype=np.intp),
            np.array([value for row in constraints for value in row.expr.values()], dtype=np.float64),
        )
        return columns

    def own_values(self, columns: dict[Expression, int], values: Floats) -> dict[str, float]:
        """Of the plugin's variables. One that is used nowhere is as near to 0 as its bounds allow."""
        found = {}
        for name, variable in self.own_variables.items():
            value = float(values[columns[variable]]) if variable in columns else 0.0
            lower = -np.inf if variable.lowBound is None else variable.lowBound
            upper = np.inf if variable.upBound is None else variable.upBound
            value = min(max(value, lower), upper)
            found[name] = float(round(value) if variable.cat == "Integer" else value)
        return found

    def objective(self, columns: dict[Expression, int]) -> tuple[Ints, Floats, float]:
        """The objective's columns, their coefficients and its constant."""
        objective = self.lp.objective
        places = np.array([columns[variable] for variable in objective], dtype=np.intp)
        return places, np.array(list(objective.values()), dtype=np.float64), float(objective.constant)


def share_names(assets: Names) -> list[str]:
    return [f"x{number}_{plain(asset)}" for number, asset in enumerate(assets, 1)]


def plain(name: object) -> str:
    """As LP and MPS files allow."""
    return re.sub(r"[^A-Za-z0-9]+", "_", str(name))[:40]
