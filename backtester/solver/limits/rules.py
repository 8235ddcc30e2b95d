"""The kinds of limit on a portfolio, by asset position. Each has a name, so conflicts can be told."""

from dataclasses import dataclass

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.programs.program import Cone
from backtester.solver.scenarios import Scenarios


@dataclass(frozen=True)
class Rule:
    name: str


@dataclass(frozen=True)
class Bounds(Rule):
    """Each of these assets has a share between `lower` and `upper`."""

    assets: Ints
    lower: float
    upper: float


@dataclass(frozen=True)
class Linear(Rule):
    """coefficients · x ≤ limit."""

    coefficients: Floats
    limit: float


@dataclass(frozen=True)
class Cap(Rule):
    """The `largest` biggest shares, long or short, sum in size to at most `limit`."""

    largest: int
    limit: float


@dataclass(frozen=True)
class Turnover(Rule):
    """Σ|x − held| ≤ limit."""

    limit: float


@dataclass(frozen=True)
class Holdings(Rule):
    """At most `limit` assets are held."""

    limit: int


@dataclass(frozen=True)
class Position(Rule):
    """A share is 0, or at least `least` in size."""

    least: float


@dataclass(frozen=True)
class Tracking(Rule):
    """The return less the index's has a standard deviation of at most `limit`, per scenario.

    `per_year` turns such a deviation into a yearly one.
    """

    scenarios: Scenarios
    index: Floats
    limit: float
    per_year: float

    def error(self, weights: Floats) -> float:
        return float(np.linalg.norm(self.misses(weights)))

    def misses(self, weights: Floats) -> Floats:
        """A vector whose length is the tracking error."""
        return self.scenarios.centred(self.scenarios.returns @ weights - self.index)

    def cut(self, direction: Floats) -> tuple[Floats, float]:
        """Coefficients and a limit that every allowed portfolio meets: no miss goes further this way."""
        reach = self.limit * float(np.linalg.norm(direction)) + direction @ self.scenarios.centred(self.index)
        return direction @ self.scenarios.deviations, float(reach)

    def tangent(self, weights: Floats) -> Floats:
        """The direction whose cut touches the ceiling on the way to this portfolio, scaled like a share."""
        misses = self.misses(weights)
        return misses / (self.scenarios.scale * (float(np.linalg.norm(misses)) or 1.0))

    def cone(self, assets: Ints, others: Floats | None = None) -> tuple[Floats, Cone]:
        """The ceiling over these assets, as a program's first columns, with at most a row for each.

        `others` are the weights of the rest, if not 0. The matrix turns the cone's multiplier into the
        direction of its cut.
        """
        size = self.scenarios.scale
        target = self.scenarios.centred(self.index)
        if others is not None:
            target = target - self.scenarios.deviations @ others
        basis, triangle = np.linalg.qr(
            np.column_stack([self.scenarios.deviations[:, assets], -target]) / size
        )
        matrix = np.vstack([np.zeros(len(assets)), triangle[:, :-1]])
        offset = np.append(self.limit / size, triangle[:, -1])
        return basis / -size, Cone(columns=np.arange(len(assets)), matrix=matrix, offset=offset)
