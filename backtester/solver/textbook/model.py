"""A portfolio problem as PuLP objects, which a plugin may add to."""

import re
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from backtester.arrays import Floats, Ints, Names
from backtester.errors import InputError, did_you_mean
from backtester.solver.highs import Highs

# PuLP ships no type information.
Expression = Any
Customise = Callable[["Model"], object]


class _Shares(dict[Hashable, Expression]):
    def __missing__(self, asset: Hashable) -> Expression:
        hint = did_you_mean(str(asset), map(str, self))
        raise KeyError(
            f"{asset} is not in this window's universe; test `asset in model.weights` first.{hint}"
        )


class Model:
    """What `window.optimize(measure, customise=...)` hands to your function.

    `weights` maps each asset to its PuLP variable, and `mean` is the portfolio's mean return.
    """

    def __init__(self, assets: Names, mean: Floats) -> None:
        import pulp

        self._lp = pulp.LpProblem("portfolio", pulp.LpMaximize)
        self._shares = [
            self._lp.add_variable(f"x{j}_{_plain(asset)}", 0) for j, asset in enumerate(assets, 1)
        ]
        self._safety: Expression | None = None
        self._holds: list[Expression] = []
        self._own_variables = 0
        self._lp.setObjective(pulp.LpAffineExpression())
        self.weights: dict[Hashable, Expression] = _Shares(zip(assets, self._shares, strict=True))
        self.mean: Expression = self._dot(mean)

    @property
    def safety(self) -> Expression:
        """The measure. It is exact only where more is better: in `>=` constraints and in rewards."""
        if self._safety is None:
            raise InputError(
                "Variance is not linear, so it has no PuLP expression. Use model.add and model.reward."
            )
        return self._safety

    def variable(
        self, name: str, lower: float | None = 0, upper: float | None = None, *, integer: bool = False
    ) -> Expression:
        """A new variable. For a yes or no, pass `upper=1, integer=True`."""
        self._own_variables += 1
        kind = "Integer" if integer else "Continuous"
        return self._lp.add_variable(f"v{self._own_variables}_{_plain(name)}", lower, upper, kind)

    def add(self, constraint: Expression) -> None:
        """Require a PuLP constraint, such as `model.weights["A"] <= 2 * model.weights["B"]`."""
        if not hasattr(constraint, "sense"):
            raise InputError(f"model.add got {constraint!r}. Compare PuLP expressions with <=, >= or ==.")
        self._lp.addConstraint(constraint)

    def reward(self, expression: Expression) -> None:
        """Add a term to what is maximised. Negate it for a penalty."""
        self._lp.setObjective(self._lp.objective + expression)

    def maximise(self, expression: Expression) -> None:
        """Replace what is maximised, as in `model.maximise(model.mean)` under a floor on `model.safety`."""
        self._lp.setObjective(expression + 0 * self.safety)

    def _dot(self, coefficients: Floats) -> Expression:
        import pulp

        return pulp.LpAffineExpression(
            [term for term in zip(self._shares, coefficients.tolist(), strict=True) if term[1]]
        )

    def _load(self, highs: Highs, shares: Ints | None = None) -> dict[Expression, int]:
        """Copy the variables and constraints to HiGHS, and return each variable's column.

        PuLP's own driver is not used: it calls a solve that a time limit cut short optimal.
        """
        known = {} if shares is None else dict(zip(self._shares, shares.tolist(), strict=True))
        new = [
            variable
            for variable in dict.fromkeys([*self._shares, *self._lp.variables()])
            if variable not in known
        ]
        lower = [-np.inf if variable.lowBound is None else variable.lowBound for variable in new]
        upper = [np.inf if variable.upBound is None else variable.upBound for variable in new]
        columns = known | dict(
            zip(new, highs.add_columns(np.zeros(len(new)), lower, upper).tolist(), strict=True)
        )
        whole = np.array([columns[variable] for variable in new if variable.cat == "Integer"], dtype=np.int32)
        if whole.size:
            highs.native.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))

        constraints = self._lp.constraints()
        senses = np.array([constraint.sense for constraint in constraints])
        limits = np.array([-constraint.constant for constraint in constraints], dtype=np.float64)
        entries = (
            np.repeat(np.arange(len(constraints)), [len(constraint) for constraint in constraints]),
            np.array([columns[variable] for row in constraints for variable in row.expr], dtype=np.intp),
            np.array([value for row in constraints for value in row.expr.values()], dtype=np.float64),
        )
        highs.add_rows(np.where(senses < 0, -np.inf, limits), np.where(senses > 0, np.inf, limits), entries)
        return columns

    def _objective(self, columns: dict[Expression, int]) -> tuple[Ints, Floats, float]:
        """The objective's columns, their coefficients and its constant."""
        objective = self._lp.objective
        places = np.array([columns[variable] for variable in objective], dtype=np.intp)
        return places, np.array(list(objective.values()), dtype=np.float64), float(objective.constant)

    @property
    def _has_integers(self) -> bool:
        return any(variable.cat == "Integer" for variable in self._lp.variables())


def _plain(name: object) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", str(name))[:40]
