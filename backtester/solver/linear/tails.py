"""Moves for CVaR levels and shortfalls: a scenario near the threshold may enter or leave the tail."""

from abc import ABC, abstractmethod

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.linear.dual import RestrictedDual
from backtester.solver.linear.moves import Ties
from backtester.solver.measures.safeties import Shortfall
from backtester.solver.problem import Point
from backtester.solver.ranking import smallest
from backtester.solver.scenarios import Scenarios


class _Threshold(ABC):
    """Scenarios in the tail start at their full weight and the others at 0."""

    _centre: Floats | float = 0.0
    _target = 0.0
    _balance: Ints | None = None

    def __init__(
        self, scenarios: Scenarios, capacities: Floats, tail: Ints, margins: Floats, near: Ints
    ) -> None:
        self._returns = scenarios.returns
        self._capacities = capacities
        self._margins = margins
        self._near = near
        self._tolerance = 1e-12 * scenarios.scale
        # +1 may gain weight, −1 may lose it, and 0 already has its column.
        self._direction = np.ones(len(scenarios), dtype=np.int8)
        self._direction[tail] = -1
        self._batch = max(20, len(near) // 2)
        self.start = scenarios.weighted_sum(tail, capacities[tail]) - capacities[tail].sum() * self._centre
        self.unit = float(capacities[near].mean())

    @abstractmethod
    def _threshold(self, dual: RestrictedDual, outcomes: Floats) -> float: ...

    def seed(self, dual: RestrictedDual) -> None:
        self._add_moves(dual, self._near)

    def extend(self, dual: RestrictedDual, trial: Point, best: Point) -> bool:
        margins = trial.outcomes - self._threshold(dual, trial.outcomes)
        wrong = np.flatnonzero(self._direction * margins < -self._tolerance)
        if len(wrong) > self._batch:
            # On the way from the guess to here, these cross the threshold first.
            crossing = (np.abs(self._margins[wrong]) + self._tolerance) / np.abs(margins[wrong])
            wrong = wrong[smallest(crossing, self._batch)]
            self._batch += self._batch // 4
        if wrong.size:
            self._add_moves(dual, wrong)
        return bool(wrong.size)

    def _add_moves(self, dual: RestrictedDual, rows: Ints) -> None:
        signs = self._direction[rows].astype(np.float64)
        moves = signs[:, None] * (self._returns[rows] - self._centre)
        balances = [] if self._balance is None else [(self._balance, signs)]
        dual.add_moves(moves, limits=self._capacities[rows], balances=balances, costs=-signs * self._target)
        self._direction[rows] = 0


class TailMoves(_Threshold):
    """weight × M(β): each scenario carries up to weight·p/β, and together they carry `weight`.

    The first moves are of those within `width` ranks of the quantile and `spare` ranks of its ties.
    """

    def __init__(
        self, scenarios: Scenarios, beta: float, weight: float, ties: Ties, width: int, spare: int
    ) -> None:
        outcomes, order = ties
        shares = scenarios.probabilities / np.maximum(beta, scenarios.probabilities)
        capacities = weight * shares
        edge = min(int(np.searchsorted(np.cumsum(shares[order]), 1.0)), len(order) - 1)
        self._remainder = np.array([weight - capacities[order[:edge]].sum()]).clip(0.0)
        margins = outcomes - outcomes[order[edge]]
        near = order[max(0, edge - width) : edge + width + 1]
        tied = np.flatnonzero(margins[near] == 0)
        near = near[max(0, tied[0] - spare) : tied[-1] + spare + 1]
        super().__init__(scenarios, capacities, tail=order[:edge], margins=margins, near=near)

    def seed(self, dual: RestrictedDual) -> None:
        self._balance = dual.add_balances(self._remainder, self._remainder)
        super().seed(dual)

    def _threshold(self, dual: RestrictedDual, outcomes: Floats) -> float:
        assert self._balance is not None
        return float(dual.threshold(self._balance)[0])


class ShortfallMoves(_Threshold):
    """−E(target − y)⁺: each scenario's distance from the target, or from the mean, carries up to p."""

    def __init__(self, scenarios: Scenarios, measure: Shortfall, outcomes: Floats, moves: int) -> None:
        self._measure = measure
        self._target = measure.target or 0.0
        self._centre = scenarios.mean if measure.target is None else 0.0
        margins = outcomes - measure.threshold(outcomes, scenarios.probabilities)
        tail = np.flatnonzero(margins < 0)
        near = smallest(np.abs(margins), moves)
        self._constant = -self._target * float(scenarios.probabilities[tail].sum())
        super().__init__(scenarios, scenarios.probabilities, tail, margins, near)

    def seed(self, dual: RestrictedDual) -> None:
        dual.constant += self._constant
        super().seed(dual)

    def _threshold(self, dual: RestrictedDual, outcomes: Floats) -> float:
        return self._measure.threshold(outcomes, self._capacities)
