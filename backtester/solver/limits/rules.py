"""The kinds of limit on a portfolio, by asset position. Each has a name, so conflicts can be told."""

from dataclasses import dataclass

from backtester.arrays import Floats, Ints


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
    """The `largest` biggest shares sum to at most `limit`."""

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
    """A share is 0 or at least `least`."""

    least: float
