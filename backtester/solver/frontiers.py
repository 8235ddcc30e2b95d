"""Efficient frontiers. No point is dominated, at the ends either."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from backtester.errors import InputError
from backtester.solver.measures.safeties import MEAN, Quadratic, Spectral
from backtester.solver.solution import Solution
from backtester.solver.solving import solve, solve_positions
from backtester.solver.task import Task
from backtester.solver.textbook.model import Model
from backtester.solver.textbook.route import has_own_objective as has_own_objective

# Where a point lies, by name, and its portfolio.
Points = Iterator[tuple[dict[str, float], Solution]]


def without_reward(task: Task) -> Task:
    """The best portfolio by a ratio, or by mean less variance, lies on the frontier of its risk."""
    problem = task.problem
    if isinstance(problem.measure, Quadratic):
        return task.changed(measure=replace(problem.measure, weight=1.0), mean_weight=0.0, hurdle=None)
    if problem.hurdle is None:
        return task
    return task.changed(mean_weight=-problem.measure.mean_part, hurdle=None)


def mean_safety(task: Task, floor: float | None, points: int) -> Points:
    """The safest portfolio at evenly spaced means, from the safest of all to the highest mean."""
    if not task.problem.scenarios.has_means:
        raise InputError("A frontier needs each asset's mean. Give expected, or returns.")
    safest = _safest_with_highest_mean(task.with_min_return(floor))
    yield {"floor": safest.mean}, safest
    # Integers, ours or a plugin's, leave flat stretches and holes in a frontier.
    stepped = task.problem.region.needs_integers or task.customise is not None
    reached = safest.mean
    for level in np.linspace(safest.mean, _highest_mean(task), points)[1:].tolist():
        if level > reached + _tolerance(task):
            floored = task.with_floor(level)
            best = _safest_with_highest_mean(floored) if stepped else solve(floored)
            reached = best.mean
            yield {"floor": level}, best


def confidence_grid(
    task: Task, floor: float | None, alphas: Sequence[float], lams: Sequence[float]
) -> Points:
    """Sawik's λ·M(1 − α) + (1 − λ)·mean for each α and λ."""
    floored = task.with_min_return(floor)
    highest = _highest_mean(floored) if 0 in lams else np.nan
    for alpha in alphas:
        for lam in lams:
            model = floored.changed(measure=Spectral.cvar(1 - alpha, lam))
            if lam == 0:  # among the highest means, the best CVaR
                best = solve(task.with_floor(highest).changed(measure=Spectral.cvar(1 - alpha)))
                best = replace(best, objective=best.mean)
            elif lam == 1:
                best = _safest_with_highest_mean(model)
            else:
                best = solve(model)
            yield {"alpha": alpha, "lam": lam}, best


def variance_cvar_surface(task: Task, floor: float | None, levels: int, portfolios: int) -> Points:
    """For means d from d_min to d_max, portfolios from the least CVaR to the least variance (§4.4)."""
    measure = task.problem.quadratic
    floored = task.with_min_return(floor)
    positions = np.linspace(0, 1, portfolios).tolist()
    least_variance = solve(floored.changed(measure=replace(measure, position=None)))
    safest = _safest_with_highest_mean(floored.changed(measure=Spectral.cvar(measure.beta)))
    lowest = max(least_variance.mean, safest.mean)
    highest = _highest_mean(task)
    if highest <= lowest + _tolerance(task):
        levels = 1
    means = np.linspace(lowest, highest, levels).tolist()
    for level, mean in enumerate(means, 1):
        previous = None
        for position, best in zip(positions, solve_positions(task.with_floor(mean), positions), strict=True):
            # The curve shrinks to one point at d_max.
            if previous is None or previous.cvar - best.cvar > 10 * _tolerance(task):
                yield {"level": level, "floor": mean, "position": position}, best
            previous = best


def _safest_with_highest_mean(task: Task) -> Solution:
    """Of the portfolios that share the best objective, one with the highest mean.

    The frontier of a linear measure is piecewise linear, so a small enough reward for the mean breaks
    ties and costs no safety. The variance solver breaks its own ties.
    """
    best = solve(task)
    if isinstance(task.problem.measure, Quadratic) or best.status != "optimal":
        return best
    for reward in (1e-3, 1e-5, 1e-7):
        tilted = solve(_rewarding_mean(task, reward))
        objective = tilted.objective - reward * tilted.mean
        if objective >= best.objective - _tolerance(task):
            if tilted.mean <= best.mean + _tolerance(task):
                return best
            return replace(tilted, objective=objective, gap=abs(best.objective + best.gap - objective))
    return best


def _rewarding_mean(task: Task, reward: float) -> Task:
    customise = task.customise
    if not (customise and has_own_objective(task)):
        return task.changed(mean_weight=task.problem.mean_weight + reward)

    def with_reward(model: Model) -> None:
        customise(model)  # first, as it may replace the whole objective
        model.reward(reward * model.mean)

    return replace(task, customise=with_reward)


def _highest_mean(task: Task) -> float:
    problem = task.problem
    task = task.changed(mean_weight=0.0, region=problem.region.at_cost(0))
    if isinstance(problem.measure, Quadratic) and problem.measure.max_cvar is not None:
        ceiling = problem.measure.max_cvar
        inner = task.customise

        def under_ceiling(model: Model) -> None:
            if inner:
                inner(model)
            model.add(model.safety >= -ceiling)

        task = replace(task.changed(measure=Spectral.cvar(problem.measure.beta)), customise=under_ceiling)
    elif problem.scenarios.risk and not task.customise:  # a linear measure's guess would build a large matrix
        task = task.changed(measure=Quadratic(weight=0.0), mean_weight=1.0)
    elif not task.customise or isinstance(problem.measure, Quadratic):
        task = task.changed(measure=MEAN)
    highest_mean = solve(task.maximising(lambda model: model.mean))
    return highest_mean.mean - problem.risk_slack(np.array(highest_mean.weights, dtype=np.float64))


def _tolerance(task: Task) -> float:
    return 1e-9 * task.problem.scenarios.scale
