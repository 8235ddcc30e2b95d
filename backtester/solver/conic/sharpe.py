"""The highest Sharpe ratio, where the mean-variance frontier's tangent meets the risk-free rate.

Maximising t·N − V/2, for the excess mean N and the variance V, traces that frontier. The ratio is highest
where the lead t·N − V is 0. The lead is piecewise linear in t, so secants find that point exactly.
"""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from backtester.solver.conic.variance import VarianceSolver
from backtester.solver.failures import NoGain, OutOfTime, Stalled
from backtester.solver.problem import NEGLIGIBLE, Answer, Point, Problem

_MOST_STEPS = 50


def highest_sharpe(problem: Problem, solver: VarianceSolver) -> Answer:
    scenarios = problem.scenarios
    typical, least_gain = scenarios.scale, NEGLIGIBLE * scenarios.scale
    tolerance, unit = typical**2 / max(float(np.abs(scenarios.mean).max()), least_gain), typical**2
    root, bound, status, maybe_riskless = _Root(), np.inf, "unproven", True
    best: Point | None = None
    for _ in range(_MOST_STEPS):
        try:
            found = solver.solve(_blend(problem, tolerance), unit)
        except OutOfTime:
            if best is None:
                raise
            return problem.judge(best, bound, "time_limit")
        point = problem.at(found.point.weights, found.point.outcomes)
        gain, risk = problem.gain(point.weights), problem.risk(point.weights, point.outcomes)
        if gain <= least_gain:
            # No portfolio gains more than this one, its gap and its variance.
            most = gain + (found.gap + risk**2 / 2) / tolerance
            if best is None and (most <= least_gain or tolerance > 1e9 * typical):
                raise NoGain
            tolerance = root.after_loss(tolerance)
            unit = max(unit, tolerance * typical / 100)
            continue
        if maybe_riskless and 0 < risk < 0.01 * typical:
            maybe_riskless, safest = False, solver.solve(_blend(problem, 0.0))
            if (riskless := problem.at(safest.point.weights)).objective == np.inf:
                point = riskless
        if point.objective == np.inf:
            return problem.judge(point, np.inf)
        # By the tangent and Cauchy–Schwarz, t·N(x) ≤ risk × σ(x) + lead + gap for every portfolio x.
        lead = tolerance * gain - risk**2
        if lead + found.gap <= 100 * NEGLIGIBLE * risk**2:
            bound = min(bound, (risk + max(lead + found.gap, 0.0) / risk) / tolerance)
        if best is None or point.objective > best.objective * (1 - 1e-12):
            best = point
        status = "time_limit" if time.monotonic() > solver.deadline else status
        if status == "time_limit" or bound - best.objective <= NEGLIGIBLE * max(1.0, best.objective):
            break
        tolerance, unit = root.after(tolerance, lead, risk**2 / gain), max(risk**2, 1e-8 * typical**2)
        if root.is_found and (problem.proves(best.objective, bound) or root.is_lost):
            break
    if best is None:
        raise NoGain
    if status == "unproven" and not problem.proves(best.objective, bound):
        # Along a cone the weights are less exact than the ratio. At t = V/N the best has no lead.
        risk = problem.risk(best.weights, best.outcomes)
        with suppress(Stalled, OutOfTime):
            gap = solver.tangent_gap(_blend(problem, risk / best.objective), best.weights, risk**2) / risk**2
            bound = min(bound, best.objective * (1 + max(gap, 0.0))) if gap <= 100 * NEGLIGIBLE else bound
    return problem.judge(best, bound, status)


def _blend(problem: Problem, tolerance: float) -> Problem:
    half = replace(problem.quadratic, weight=0.5)
    return Problem(problem.scenarios, half, problem.region.at_cost(tolerance), tolerance)


class _Root:
    """Secant steps towards a lead of 0, kept between the values of t known to lie on either side."""

    def __init__(self) -> None:
        self._below, self._above, self._close_steps = 0.0, np.inf, 0
        self._last: tuple[float, float] | None = None

    @property
    def is_found(self) -> bool:
        return self._close_steps > 0

    @property
    def is_lost(self) -> bool:
        """In the solver's rounding."""
        return self._close_steps > 3

    def after_loss(self, tolerance: float) -> float:
        self._below = tolerance
        return min(30 * tolerance, (tolerance + self._above) / 2)

    def after(self, tolerance: float, lead: float, fixed_point: float) -> float:
        """The `fixed_point` V/N is never below the root when the lead is positive."""
        last, self._last = self._last, (tolerance, lead)
        if abs(fixed_point / tolerance - 1) < 1e-6:
            self._close_steps += 1
        self._below, self._above = (tolerance, self._above) if lead < 0 else (self._below, tolerance)
        secant = fixed_point
        if last and last[1] != lead:
            secant = tolerance - lead * (tolerance - last[0]) / (lead - last[1])
        # Where the lead is level, neither the secant nor the fixed point makes headway.
        bolder = min(fixed_point, tolerance / 2) if lead > 0 else max(fixed_point, 2 * tolerance)
        for step in (secant, fixed_point if self.is_found else bolder):
            if max(self._below, tolerance / 30) < step < self._above:
                return step
        return (
            (self._below + self._above) / 2
            if self._below and self._above < np.inf
            else max(bolder, tolerance / 30)
        )
