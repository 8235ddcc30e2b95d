"""Choosing the method for a task, trying another if it fails, and explaining why there is no portfolio."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.errors import BacktestError, InfeasibleError
from backtester.solver.conic.parity import equal_risk
from backtester.solver.continuous import least_cvar, solve_continuous, some_continuous_portfolio
from backtester.solver.failures import NoGain, NoPortfolio, OutOfTime, Stalled
from backtester.solver.integer.search import solve_integer, some_integer_portfolio
from backtester.solver.limits.conflicts import explain, is_empty
from backtester.solver.limits.region import Region
from backtester.solver.limits.vertices import mended
from backtester.solver.measures.safeties import Drawdown, Parity, Quadratic
from backtester.solver.problem import NEGLIGIBLE, Answer, Problem
from backtester.solver.solution import Solution, describe
from backtester.solver.task import Task
from backtester.solver.textbook.route import export, solve_textbook
from backtester.solver.textbook.runner import INTEGER_SECONDS
from backtester.solver.textbook.size import coefficients

# A textbook model up to this size takes seconds at most, so it can stand in for a method that failed.
_SECOND_OPINION = 500_000


def solve(task: Task) -> Solution:
    measure = task.problem.measure
    if isinstance(measure, Quadratic) and measure.position is not None:
        return next(solve_positions(task, [measure.position]))
    task = _merged(task)
    with _explaining(task):
        return _solution(task, _answer(task, _deadline(task)))


def solve_positions(task: Task, positions: Sequence[float]) -> Iterator[Solution]:
    """A variance model under ceilings from the least CVaR (0) to the CVaR that it has without one (1)."""
    measure = task.problem.quadratic
    task, deadline = _merged(task.changed(measure=replace(measure, position=None))), _deadline(task)
    problem, unsaved = task.problem, replace(task, method=replace(task.method, export=None))
    with _explaining(task):
        now = time.monotonic()  # each of the three solves gets its share of the time
        loosest = _answer(unsaved, now + (deadline - now) / 3)
        safest = _least_cvar(task, now + (deadline - now) * 2 / 3)
        highest = problem.cvar_loss(loosest.point)
        lowest = min(problem.cvar_loss(safest.point), highest)
        for position in positions:
            ceiling = lowest + max(position * (highest - lowest), problem.elbow_room(safest.point.weights))
            own = task.changed(measure=replace(measure, position=None, max_cvar=ceiling))
            if ceiling < highest - NEGLIGIBLE * problem.scenarios.scale or task.method.export:
                answer = _answer(own, deadline, safest.point.weights)
            else:
                answer = loosest
            # The ceiling is only as sure as the two ends.
            doubt = next(
                (end.status for end in (answer, loosest, safest) if end.status != "optimal"), "optimal"
            )
            yield _solution(own, replace(answer, status=doubt))
            deadline = _deadline(task)


def _merged(task: Task) -> Task:
    """Equal scenarios as one, where the rows' order and number mean nothing else."""
    problem, method = task.problem, task.method
    as_written = method.textbook or method.export or task.customise or problem.region.needs_integers
    if as_written or isinstance(problem.measure, Drawdown):
        return task
    return task.changed(scenarios=problem.scenarios.merged())


def _deadline(task: Task) -> float:
    usual = INTEGER_SECONDS if task.problem.region.needs_integers else np.inf
    return time.monotonic() + (task.method.time_limit or usual)


def _solution(task: Task, answer: Answer) -> Solution:
    problem = task.problem
    point = answer.point if task.customise else problem.stretched(answer.point)
    chances, beta = problem.scenarios.probabilities, problem.measure.beta
    return describe(
        point.weights, task.assets, point.outcomes, chances, answer.status, beta, point.objective, answer.gap
    )


def _answer(task: Task, deadline: float, start: Floats | None = None) -> Answer:
    """By the chosen method; if that fails, by the other; if both do, any portfolio within the limits."""
    problem, method = task.problem, task.method
    if method.export:
        export(task, method.export)
    if isinstance(problem.measure, Parity):
        return equal_risk(problem, deadline)
    ways = [method.textbook or task.customise is not None]
    if not (task.customise or problem.region.needs_integers) and coefficients(problem) <= _SECOND_OPINION:
        ways.append(not method.textbook)
    answers: list[Answer] = []
    for textbook in ways:
        try:
            found = _attempt(task, deadline, start, textbook=textbook)
        except (Stalled, NoPortfolio, OutOfTime) as failure:
            if not answers and _is_final(failure, task, textbook=textbook):
                raise
            continue
        if problem.allows(found.point):
            answers.append(found)
            if found.status != "unproven":
                break
    return min(answers, key=lambda answer: answer.gap) if answers else _last_resort(task, deadline)


def _attempt(task: Task, deadline: float, start: Floats | None, *, textbook: bool) -> Answer:
    if textbook:
        return solve_textbook(task, deadline, start)
    if task.problem.region.needs_integers:
        return solve_integer(task.problem, deadline, start, task.method.effort)
    return solve_continuous(task.problem, deadline, start)


def _is_final(failure: Exception, task: Task, *, textbook: bool) -> bool:
    """A method's word that there is no portfolio is checked, where the limits alone can tell."""
    if isinstance(failure, NoPortfolio):
        problem = task.problem
        ceiling = isinstance(problem.measure, Quadratic) and problem.measure.max_cvar is not None
        return bool(isinstance(failure, NoGain) or task.customise or ceiling) or is_empty(problem.region)
    return isinstance(failure, OutOfTime) and textbook and bool(task.method.textbook or task.customise)


def _last_resort(task: Task, deadline: float) -> Answer:
    """As near to equal weights as the limits allow."""
    problem, region = task.problem, task.problem.region
    if task.customise:
        raise Stalled
    weights = mended(region, np.full(region.size, region.budget / region.size))
    if not region.allows(weights):
        found = (
            some_integer_portfolio(region, weights)
            if region.needs_integers
            else some_continuous_portfolio(region)
        )
        weights = mended(region, found)
    if not problem.allows(point := problem.at(weights)):
        raise Stalled
    return problem.judge(point, np.inf, "time_limit" if time.monotonic() > deadline else "unproven")


def _least_cvar(task: Task, deadline: float) -> Answer:
    method = replace(task.method, export=None)
    safest = replace(task, problem=least_cvar(task.problem), method=method)
    return _answer(safest.maximising(lambda model: model.safety), deadline)


@contextmanager
def _explaining(task: Task) -> Iterator[None]:
    try:
        yield
    except NoGain:
        if is_empty(task.problem.region):
            raise explain(task.problem.region) from None
        raise InfeasibleError(
            f"No portfolio within the limits has a mean above {_hurdle_in_words(task.problem)}, "
            "so the ratio has no best value. Use a model that is no ratio, or a longer window."
        ) from None
    except (NoPortfolio, Stalled):
        raise _conflict(task) from None


def _hurdle_in_words(problem: Problem) -> str:
    if not problem.hurdle:
        return "0"
    budget = problem.region.budget
    if budget == 1:
        return f"the risk-free rate, {problem.hurdle:.4g}"
    return f"{problem.hurdle:.4g}, the hurdle that the risk-free rate sets for --budget {budget:g}"


def _conflict(task: Task) -> BacktestError:
    problem, plain = task.problem, replace(task, method=replace(task.method, export=None))

    def empty_when_customised(region: Region) -> bool:
        try:
            _answer(plain.changed(region=region), _deadline(task))
        except (NoPortfolio, InfeasibleError, Stalled):
            return True
        return False

    if is_empty(problem.region):
        return explain(problem.region)
    if isinstance(problem.measure, Quadratic) and (ceiling := problem.measure.max_cvar) is not None:
        with suppress(NoPortfolio, Stalled):
            lowest = problem.cvar_loss(_least_cvar(task, _deadline(task)).point)
            if lowest > ceiling:
                return InfeasibleError(
                    f"max_cvar {ceiling:g} is below {lowest:.6g}, "
                    "the least CVaR loss within the limits. Raise it."
                )
    if task.customise:
        return explain(problem.region, empty_when_customised, beside="the plugin's own constraints")
    return InfeasibleError(
        "The limits leave so little room that no portfolio was found. Loosen them a little."
    )
