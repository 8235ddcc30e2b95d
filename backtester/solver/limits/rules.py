"""The kinds of limit on a portfolio, by asset position. Each has a name, so conflicts can be told."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.covariance import Covariance
from backtester.solver.programs.program import Cone
from backtester.solver.scenarios import Scenarios


@dataclass(frozen=True)
class Rule:
    name: str

    def subset(self, assets: Ints, size: int) -> Self:
        """The rule over these of `size` assets, with the others at 0."""
        return self


@dataclass(frozen=True)
class Bounds(Rule):
    """Each of these assets has a share between `lower` and `upper`: one number, or one for each of them."""

    assets: Ints
    lower: Floats | float
    upper: Floats | float

    def subset(self, assets: Ints, size: int) -> Self:
        own_places = np.full(size, -1)
        own_places[self.assets] = np.arange(len(self.assets))
        places = own_places[assets]
        kept = places[places >= 0]
        return replace(
            self,
            assets=np.flatnonzero(places >= 0),
            lower=self.lower[kept] if isinstance(self.lower, np.ndarray) else self.lower,
            upper=self.upper[kept] if isinstance(self.upper, np.ndarray) else self.upper,
        )


@dataclass(frozen=True)
class TradeLimit(Bounds):
    """Bounds that keep each asset within some distance of what is held."""


@dataclass(frozen=True)
class Linear(Rule):
    """coefficients · x ≤ limit."""

    coefficients: Floats
    limit: float

    def subset(self, assets: Ints, size: int) -> Self:
        return replace(self, coefficients=self.coefficients[assets])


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
class RiskLimit(Rule):
    """The return less the index's has a standard deviation of at most `limit`, per scenario.

    For a ceiling on volatility the index is 0. Scenarios that have a covariance of their own go by that.
    `per_year` turns such a deviation into a yearly one, and `figure` is what users call it.
    """

    scenarios: Scenarios
    index: Floats
    limit: float
    per_year: float
    figure: str

    def subset(self, assets: Ints, size: int) -> Self:
        return replace(self, scenarios=self.scenarios.subset(assets))

    @property
    def flag(self) -> str:
        return "--max-" + self.figure.replace(" ", "-")

    @cached_property
    def risk(self) -> Covariance:
        scenarios = self.scenarios
        if scenarios.risk:
            return scenarios.risk
        return replace(Covariance.of(scenarios.deviations), target=scenarios.centred(self.index))

    def deviation(self, weights: Floats) -> float:
        return float(np.linalg.norm(self.risk.misses(weights)))

    def cut(self, direction: Floats) -> tuple[Floats, float]:
        """Coefficients and a limit that every allowed portfolio meets: no miss goes further this way."""
        coefficients, constant = self.risk.along(direction)
        return coefficients, self.limit * float(np.linalg.norm(direction)) - constant

    def tangent(self, weights: Floats) -> Floats:
        """The direction whose cut touches the ceiling on the way to this portfolio, scaled like a share."""
        misses = self.risk.misses(weights)
        return misses / (self.scenarios.scale * (float(np.linalg.norm(misses)) or 1.0))

    def cone(self, assets: Ints, others: Floats | None = None) -> tuple[Callable[[Floats], Floats], Cone]:
        """The ceiling over these assets, as a program's first columns.

        `others` are the weights of the rest, if not 0. The function turns the cone's multipliers into the
        direction of its cut.
        """
        risk = self.risk
        size = self.scenarios.scale
        factors = len(risk.factors)
        at_rest = risk.misses(np.zeros(len(risk.specific)) if others is None else others)
        # The factors take at most a row for each asset, and one more.
        basis, triangle = np.linalg.qr(np.column_stack([risk.factors[:, assets], at_rest[:factors]]) / size)
        # Each specific risk takes a row, and those that these assets cannot change share one.
        risky = np.flatnonzero(risk.specific[assets])
        own_misses = factors + assets[risky]
        own = np.zeros((len(risky), len(assets)))
        own[np.arange(len(risky)), risky] = risk.specific_deviations[assets[risky]] / size
        fixed = at_rest.copy()
        fixed[:factors] = 0.0
        fixed[own_misses] = 0.0
        length = float(np.linalg.norm(fixed))
        rows = [np.zeros(len(assets)), triangle[:, :-1], own]
        offsets = [np.array([self.limit / size]), triangle[:, -1], at_rest[own_misses] / size]
        if length:
            rows.append(np.zeros(len(assets)))
            offsets.append(np.array([length / size]))

        def direction(multipliers: Floats) -> Floats:
            _, of_factors, of_own, _ = np.split(multipliers, np.cumsum([1, len(triangle), len(risky)]))
            misses = fixed * (multipliers[-1] / (length or 1.0))
            misses[:factors] = basis @ of_factors
            misses[own_misses] = of_own
            return np.asarray(misses / -size)

        cone = Cone(columns=np.arange(len(assets)), matrix=np.vstack(rows), offset=np.concatenate(offsets))
        return direction, cone
