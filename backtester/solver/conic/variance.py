"""Variance models, with or without a ceiling on CVaR."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from backtester.arrays import Floats, Ints, Names
from backtester.solver.conic.curvature import Curvature
from backtester.solver.conic.cvar_ceiling import CVaRCeiling
from backtester.solver.conic.factor_risk import solve_by_prices, suits_prices
from backtester.solver.conic.quadratic_program import Candidate, ConcaveQuadratic, maximise_quadratic
from backtester.solver.failures import NoPortfolio, OutOfTime, Stalled
from backtester.solver.limits.inequalities import Inequalities
from backtester.solver.limits.region import SLACK, Region
from backtester.solver.measures.safeties import Quadratic
from backtester.solver.problem import NEGLIGIBLE, Answer, Point, Problem
from backtester.solver.programs.highs import export_quadratic, solve_simplex
from backtester.solver.programs.interior import solve_wide
from backtester.solver.programs.program import Program
from backtester.solver.ranking import smallest
from backtester.solver.textbook.formulation import Expression, Formulation, share_names

# So few assets are quicker to take all at once than to price.
_FEW_ASSETS = 120
# A portfolio with this share of a ceiling's risk leaves room to start from.
_WELL_UNDER = 0.9


class VarianceSolver:
    """Solves a problem, and others that differ from it in their objective, each from where the last ended.

    `additions` holds a plugin's own constraints and rewards. `start` is an allowed portfolio. Under a
    ceiling on risk there must be one. The `textbook` model has every scenario from the first.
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
        self.deadline = deadline
        self._additions = additions
        self._columns: dict[Expression, int] = {}
        self._may_price = problem.region.size > _FEW_ASSETS and not (additions or textbook)
        region = problem.region
        self._moved = np.zeros(region.size, dtype=bool)
        self._first = (problem, start)
        if textbook:
            self._likely = np.arange(region.size)
        self._ceiling: CVaRCeiling | None = None
        if measure.max_cvar is not None:
            self._ceiling = CVaRCeiling(
                problem.scenarios, measure.beta, measure.max_cvar, region.resting_weights
            )
            if textbook:
                self._ceiling.include_all_scenarios()
            elif start is not None:
                self._ceiling.tighten_if_near(start)

    @cached_property
    def _likely(self) -> Ints:
        """The working set to begin with. A solve by prices needs none."""
        return _likely_assets(*self._first)

    def solve(self, problem: Problem, unit: float | None = None) -> Answer:
        """`unit` is the size of the objective, if it is known better than by the problem's scale."""
        if self._may_price and suits_prices(problem):
            answer = solve_by_prices(problem, self.deadline)
            if answer:
                return answer
        quadratic = _as_quadratic(problem, unit or problem.scale)
        while True:
            limits = self._limits(problem.region)
            found = maximise_quadratic(quadratic, limits, self._likely, self.deadline)
            if self._additions and limits.excess(found.values) > 100 * SLACK:
                raise Stalled("the plugin's own constraints were missed")
            point = problem.at(found.weights)
            objective = point.objective + limits.reward(found.values)
            point = replace(point, objective=objective, variables=self._variables(found.values))
            late = time.monotonic() > self.deadline
            bound = point.objective + found.gap
            if len(found.weights) > _FEW_ASSETS:
                self._likely = self._next_likely(problem.region, found)
            if problem.under_ceiling(point):
                break
            if late:
                raise OutOfTime
            if not (self._ceiling and self._ceiling.tighten_at(found.weights)):
                raise Stalled("the ceiling on CVaR was missed by rounding")
        variance_alone = not (problem.mean_weight or problem.region.has_costs or limits.rewards.any())
        if variance_alone:
            bound = min(bound, 0.0)
            if not late:
                point = self._with_highest_mean(problem, point, found)
        return problem.judge(point, bound, "time_limit" if late else "unproven")

    def well_under(self, problem: Problem, deviation: float) -> Floats:
        """For a problem of least variance: weights whose risk is well under this, or else the optimum."""
        if self._may_price and suits_prices(problem):
            return self.solve(problem).point.weights
        quadratic = _as_quadratic(problem, problem.scale)
        # The quadratic leaves out the variance of holding nothing, which is the index's.
        nothing = problem.at(np.zeros(problem.region.size))
        enough = -nothing.objective - (_WELL_UNDER * deviation) ** 2
        limits = self._limits(problem.region)
        found = maximise_quadratic(quadratic, limits, self._likely, self.deadline, enough=enough)
        if problem.region.allows(found.weights):
            return found.weights
        return self.solve(problem).point.weights

    def tangent_gap(self, problem: Problem, weights: Floats, unit: float) -> float:
        """How far the objective's tangent at these weights can rise within the limits."""
        gains, curvature, _ = _as_quadratic(problem, unit)
        slopes = gains - curvature @ weights
        limits = self._limits(problem.region)
        tangent = ConcaveQuadratic(
            gains=slopes, curvature=replace(curvature, weight=0.0, ridge=0.0), unit=unit
        )
        found = maximise_quadratic(tangent, limits, self._likely, self.deadline)
        return found.objective + found.gap - float(slopes @ weights) + problem.region.cost(weights)

    def export(self, problem: Problem, assets: Names, path: Path) -> None:
        if self._ceiling:
            self._ceiling.include_all_scenarios()
        gains, curvature, _ = _as_quadratic(problem, 1.0)
        limits = self._limits(problem.region)
        limits.costs[limits.shares] -= gains
        constant = -limits.constant_gain
        if problem.scenarios.risk:
            constant += problem.quadratic.weight * problem.scenarios.risk.variance_of_nothing
        export_quadratic(limits, curvature.block(limits.shares), constant, share_names(assets), path)

    def _variables(self, values: Floats) -> dict[str, float]:
        return self._additions.own_values(self._columns, values) if self._additions else {}

    def _next_likely(self, region: Region, found: Candidate) -> Ints:
        moved = found.weights != region.resting_weights
        if region.counts_turnover:  # few move, and they tend to move again
            self._moved |= moved
            return np.flatnonzero(self._moved)
        near = smallest(-found.reduced_gains, int(moved.sum()) + 20)
        return np.union1d(np.flatnonzero(moved), near)

    def _limits(self, region: Region) -> Inequalities:
        limits = Inequalities(region)
        if self._additions:
            self._columns = self._additions.load(limits, limits.shares)
            places, gains, constant = self._additions.objective(self._columns)
            limits.add_rewards(places, gains, constant)
        if self._ceiling:
            self._ceiling.impose(limits)
        return limits

    def _with_highest_mean(self, problem: Problem, point: Point, found: Candidate) -> Point:
        """With a singular covariance matrix, many portfolios can share the least variance.

        Their returns differ by a constant only, so the one with the highest mean has the least CVaR too.
        """
        measure = problem.quadratic
        scenarios = problem.scenarios
        if measure.ridge or measure.index is not None or (scenarios.risk and scenarios.risk.specific.all()):
            return point
        limits = self._limits(problem.region)
        tied = (
            (point.weights != 0)
            | (found.reduced_gains > -1e-6 * problem.scale)
            | problem.region.required
            | (problem.region.resting_weights != 0)
        )
        assets = np.flatnonzero(tied)
        risky = _risky_directions(problem, measure, assets)
        if risky is None:
            return point
        exposures = risky @ point.weights[assets]
        same_risk = limits.add_rows(exposures, exposures)
        limits.enter(same_risk[:, None], assets, risky)
        limits.costs[assets] = scenarios.mean[assets] / -scenarios.scale
        columns, rows = limits.needed(tied)
        values = np.zeros(len(columns))
        with suppress(NoPortfolio, Stalled, OutOfTime):  # the one point left can be lost in the tolerances
            for best in _optima(limits.part(columns, rows), self.deadline):
                values[columns] = best
                other = problem.at(problem.region.tidy(values[limits.shares]))
                earns_more = scenarios.mean @ (other.weights - point.weights) > NEGLIGIBLE * scenarios.scale
                as_safe = other.objective >= point.objective - 1e-10 * problem.scale
                if not earns_more:
                    break
                if as_safe and problem.allows(other):
                    return replace(other, variables=self._variables(values))
        return point


def _optima(program: Program, deadline: float) -> Iterator[Floats]:
    """Of a linear program: a quick one if there is such, and then an exact vertex."""
    quick = solve_wide(program, deadline)
    if quick is not None:
        yield quick
    yield solve_simplex(program, deadline).values


def least_risk(region: Region) -> Problem:
    """The problem of getting as far under the last ceiling on risk as the region's other rules allow."""
    last = region.risk_limits[-1]
    others = tuple(rule for rule in region.rules if rule is not last)
    return Problem(
        scenarios=last.scenarios,
        measure=Quadratic(index=last.index),
        region=replace(region, rules=others).at_cost(0),
    )


def least_risky(region: Region) -> Floats:
    """A portfolio within a continuous region's ceilings on risk. Raises NoPortfolio if none is."""
    problem = least_risk(region)
    start = least_risky(problem.region) if problem.region.risk_limits else None
    weights = VarianceSolver(problem, start=start).well_under(problem, region.risk_limits[-1].limit)
    if not region.allows(weights):
        raise NoPortfolio
    return weights


def _as_quadratic(problem: Problem, unit: float) -> ConcaveQuadratic:
    measure = problem.quadratic
    scenarios = problem.scenarios
    gains = problem.mean_weight * scenarios.mean
    if scenarios.risk:
        gains = gains + 2 * measure.weight * scenarios.risk.pull
    elif measure.index is not None:
        gains = gains + 2 * measure.weight * scenarios.centred(measure.index) @ scenarios.deviations
    return ConcaveQuadratic(gains, Curvature.covariance(scenarios, measure, 2 * measure.weight), unit)


def _likely_assets(problem: Problem, start: Floats | None) -> Ints:
    """The first working set: the assets along which the objective rises or falls most steeply."""
    region = problem.region
    if region.size <= _FEW_ASSETS:
        return np.arange(region.size)
    gains, curvature, _ = _as_quadratic(problem, 1.0)
    from_holdings = region.resting_weights.any()
    if from_holdings:
        near = region.resting_weights
        room = 30
    else:
        near = np.full(region.size, region.budget / region.size)
        room = 60 + int(2 * region.max_long / max(region.upper.mean(), 1e-6))
    slopes = gains - curvature @ (near if start is None else start)
    to_buy = smallest(-slopes, room)
    to_sell = smallest(slopes, room if region.max_short or from_holdings else 0)
    likely = np.union1d(to_buy, to_sell)
    if start is None:
        return likely
    return np.union1d(likely, np.flatnonzero(start != region.resting_weights))


def _risky_directions(problem: Problem, measure: Quadratic, assets: Ints) -> Floats | None:
    """Rows that span the changes of these assets' weights that carry risk; None if all do."""
    risk = problem.scenarios.risk
    deviations = risk.factors if risk else problem.scenarios.deviations
    if len(assets) > len(deviations) and not (risk and risk.specific.any()):
        own = deviations[:, assets]
        sizes, mixes = np.linalg.eigh(own @ own.T)
        is_risky = sizes > 1e-13 * max(sizes[-1], problem.scale)
        return np.asarray((mixes[:, is_risky] / np.sqrt(sizes[is_risky])).T @ own)
    block = Curvature.covariance(problem.scenarios, measure).block(assets)
    least = 1e-13 * max(block.trace(), problem.scale)
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(block - least * np.eye(len(assets)))
        return None
    sizes, directions = np.linalg.eigh(block)
    return directions[:, sizes > least].T
