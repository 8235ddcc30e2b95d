"""What the restricted dual needs from the guess, and from each part of a measure."""

from typing import NamedTuple, Protocol

from backtester.arrays import Floats, Ints
from backtester.solver.linear.dual import RestrictedDual
from backtester.solver.problem import Point


class TooManyMoves(Exception):
    """Mass ties or a poor guess have made pairs or cuts the wrong tool."""


class Ties(NamedTuple):
    """Outcomes, but for a constant, that are equal where the optimum's are likely to be.

    The `order` is from the worst, and within a tie from the heaviest.
    """

    outcomes: Floats
    order: Ints


class Guess(NamedTuple):
    """A portfolio that may be a little outside the limits, and the assets that the optimum may want."""

    weights: Floats
    likely: Ints
    ties: Ties | None = None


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
