"""A good portfolio, by quasi-Newton steps or splitting. It affects the time taken, never the answer."""

import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.failures import NoPortfolio, OutOfTime, Stalled
from backtester.solver.linear.moves import Guess
from backtester.solver.linear.newton_step import NewtonStep
from backtester.solver.linear.smoothed import Smoothed
from backtester.solver.linear.spectrum_cuts import suits_cuts
from backtester.solver.linear.splitting import Splitting
from backtester.solver.measures.safeties import Drawdown, Spectral
from backtester.solver.problem import Problem
from backtester.solver.ranking import smallest

# A step that fails only leaves the guess rougher.
_NUMERICAL = (Stalled, OutOfTime, np.linalg.LinAlgError)
# Up to this many scenarios the LP takes nearly all of them, and the guess only has to pick assets.
_FEW_SCENARIOS = 200
# An LP on so few returns takes less time than any guess.
_FEW_CELLS = 1500
# From this many assets, a matrix of them all costs more than splitting does.
_MANY_ASSETS = 600
_MANY_UNDER_A_CEILING = 100
# Up to this many scenarios, splitting is the quicker under impact or for cuts, however few the assets.
_SHORT_WINDOW = 1100


def guess(problem: Problem, deadline: float, start: Floats | None = None) -> Guess:
    if not _suits_splitting(problem, start):
        return _guess_by_steps(problem, deadline, start)
    region = problem.region
    splitting = Splitting(problem)
    guessed = splitting.guess(deadline)
    sizes = np.sort(np.abs(guessed.weights))
    breaks_a_cap = any(sizes[-cap.largest :].sum() > cap.limit for cap in region.sum_caps)
    if region.risk_limits and (breaks_a_cap or _is_spread_over_ties(problem, guessed.weights)):
        return _guess_by_steps(problem, deadline, start)
    if breaks_a_cap:
        # Splitting knows nothing of these caps, so it only names the assets.
        with suppress(NoPortfolio):
            return _guess_among(splitting.promising_assets(times=2, spare=100), problem, deadline)
    return guessed


def _guess_by_steps(problem: Problem, deadline: float, start: Floats | None) -> Guess:
    weights, worth = _quasi_newton(problem, deadline, start)
    return Guess(weights=weights, likely=smallest(-worth, int(np.count_nonzero(weights)) + 10))


def _is_spread_over_ties(problem: Problem, weights: Floats) -> bool:
    """Far more free weights than rows means that they tie. A cone has no vertex, and would keep them all."""
    region = problem.region
    is_free = (weights > region.lower) & (weights < region.upper) & (weights != region.resting_weights)
    return not region.has_impact and int(is_free.sum()) > 2 * len(problem.scenarios)


def _guess_among(promising: Ints, problem: Problem, deadline: float) -> Guess:
    region = problem.region
    assets = np.union1d(promising, np.flatnonzero(region.required | (region.resting_weights != 0)))
    among = _guess_by_steps(problem.subset(assets), deadline, start=None)
    weights = np.zeros(region.size)
    weights[assets] = among.weights
    return Guess(weights=weights, likely=assets[among.likely])


def _suits_splitting(problem: Problem, start: Floats | None) -> bool:
    region = problem.region
    measure = problem.measure
    rows = len(problem.scenarios)
    if any(rule.risk.specific.any() for rule in region.risk_limits):
        return False
    if region.risk_limits:  # each quasi-Newton step would be a cone, and so is each round of the LP
        return region.size >= max(_MANY_UNDER_A_CEILING, rows)
    if isinstance(measure, Drawdown):  # each row brings a helper, so it counts twice
        rows *= 2
    by_cuts = isinstance(measure, Spectral) and suits_cuts(measure.curve, rows)
    if (by_cuts or region.has_impact) and rows <= _SHORT_WINDOW:
        return True
    # Quasi-Newton steps gain from a start, as in a ratio's later solves, and splitting does not.
    many = _MANY_ASSETS if start is None else 2 * _MANY_ASSETS
    return region.size >= max(many, 1.2 * rows)


def _quasi_newton(problem: Problem, deadline: float, start: Floats | None) -> tuple[Floats, Floats]:
    """The portfolio, and each asset's marginal worth there."""
    scenarios = problem.scenarios
    region = problem.region
    steps, enough, rough = _effort(problem)
    weights = np.full(region.size, region.budget / region.size) if start is None else start
    if rough and scenarios.returns.size <= _FEW_CELLS:
        return weights, scenarios.mean
    curvature = _covariance(problem)
    smoothed = Smoothed(problem)
    newton = NewtonStep(region, deadline, start, rough=rough)
    if start is None:
        # The least variance. Without a budget that is to hold nothing, so the mean gets a reward.
        tilt = 0.0 if region.budget else scenarios.scale
        with suppress(*_NUMERICAL):
            weights = newton.solve(weights, tilt * scenarios.mean - curvature @ weights, curvature)
    outcomes = smoothed.outcomes(weights)
    ranking = smoothed.rank(weights, outcomes)
    gradient = smoothed.gradient(ranking)
    # For elliptical returns risk is a multiple of the standard deviation, which gives its curvature.
    risk = ((problem.measure.mean_part + problem.mean_weight) * scenarios.mean - gradient) @ weights
    variance = weights @ curvature @ weights
    curvature *= max(risk, 1e-3 * scenarios.scale) / max(variance, 1e-8 * scenarios.scale**2)

    for _ in range(steps):
        if time.monotonic() > deadline:
            break
        try:
            target = newton.solve(weights, gradient, curvature)
        except _NUMERICAL:
            break
        step = target - weights
        promise = gradient @ step - region.cost(target) + region.cost(weights)
        if abs(promise) < enough * scenarios.scale:
            break
        change = smoothed.outcomes(step)
        least = ranking.value - 1e-11 * scenarios.scale
        for length in (1.0, 0.4, 0.1, 0.02):
            ranking = smoothed.rank(weights + length * step, outcomes + length * change)
            if ranking.value > least:
                break
        else:  # no length of step helps
            break
        weights = target if length == 1 else weights + length * step
        outcomes += length * change
        previous = gradient
        gradient = smoothed.gradient(ranking)
        _bfgs_update(curvature, length * step, previous - gradient)
    return region.tidy(weights), gradient


class _Effort(NamedTuple):
    """The most steps; the gain at which to stop, in typical returns; and whether rough steps will do."""

    steps: int
    enough: float
    rough: bool


def _effort(problem: Problem) -> _Effort:
    rows = len(problem.scenarios)
    measure = problem.measure
    if isinstance(measure, Spectral) and measure.curve:
        # A sloping spectrum is nearly smooth: steps gain until its kinks show, at about rows⁻⁴.
        enough = max(5e-15, 1e4 / (rows * measure.curve.reach) ** 4)
        return _Effort(steps=25 if measure.curve.is_gini else 60, enough=enough, rough=False)
    if rows <= _FEW_SCENARIOS:
        return _Effort(steps=2, enough=1e-3, rough=not problem.region.risk_limits)
    return _Effort(steps=12, enough=min(1e-4, 0.5 / rows), rough=False)


def _covariance(problem: Problem) -> Floats:
    """From a sample, and shrunk so that it can be inverted when assets outnumber rows."""
    scenarios = problem.scenarios
    sample = scenarios.sample(min(max(len(scenarios) // 16, 2000), 10_000)) - scenarios.mean
    covariance: Floats = sample.T @ sample / len(sample)
    variances = covariance.diagonal() + 1e-4 * scenarios.scale**2
    np.fill_diagonal(covariance, variances * (1 + 0.2 * min(1.0, len(variances) / len(sample))))
    return covariance


def _bfgs_update(curvature: Floats, step: Floats, fall: Floats) -> None:
    """The BFGS update, damped as Powell's is so that the matrix stays positive definite."""
    expected = curvature @ step
    predicted = step @ expected
    observed = step @ fall
    if predicted <= 0:
        return
    if observed < 0.2 * predicted:
        mix = 0.8 * predicted / (predicted - observed)
        fall = mix * fall + (1 - mix) * expected
    curvature += np.column_stack([fall / (step @ fall), expected / -predicted]) @ np.stack([fall, expected])
