"""The highest Sharpe ratio, where the mean-variance frontier's tangent meets the risk-free rate.

Maximising t·N − V/2, for a risk tolerance t, the excess mean N and the variance V, traces that frontier. The
ratio is highest where the lead t·N − V is 0. The lead is piecewise linear in t, so secants find that point.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from backtester.solver.conic.variance import VarianceSolver
from backtester.solver.failures import NoGain, OutOfTime, Stalled
from backtester.solver.problem import NEGLIGIBLE, Answer, Point, Problem, unproven_status

_MOST_STEPS = 50


def highest_sharpe(problem: Problem, solver: VarianceSolver) -> Answer:
    scenarios = problem.scenarios
    typical = scenarios.scale
    least_gain = NEGLIGIBLE * scenarios.scale
    risk_tolerance = typical**2 / max(float(np.abs(scenarios.mean).max()), least_gain)
    unit = typical**2
    root = _SecantSearch()
    bound = np.inf
    status = "unproven"
    maybe_riskless = True
    best: Point | None = None
    for _ in range(_MOST_STEPS):
        try:
            found = solver.solve(_mean_variance(problem, risk_tolerance), unit)
        except OutOfTime:
            if best is None:
                raise
            return problem.judge(best, bound, "time_limit")
        point = problem.taking(found.point)
        gain = problem.gain(point.weights)
        risk = problem.risk(point.weights, point.outcomes)
        if gain <= least_gain:
            # No portfolio gains more than this one, its gap and its variance.
            most = gain + (found.gap + risk**2 / 2) / risk_tolerance
            if best is None and (most <= least_gain or risk_tolerance > 1e9 * typical):
                raise NoGain
            risk_tolerance = root.after_loss(risk_tolerance)
            unit = max(unit, risk_tolerance * typical / 100)
            continue
        if maybe_riskless and 0 < risk < 0.01 * typical:
            maybe_riskless = False
            least_variance = solver.solve(_mean_variance(problem, 0.0))
            safest = problem.taking(least_variance.point)
            if safest.objective == np.inf:
                point = safest
        if point.objective == np.inf:
            return problem.judge(point, np.inf)
        # By the tangent and Cauchy–Schwarz, t·N(x) ≤ risk × σ(x) + lead + gap for every portfolio x.
        lead = risk_tolerance * gain - risk**2
        if lead + found.gap <= 100 * NEGLIGIBLE * risk**2:
            bound = min(bound, (risk + max(lead + found.gap, 0.0) / risk) / risk_tolerance)
        if best is None or point.objective > best.objective * (1 - 1e-12):
            best = point
        status = unproven_status(solver.deadline)
        if status == "time_limit" or bound - best.objective <= NEGLIGIBLE * max(1.0, best.objective):
            break
        risk_tolerance = root.after(risk_tolerance, lead, risk**2 / gain)
        unit = max(risk**2, 1e-8 * typical**2)
        if root.is_found and (problem.proves(best.objective, bound) or root.is_lost_in_rounding):
            break
    if best is None:
        raise NoGain
    if status == "unproven" and not problem.proves(best.objective, bound):
        bound = min(bound, _tangent_bound(problem, solver, best))
    return problem.judge(best, bound, status)


def _tangent_bound(problem: Problem, solver: VarianceSolver, best: Point) -> float:
    """Along a cone the weights are less exact than the ratio. At t = V/N the best has no lead."""
    risk = problem.risk(best.weights, best.outcomes)
    with suppress(Stalled, OutOfTime):
        tangent = _mean_variance(problem, risk / best.objective)
        gap = solver.tangent_gap(tangent, best.weights, unit=risk**2) / risk**2
        if gap <= 100 * NEGLIGIBLE:
            return best.objective * (1 + max(gap, 0.0))
    return np.inf


def _mean_variance(problem: Problem, risk_tolerance: float) -> Problem:
    """t·N − V/2, but for the hurdle."""
    return Problem(
        scenarios=problem.scenarios,
        measure=replace(problem.quadratic, weight=0.5),
        region=problem.region.at_cost(risk_tolerance),
        mean_weight=risk_tolerance,
    )


class _SecantSearch:
    """Secant steps towards a lead of 0, kept between the values of t known to lie on either side."""

    def __init__(self) -> None:
        self._below = 0.0
        self._above = np.inf
        self._close_steps = 0
        self._last: tuple[float, float] | None = None

    @property
    def is_found(self) -> bool:
        return self._close_steps > 0

    @property
    def is_lost_in_rounding(self) -> bool:
        return self._close_steps > 3

    def after_loss(self, risk_tolerance: float) -> float:
        self._below = risk_tolerance
        return min(30 * risk_tolerance, (risk_tolerance + self._above) / 2)

    def after(self, risk_tolerance: float, lead: float, fixed_point: float) -> float:
        """The `fixed_point` V/N is never below the root when the lead is positive."""
        if abs(fixed_point / risk_tolerance - 1) < 1e-6:
            self._close_steps += 1
        if lead < 0:
            self._below = risk_tolerance
        else:
            self._above = risk_tolerance
        secant = fixed_point
        if self._last:
            last_tolerance, last_lead = self._last
            if last_lead != lead:
                secant = risk_tolerance - lead * (risk_tolerance - last_tolerance) / (lead - last_lead)
        self._last = (risk_tolerance, lead)
        # Where the lead is level, neither the secant nor the fixed point makes headway.
        bolder = min(fixed_point, risk_tolerance / 2) if lead > 0 else max(fixed_point, 2 * risk_tolerance)
        for step in (secant, fixed_point if self.is_found else bolder):
            if max(self._below, risk_tolerance / 30) < step < self._above:
                return step
        if self._below and self._above < np.inf:
            return (self._below + self._above) / 2
        return max(bolder, risk_tolerance / 30)
