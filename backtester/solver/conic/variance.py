"""Variance models, with or without a ceiling on CVaR."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from backtester.arrays import Floats, Ints, Names
from backtester.solver.conic.ceiling import Ceiling
from backtester.solver.conic.curvature import Curvature
from backtester.solver.conic.summit import Hill, Summit, climb
from backtester.solver.failures import NoPortfolio, OutOfTime, Stalled
from backtester.solver.limits.inequalities import Inequalities
from backtester.solver.limits.region import SLACK, Region
from backtester.solver.limits.rules import Tracking
from backtester.solver.measures.safeties import Quadratic
from backtester.solver.problem import NEGLIGIBLE, Answer, Point, Problem
from backtester.solver.programs.highs import export_quadratic, solve_simplex
from backtester.solver.ranking import smallest
from backtester.solver.textbook.formulation import Formulation, share_names

# So few assets are quicker to take all at once than to price.
_FEW_ASSETS = 120


class VarianceSolver:
    """Solves a problem, and others that differ from it in their objective, each from where the last ended.

    `additions` holds a plugin's own constraints and rewards. `start` is an allowed portfolio. Under a
    ceiling on tracking error there must be one. The `textbook` model has every scenario from the first.
    """

    def __init__(
        self,
        problem: Problem,
        deadline: float = np.inf,
        start: Floats | None = None,
        additions: Formulation | None = None,
        *,
        textbook: bool = False,
    ) -> None:
        measure = problem.quadratic
        self.deadline, self._additions = deadline, additions
        needs_start = start is not None and problem.region.tracking
        self._moved = (
            start != problem.region.rest if needs_start else np.zeros(problem.region.size, dtype=bool)
        )
        self._likely = np.arange(problem.region.size) if textbook else _likely_assets(problem, measure, start)
        self._ceiling = (
            None
            if measure.max_cvar is None
            else Ceiling(problem.scenarios, measure.beta, measure.max_cvar, problem.region.rest)
        )
        if self._ceiling and textbook:
            self._ceiling.watch_all()
        elif self._ceiling and start is not None:
            self._ceiling.watch_if_near(start)

    def solve(self, problem: Problem, unit: float | None = None) -> Answer:
        """`unit` is the size of the objective, if it is known better than by the problem's scale."""
        hill = _hill(problem, unit or problem.scale)
        while True:
            limits = self._limits(problem.region)
            top = climb(hill, limits, self._likely, self.deadline)
            if self._additions and limits.excess(top.values) > 100 * SLACK:
                raise Stalled("the plugin's own constraints were missed")
            point = problem.at(top.weights)
            point = replace(point, objective=point.objective + limits.reward(top.values))
            late, bound = time.monotonic() > self.deadline, point.objective + top.gap
            if len(top.weights) > _FEW_ASSETS:
                self._likely = self._next_likely(problem.region, top)
            if problem.under_ceiling(point):
                break
            if late:
                raise OutOfTime
            if not (self._ceiling and self._ceiling.watch(top.weights)):
                raise Stalled("the ceiling on CVaR was missed by rounding")
        if not (problem.mean_weight or problem.region.has_costs or limits.rewards.any()):
            bound = min(bound, 0.0)
            point = point if late else self._with_highest_mean(problem, point, top)
        return problem.judge(point, bound, "time_limit" if late else "unproven")

    def tangent_gap(self, problem: Problem, weights: Floats, unit: float) -> float:
        """How far the objective's tangent at these weights can rise within the limits."""
        gains, curvature, _ = _hill(problem, unit)
        slopes, limits = gains - curvature @ weights, self._limits(problem.region)
        top = climb(
            Hill(slopes, replace(curvature, weight=0.0, ridge=0.0), unit), limits, self._likely, self.deadline
        )
        return top.height + top.gap - float(slopes @ weights) + problem.region.cost(weights)

    def export(self, problem: Problem, assets: Names, path: Path) -> None:
        if self._ceiling:
            self._ceiling.watch_all()
        (gains, curvature, _), limits = _hill(problem, 1.0), self._limits(problem.region)
        limits.costs[limits.shares] -= gains
        export_quadratic(
            limits, curvature.block(limits.shares), -limits.constant_gain, share_names(assets), path
        )

    def _next_likely(self, region: Region, top: Summit) -> Ints:
        moved = (top.weights != region.rest) | self._moved
        self._moved = (
            moved if region.counts_turnover else self._moved
        )  # few move, and they tend to move again
        near = smallest(-top.appeal, 0 if region.counts_turnover else int(moved.sum()) + 20)
        return np.union1d(np.flatnonzero(moved), near)

    def _limits(self, region: Region) -> Inequalities:
        limits = Inequalities(region)
        if self._additions:
            places, gains, constant = self._additions.objective(self._additions.load(limits, limits.shares))
            limits.add_rewards(places, gains, constant)
        if self._ceiling:
            self._ceiling.impose(limits)
        return limits

    def _with_highest_mean(self, problem: Problem, point: Point, top: Summit) -> Point:
        """With a singular covariance matrix, many portfolios can share the least variance.

        Their returns differ by a constant only, so the one with the highest mean has the least CVaR too.
        """
        measure = problem.quadratic
        if measure.ridge or measure.index is not None:
            return point
        scenarios, limits = problem.scenarios, self._limits(problem.region)
        tied = (
            (point.weights != 0)
            | (top.appeal > -1e-6 * problem.scale)
            | problem.region.required
            | (problem.region.rest != 0)
        )
        assets = np.flatnonzero(tied)
        risky = _risky_directions(problem, measure, assets)
        if risky is None:
            return point
        exposures = risky @ point.weights[assets]
        limits.enter(limits.add_rows(exposures, exposures)[:, None], assets, risky)
        limits.costs[assets] = scenarios.mean[assets] / -scenarios.scale
        weights = np.zeros(len(tied))
        with suppress(NoPortfolio, Stalled, OutOfTime):  # the one point left can be lost in the tolerances
            weights[assets] = solve_simplex(limits.part(*limits.needed(tied)), self.deadline).values[
                : len(assets)
            ]
            other = problem.at(problem.region.tidy(weights))
            better = scenarios.mean @ (other.weights - point.weights) > NEGLIGIBLE * scenarios.scale
            if (
                better
                and other.objective >= point.objective - 1e-10 * problem.scale
                and problem.allows(other)
            ):
                return other
        return point


def least_tracking(region: Region) -> Problem:
    """The problem of following the index as closely as the region's other rules allow."""
    assert region.tracking
    return Problem(
        region.tracking.scenarios, Quadratic(index=region.tracking.index), region.without(Tracking).at_cost(0)
    )


def closest_to_index(region: Region) -> Floats:
    """A portfolio within a continuous region's ceiling on tracking error. Raises NoPortfolio if none is."""
    problem = least_tracking(region)
    weights = VarianceSolver(problem).solve(problem).point.weights
    if not region.allows(weights):
        raise NoPortfolio
    return weights


def _hill(problem: Problem, unit: float) -> Hill:
    measure = problem.quadratic
    scenarios = problem.scenarios
    gains = problem.mean_weight * scenarios.mean
    if measure.index is not None:
        gains = gains + 2 * measure.weight * scenarios.centred(measure.index) @ scenarios.deviations
    return Hill(gains, Curvature.covariance(scenarios, measure, 2 * measure.weight), unit)


def _likely_assets(problem: Problem, measure: Quadratic, start: Floats | None) -> Ints:
    region = problem.region
    if region.size <= _FEW_ASSETS:
        return np.arange(region.size)
    gains, curvature, _ = _hill(problem, 1.0)
    near = region.rest if region.rest.any() else np.full(region.size, region.budget / region.size)
    slopes = gains - curvature @ (near if start is None else start)
    room = 30 if region.rest.any() else 60 + int(2 * region.max_long / max(region.upper.mean(), 1e-6))
    likely = np.union1d(
        smallest(-slopes, room), smallest(slopes, room if region.max_short or region.rest.any() else 0)
    )
    return likely if start is None else np.union1d(likely, np.flatnonzero(start != region.rest))


def _risky_directions(problem: Problem, measure: Quadratic, assets: Ints) -> Floats | None:
    """Rows that span the changes of these assets' weights that carry risk; None if all do."""
    deviations = problem.scenarios.deviations
    if len(assets) > len(deviations):
        _, sizes, directions = np.linalg.svd(deviations[:, assets], full_matrices=False)
        return np.asarray(directions[sizes**2 > 1e-13 * max(sizes[0] ** 2, problem.scale)])
    block = Curvature.covariance(problem.scenarios, measure).block(assets)
    least = 1e-13 * max(block.trace(), problem.scale)
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(block - least * np.eye(len(assets)))
        return None
    sizes, directions = np.linalg.eigh(block)
    return directions[:, sizes > least].T
