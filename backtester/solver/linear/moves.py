"""What the restricted dual needs from each part of a measure."""

from typing import Protocol

from backtester.arrays import Floats
from backtester.solver.linear.dual import RestrictedDual
from backtester.solver.problem import Point


class Moves(Protocol):
    """Scenario weights that start where a guessed portfolio puts them, and the ways they may change."""

    @property
    def start(self) -> Floats:
        """Rᵀu for the starting weights u."""

    @property
    def unit(self) -> float:
        """The size of a typical move."""

    def seed(self, dual: RestrictedDual) -> None:
        """Add the moves that are likely to matter."""

    def extend(self, dual: RestrictedDual, trial: Point, best: Point) -> bool:
        """Add some moves that the trial portfolio calls for. False if it calls for none."""
