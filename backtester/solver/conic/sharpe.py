"""The highest Sharpe ratio, where the mean-variance frontier's tangent meets the risk-free rate.

Maximising t·N − V/2, for the excess mean N and the variance V, traces that frontier. The ratio is highest
where the lead t·N − V is 0. The lead is piecewise linear in t, so secants find that point exactly.
"""

from dataclasses import replace

import numpy as np

from backtester.solver.conic.variance import VarianceSolver
from backtester.solver.failures import NoGain, OutOfTime
from backtester.solver.problem import NEGLIGIBLE, Answer, Point, Problem

_MOST_STEPS = 50


def highest_sharpe(problem: Problem, solver: VarianceSolver) -> Answer:
    scenarios, half = problem.scenarios, replace(problem.quadratic, weight=0.5)
    typical, least_gain = scenarios.scale, NEGLIGIBLE * scenarios.scale
    tolerance, unit = typical**2 / max(float(np.abs(scenarios.mean).max()), least_gain), typical**2
    root, bound, status, maybe_riskless = _Root(), np.inf, "unproven", True
    best: Point | None = None
    for _ in range(_MOST_STEPS):
        try:
            found = solver.solve(Problem(scenarios, half, problem.region.at_cost(tolerance), tolerance), unit)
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
            maybe_riskless, safest = False, solver.solve(Problem(scenarios, half, problem.region.at_cost(0)))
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
        status = "time_limit" if found.status == "time_limit" else status
        if status == "time_limit" or bound - best.objective <= NEGLIGIBLE * max(1.0, best.objective):
            break
        tolerance, unit = root.after(tolerance, lead, risk**2 / gain), max(risk**2, 1e-8 * typical**2)
        if root.is_found and (problem.proves(best.objective, bound) or root.is_lost):
            break
    if best is None:
        raise NoGain
    return problem.judge(best, bound, status)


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
        return self._close_steps > 4

    def after_loss(self, tolerance: float) -> float:
        self._below = tolerance
        return min(30 * tolerance, (tolerance + self._above) / 2)

    def after(self, tolerance: float, lead: float, fixed_point: float) -> float:
        """The `fixed_point` V/N is never below the root when the lead is positive."""
        last, self._last = self._last, (tolerance, lead)
        if abs(fixed_point / tolerance - 1) < 1e-6:
            self._close_steps += 1
            if self._close_steps > 2:  # a step just short of the root proves the bound in spite of rounding
                return min(tolerance, fixed_point) * (1 - NEGLIGIBLE * 3.0**self._close_steps / 10)
        self._below, self._above = (tolerance, self._above) if lead < 0 else (self._below, tolerance)
        secant = fixed_point
        if last and last[1] != lead:
            secant = tolerance - lead * (tolerance - last[0]) / (lead - last[1])
        bolder = fixed_point if lead > 0 or self.is_found else max(fixed_point, 2 * tolerance)
        for step in (secant, bolder):
            if max(self._below, tolerance / 30) < step < self._above:
                return step
        middle = (self._below + self._above) / 2 if self._below else 0.0
        return max(middle, min(fixed_point, tolerance), tolerance / 30)
