"""The maximum of a concave quadratic within the limits, found on a working set of assets.

A concave function lies below its tangent, so the tangent's maximum over all assets bounds the optimum.
The region's impact is part of the objective, and is approached by a series of quadratics.
"""

import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from backtester.arrays import Bools, Floats, Ints
from backtester.solver.conic.curvature import Curvature
from backtester.solver.conic.impact_model import ImpactModel
from backtester.solver.failures import NoPortfolio, Stalled
from backtester.solver.limits.inequalities import Inequalities
from backtester.solver.limits.vertices import repaired
from backtester.solver.problem import NEGLIGIBLE
from backtester.solver.programs.highs import solve_simplex
from backtester.solver.programs.interior import solve_interior
from backtester.solver.programs.program import Optimum, Program
from backtester.solver.ranking import smallest

# An interior-point method never quite reaches a bound. This is how near it usually comes,
_DUST = 1e-10
# and these how near when nothing pushes it there.
_LINGERING = (1e-5, 1e-8)
# Assets leave the working set in the first rounds only, so that it cannot cycle.
_PRUNING_ROUNDS = 6
_GRACE_SECONDS = 0.5
_MOST_IMPACT_STEPS = 30


class ConcaveQuadratic(NamedTuple):
    """gains·x − ½·x·curvature·x, a sum of about `unit`."""

    gains: Floats
    curvature: Curvature
    unit: float


class Candidate(NamedTuple):
    """`values` has every column of the limits, and `objective` their costs. None is above objective + gap.

    An asset outside the working set should join it if its reduced gain is positive.
    """

    weights: Floats
    values: Floats
    objective: float
    gap: float
    reduced_gains: Floats


def maximise_quadratic(
    quadratic: ConcaveQuadratic,
    limits: Inequalities,
    likely: Ints,
    deadline: float,
    *,
    rough: bool = False,
    enough: float = np.inf,
) -> Candidate:
    """Under a ceiling on risk, the `likely` assets must be able to meet it.

    A `rough` solve stays with the likely assets if they allow a portfolio, and proves nothing. Nor does
    one that stops early, as its objective is `enough`.
    """
    if (limits.lower > limits.upper).any():
        raise NoPortfolio
    subproblems = _Subproblems(quadratic, limits, deadline)
    resting_weights = limits.region.resting_weights
    in_play = subproblems.must_move.copy()
    rounds = 0
    in_play[likely] = True
    while True:
        try:
            candidate = subproblems.solve_among(in_play)
        except Stalled:
            # The simplex tells whether there is any portfolio, and which assets one needs.
            candidate = subproblems.best_vertex(resting_weights)
            if in_play[candidate.weights != resting_weights].all():
                if in_play.all():
                    return candidate if rough else subproblems.polished(candidate)
                in_play[:] = True
            in_play |= candidate.weights != resting_weights
            continue
        outside = np.flatnonzero(~in_play & (candidate.reduced_gains > 1e-11 * quadratic.unit))
        if not np.isposinf(candidate.reduced_gains).any():
            if rough or candidate.objective >= enough or time.monotonic() > deadline:
                return candidate
            if not outside.size or subproblems.gap_is_closed(candidate):
                return subproblems.polished(candidate)
        moved = candidate.weights != resting_weights
        rounds += 1
        if rounds <= _PRUNING_ROUNDS:
            in_play &= moved | subproblems.must_move
        entering = outside[smallest(-candidate.reduced_gains[outside], 30 + int(moved.sum()))]
        in_play[entering] = True


class _Subproblems:
    def __init__(self, quadratic: ConcaveQuadratic, limits: Inequalities, deadline: float) -> None:
        self._quadratic = quadratic
        self._limits = limits
        self._region = limits.region
        self._deadline = deadline
        self._directions: list[Floats] = []
        self._prices = np.zeros(len(limits.floors))
        region = limits.region
        self._impact = ImpactModel(region) if region.has_impact else None
        self.must_move = (region.resting_weights < region.lower) | (region.resting_weights > region.upper)

    def solve_among(self, in_play: Bools) -> Candidate:
        """The best portfolio in which the other assets rest. One that breaks a cap gets an infinite gain."""
        gains, curvature, unit = self._quadratic
        limits = self._limits
        columns, rows = limits.needed(in_play)
        assets = np.flatnonzero(in_play)
        values = limits.at_rest()
        others = self._region.resting_weights * ~in_play
        program = limits.part(columns, rows, values if others.any() else None)
        if others.any():
            gains = gains - curvature @ others
        program.costs[: len(assets)] -= gains[assets]
        program.costs /= unit
        program.curvature = curvature.block(assets) / unit
        cones = [rule.cone(assets, others) for rule in self._region.risk_limits]
        program.cones = [cone for _, cone in cones]
        if self._impact:
            found = self._solve_with_impact(self._impact, program, assets, others)
        else:
            found = solve_interior(program, self._deadline_with_grace())
        self._directions = [
            direction(duals) * unit for (direction, _), duals in zip(cones, found.cone_duals, strict=True)
        ]
        prices = np.zeros(len(rows))
        values[columns] = found.values
        prices[rows] = -unit * found.duals
        candidate = self._evaluated(values, prices, resting=~in_play)
        if others.any() and self._region.sum_caps:
            broken = ~rows & (limits.sums(values) > limits.ceilings + _DUST)
            candidate.reduced_gains[limits.row_owners[broken]] = np.inf
        return candidate

    def _solve_with_impact(
        self, impact: ImpactModel, program: Program, assets: Ints, others: Floats
    ) -> Optimum:
        """The program has none of the impact yet. `others` are the weights outside it."""
        unit = self._quadratic.unit
        costs = program.costs
        curvature = program.curvature
        assert curvature is not None
        weights = others.copy()
        last_shortfall = np.inf
        impact.forget_all_but(assets)
        for _ in range(_MOST_IMPACT_STEPS):
            slopes, curvatures = impact.quadratic()
            program.costs = costs.copy()
            program.costs[: len(assets)] += slopes[assets] / unit
            program.curvature = curvature + np.diag(curvatures[assets] / unit)
            found = solve_interior(program, self._deadline_with_grace(), stiff=True)
            weights[assets] = found.values[: len(assets)]
            impact.step_to(weights, settled=self._region.tidy(weights, _DUST))
            shortfall = impact.shortfall(weights) / unit
            # A ratio needs the weights themselves, whose error is the root of the objective's.
            is_exact = shortfall <= 1e-15
            is_rounding = last_shortfall / 2 <= shortfall <= NEGLIGIBLE / 10
            if is_exact or is_rounding or time.monotonic() > self._deadline:
                break
            last_shortfall = shortfall
        return found

    def _deadline_with_grace(self) -> float:
        return max(self._deadline, time.monotonic() + _GRACE_SECONDS)

    def best_vertex(self, weights: Floats) -> Candidate:
        """Where the tangent at these weights is highest. Keeps its prices, the best for that tangent."""
        limits = self._limits
        unit = self._quadratic.unit
        rules = self._region.risk_limits
        program = limits.rescaled(1.0)  # a copy
        program.costs[limits.shares] -= self._slopes(weights)
        if self._impact:
            self._impact.touch(weights)
            marginal_costs, _ = self._impact.tangent()
            program.costs[limits.shares] += marginal_costs
        program.costs /= unit
        tangents = [rule.tangent(weights) for rule in rules]
        for rule, tangent in zip(rules, tangents, strict=True):
            cut, reach = rule.cut(tangent)
            program.enter(program.add_rows(-np.inf, np.array([reach])), limits.shares, cut)
        found = solve_simplex(program, self._deadline_with_grace())
        self._prices = -unit * found.duals[: len(limits.floors)]
        of_cuts = -unit * found.duals[len(limits.floors) :]
        self._directions = [price * tangent for price, tangent in zip(of_cuts, tangents, strict=True)]
        return self._evaluated(found.values, self._prices)

    def gap_is_closed(self, candidate: Candidate) -> bool:
        return abs(candidate.gap) <= NEGLIGIBLE * max(self._quadratic.unit, abs(candidate.objective))

    def polished(self, candidate: Candidate) -> Candidate:
        """Without dust, and with a second try at the proof if the first fell short."""
        resting_weights = self._region.resting_weights
        for dust in _LINGERING:
            lingering = (
                (candidate.weights != 0)
                & (np.abs(candidate.weights) < dust)
                & (resting_weights == 0)
                & ~self.must_move
            )
            kept = (candidate.weights != 0) & ~lingering | self.must_move | (resting_weights != 0)
            if not lingering.any():
                continue
            with suppress(Stalled):
                if kept.any():
                    cleaner = self.solve_among(kept)
                else:
                    cleaner = self._evaluated(
                        values=np.zeros(len(candidate.values)), prices=np.zeros(len(self._prices))
                    )
                cleaner = self._with_best_proof(cleaner)
                if self._defects(cleaner) <= self._defects(candidate) or self._is_proven(cleaner):
                    return cleaner
        return self._with_best_proof(candidate)

    def _with_best_proof(self, candidate: Candidate) -> Candidate:
        """Where the limits leave no room, interior prices are poor. The maximum is then often a vertex."""
        if not self._region.allows(candidate.weights):
            values = np.append(
                repaired(self._region, candidate.weights), candidate.values[len(candidate.weights) :]
            )
            candidate = self._evaluated(values, np.zeros(len(self._limits.floors)), dust=0.0)
        tried = [candidate]
        with suppress(Stalled, NoPortfolio):
            for _ in range(2):
                if self._is_proven(min(tried, key=self._defects)):
                    break
                point = tried[-1]
                corner = self.best_vertex(point.weights)
                tried += [self._evaluated(point.values, self._prices, dust=0.0), corner]
        return min(tried, key=self._defects)

    def _is_proven(self, candidate: Candidate) -> bool:
        return self.gap_is_closed(candidate) and self._region.allows(candidate.weights)

    def _defects(self, candidate: Candidate) -> tuple[bool, float]:
        return not self._region.allows(candidate.weights), abs(candidate.gap)

    def _slopes(self, weights: Floats) -> Floats:
        return self._quadratic.gains - self._quadratic.curvature @ weights

    def _evaluated(
        self, values: Floats, prices: Floats, dust: float = _DUST, resting: Bools | None = None
    ) -> Candidate:
        limits = self._limits
        size = self._region.size
        weights = self._region.tidy(values[:size], dust) if dust else values[:size]
        values = np.append(weights, values[size:])
        slopes = self._slopes(weights)
        rewards_less_cost = limits.rewards_less_cost(values)
        if resting is None:
            resting = np.zeros(size, dtype=bool)
        marginal_costs, drop = self._impact.tangent() if self._impact else (0.0, 0.0)
        bound, reduced_gains = limits.dual_bound(
            slopes - marginal_costs, prices, resting, directions=self._directions, values=values
        )
        objective = float((self._quadratic.gains + slopes) @ weights) / 2 + rewards_less_cost
        gap = bound + drop - float(slopes @ weights) - rewards_less_cost
        return Candidate(
            weights=weights, values=values, objective=objective, gap=gap, reduced_gains=reduced_gains
        )
