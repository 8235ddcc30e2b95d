"""The highest Sharpe ratio, where the mean-variance frontier's tangent meets the risk-free rate.

Maximising t·N − V/2, for the excess mean N and the variance V, traces that frontier. The ratio is highest
where t·N = V. The difference of the two is piecewise linear in t, so secants find that point exactly.
"""

from dataclasses import replace

import numpy as np

from backtester.solver.conic.variance import VarianceSolver
from backtester.solver.failures import NoGain, OutOfTime
from backtester.solver.problem import NEGLIGIBLE, Answer, Point, Problem

_MOST_STEPS = 60


def highest_sharpe(problem: Problem, solver: VarianceSolver) -> Answer:
    measure = problem.quadratic
    typical, half = problem.scenarios.scale, replace(measure, weight=0.5)
    least_gain = NEGLIGIBLE * typical
    tolerance = typical**2 / max(float(np.abs(problem.scenarios.mean).max()), least_gain)
    below, above, unit = 0.0, np.inf, typical**2
    best: Point | None = None
    last: tuple[float, float] | None = None
    for _ in range(_MOST_STEPS):
        blend = Problem(problem.scenarios, half, problem.region.at_cost(tolerance), tolerance)
        try:
            found = solver.solve(blend, unit)
        except OutOfTime:
            if best is None:
                raise
            return problem.judge(best, np.inf, "time_limit")
        point = problem.at(found.point.weights, found.point.outcomes)
        gain, risk = problem.gain(point.weights), problem.risk(point.weights, point.outcomes)
        lead = tolerance * gain - risk**2
        if gain > least_gain and (best is None or point.objective > best.objective):
            best = point
        if best and (best.objective == np.inf or found.status == "time_limit"):
            return problem.judge(best, np.inf, "time_limit")
        if gain <= least_gain:
            # No portfolio gains more than this one and the gap, once the variance no longer counts.
            if best is None and (
                gain + (found.gap + risk**2 / 2) / tolerance <= least_gain or tolerance > 1e9 * typical
            ):
                raise NoGain
            below, following = tolerance, 30 * tolerance
            unit = max(unit, following * typical / 100)
        elif abs(lead) <= NEGLIGIBLE * risk**2 / max(min(point.objective, 1.0), 1e-3) and unit < 10 * risk**2:
            # By the tangent and Cauchy–Schwarz, t·N(x) ≤ risk × σ(x) + lead + gap for every portfolio x.
            return problem.judge(point, point.objective + (abs(lead) + found.gap) / (tolerance * risk))
        else:
            below, above = (tolerance, above) if lead < 0 else (below, tolerance)
            following, unit = risk**2 / gain, max(risk**2, 1e-8 * typical**2)
            if last and last[1] != lead:
                secant = tolerance - lead * (tolerance - last[0]) / (lead - last[1])
                following = secant if max(below, tolerance / 1e3) < secant < above else following
            last = tolerance, lead
        tolerance = following if below <= following <= above else (below + above) / 2
    if best is None:
        raise NoGain
    return problem.judge(best, np.inf)
