"""Given shares b of the variance, by Newton's method on ½·xᵀΣx − Σ b·log x (Spinu's formulation)."""

import time

import numpy as np

from backtester.arrays import Floats
from backtester.errors import InfeasibleError
from backtester.solver.conic.curvature import Curvature
from backtester.solver.measures.safeties import Parity
from backtester.solver.problem import Answer, Problem, unproven_status

_MOST_STEPS = 200


def equal_risk(problem: Problem, deadline: float) -> Answer:
    """The region's rules are not applied. An asset whose price never moved gets no weight."""
    scenarios = problem.scenarios
    measure = problem.measure
    assert isinstance(measure, Parity)
    moving = np.flatnonzero(Curvature.covariance(scenarios, Parity()).diagonal() > 1e-20 * scenarios.scale**2)
    due = np.ones(problem.region.size) if measure.shares is None else measure.shares
    moving = moving[due[moving] > 0]
    if not moving.size:
        raise InfeasibleError("No asset's price moved, so there is no risk to share.")
    own = scenarios if len(moving) == problem.region.size else scenarios.subset(moving)
    covariance = Curvature.covariance(own, measure)
    # With no share below 1 the function is self-concordant, so that damped steps converge.
    shares = due[moving] / due[moving].min()
    roots = np.sqrt(shares)
    amounts: Floats = np.sqrt(shares / covariance.diagonal())
    alone = amounts.copy()
    amounts *= np.sqrt(shares.sum() / max(float(amounts @ (covariance @ amounts)), 1e-6))
    for _ in range(_MOST_STEPS):
        misses = amounts * (covariance @ amounts) - shares
        if (amounts > 1e7 * alone).any():  # the function falls for ever along a riskless portfolio
            raise InfeasibleError(
                "Some mix of these assets had no risk at all over the window, "
                "so risk cannot be shared equally. Use shrink=true, or a longer window."
            )
        if np.abs(misses / shares).max() < 1e-11 or time.monotonic() > deadline:
            break
        step = _newton_step(covariance, amounts / roots, misses / roots) / roots
        size = float(np.abs(step).max())
        damping = 1 + size if size > 0.3 else 1
        amounts *= 1 - step / damping
    weights = np.zeros(problem.region.size)
    weights[moving] = amounts * (problem.region.budget / amounts.sum())
    return problem.judge(problem.at(weights), 0.0, unproven_status(deadline))


def _newton_step(covariance: Curvature, amounts: Floats, misses: Floats) -> Floats:
    """Solves (X·Σ·X + I)·step = misses; by Woodbury's identity when there are more assets than rows."""
    if covariance.factored and len(covariance.matrix) < len(amounts):
        diagonal = 1 + covariance.ridge * amounts**2
        factor = covariance.matrix * (amounts * np.sqrt(covariance.weight / diagonal))
        scaled = misses / np.sqrt(diagonal)
        inner = np.linalg.solve(factor @ factor.T + np.eye(len(factor)), factor @ scaled)
        return np.asarray((scaled - inner @ factor) / np.sqrt(diagonal))
    hessian = covariance.block(np.arange(len(amounts))) * np.outer(amounts, amounts)
    return np.asarray(np.linalg.solve(hessian + np.eye(len(amounts)), misses), dtype=np.float64)
