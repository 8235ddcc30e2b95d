"""A good portfolio, found by quasi-Newton steps. It affects the time to the answer, never the answer."""

from contextlib import suppress

import numpy as np

from backtester.arrays import Floats
from backtester.solver.highs import Stalled
from backtester.solver.linear.newton_step import NewtonStep
from backtester.solver.linear.smoothed import Smoothed
from backtester.solver.problem import Problem

# A step that fails only leaves the guess rougher.
_NUMERICAL = (Stalled, np.linalg.LinAlgError)


def guess(problem: Problem, steps: int, enough: float, rough: bool) -> tuple[Floats, Floats]:
    """The portfolio, and each asset's marginal worth there.

    Stops once a step promises less than `enough`, in units of a typical return.
    """
    scenarios, region = problem.scenarios, problem.region
    curvature = _covariance(problem)
    smoothed, newton = Smoothed(problem), NewtonStep(region, rough=rough)
    weights = np.full(region.size, region.budget / region.size)
    with suppress(*_NUMERICAL):
        weights = newton.solve(weights, -curvature @ weights, curvature)  # the least variance
    outcomes = smoothed.outcomes(weights)
    ranking = smoothed.rank(weights, outcomes)
    gradient = smoothed.gradient(ranking)
    # For elliptical returns risk is a multiple of the standard deviation, which gives its curvature.
    risk = ((1 + problem.mean_weight) * scenarios.mean - gradient) @ weights
    curvature *= max(risk, 1e-3 * scenarios.scale) / (weights @ curvature @ weights)

    for _ in range(steps):
        try:
            target = newton.solve(weights, gradient, curvature)
        except _NUMERICAL:
            break
        step = target - weights
        promise = gradient @ step - region.trading_cost * (region.turnover(target) - region.turnover(weights))
        if abs(promise) < enough * scenarios.scale:
            break
        change = smoothed.outcomes(step)
        least = ranking.value - 1e-11 * scenarios.scale
        for length in (1.0, 0.4, 0.1, 0.02):
            ranking = smoothed.rank(weights + length * step, outcomes + length * change)
            if ranking.value > least:
                break
        else:
            break
        weights = target if length == 1 else weights + length * step
        outcomes += length * change
        previous, gradient = gradient, smoothed.gradient(ranking)
        _learn(curvature, length * step, previous - gradient)
    return region.tidy(weights), gradient


def _covariance(problem: Problem) -> Floats:
    """From a sample, and shrunk so that it can be inverted when assets outnumber rows."""
    scenarios = problem.scenarios
    sample = scenarios.sample(int(np.clip(len(scenarios) // 16, 2000, 10_000))) - scenarios.mean
    covariance: Floats = sample.T @ sample / len(sample)
    variances = covariance.diagonal() + 1e-4 * scenarios.scale**2
    np.fill_diagonal(covariance, variances * (1 + 0.2 * min(1.0, len(variances) / len(sample))))
    return covariance


def _learn(curvature: Floats, step: Floats, fall: Floats) -> None:
    """The BFGS update, damped as Powell's is so that the matrix stays positive definite."""
    expected = curvature @ step
    predicted, observed = step @ expected, step @ fall
    if predicted <= 0:
        return
    if observed < 0.2 * predicted:
        mix = 0.8 * predicted / (predicted - observed)
        fall = mix * fall + (1 - mix) * expected
    curvature += np.column_stack([fall / (step @ fall), expected / -predicted]) @ np.stack([fall, expected])
