"""A problem with its assets' names, a plugin's additions to it, and how to solve it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from backtester.arrays import Names
from backtester.solver.covariance import Covariance
from backtester.solver.problem import Problem
from backtester.solver.textbook.model import Customise, Model

# Stands for a return too large for a float. No portfolio reaches either.
_OUT_OF_REACH = 1e300


def compounded(per_row: float, rows: int) -> float:
    if rows == 1:
        return per_row
    try:
        return float(max(1 + per_row, 0.0) ** rows - 1)
    except OverflowError:
        return _OUT_OF_REACH


@dataclass(frozen=True)
class Method:
    """With `swaps_only`, a search under integer limits ends before branch and bound."""

    textbook: bool = False
    time_limit: float | None = None
    export: Path | None = None
    swaps_only: bool = False

    @property
    def effort(self) -> Literal["swaps", "usual", "all"]:
        """A time limit of the user's is there to be used."""
        if self.swaps_only:
            return "swaps"
        return "all" if self.time_limit else "usual"


@dataclass(frozen=True)
class Task:
    """Each scenario spans `horizon` rows.

    The solution's `std` is by the user's `covariance`, if there is one. `shares` of risk are by name.
    """

    problem: Problem
    assets: Names
    method: Method
    customise: Customise | None = None
    horizon: int = 1
    # The names of the plugin's constraints that are passed over.
    left_out: frozenset[str] = frozenset()
    covariance: Covariance | None = None
    shares: Mapping[str, float] | None = None

    def changed(self, **parts: Any) -> "Task":
        """With these fields of its problem replaced."""
        return replace(self, problem=replace(self.problem, **parts))

    def maximising(self, objective: Callable[[Model], Any]) -> "Task":
        """Keep the plugin's constraints, and put this objective in place of its own."""
        customise = self.customise
        if not customise:
            return self

        def constraints_only(model: Model) -> None:
            customise(model)
            model.maximise(objective(model))

        return replace(self, customise=constraints_only)

    def over_horizon(self, per_row: float) -> float:
        return compounded(per_row, self.horizon)

    def with_min_return(self, per_row: float | None) -> "Task":
        if per_row is None:
            return self
        return self.with_floor(self.over_horizon(per_row), f"min_return {per_row:g}")

    def with_floor(self, floor: float, name: str = "") -> "Task":
        """On the mean of the scenarios."""
        problem = self.problem
        return self.changed(region=problem.region.with_floor(problem.scenarios.mean, floor, name))
