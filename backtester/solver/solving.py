"""Choosing the method for a task, trying another if it fails, and explaining why there is no portfolio."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.errors import BacktestError, InfeasibleError, InputError
from backtester.solver.conic.parity import equal_risk
from backtester.solver.continuous import least_cvar, solve_continuous, some_continuous_portfolio
from backtester.solver.failures import NoGain, NoPortfolio, OutOfTime, Stalled
from backtester.solver.integer.search import solve_integer, some_integer_portfolio
from backtester.solver.limits.conflicts import explain, is_empty
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Rule
from backtester.solver.limits.vertices import repaired
from backtester.solver.measures.safeties import Drawdown, Parity, Quadratic
from backtester.solver.problem import NEGLIGIBLE, Answer, Problem, unproven_status
from backtester.solver.solution import Solution, describe
from backtester.solver.task import Task
from backtester.solver.textbook.model import UNNAMED
from backtester.solver.textbook.route import export, own_constraints, scaled_within_customised, solve_textbook
from backtester.solver.textbook.runner import INTEGER_SECONDS
from backtester.solver.textbook.size import coefficients

# A textbook model up to this size takes seconds at most, so it can stand in for a method that failed.
_MOST_FALLBACK_COEFFICIENTS = 500_000

# A way to solve a task by a deadline, from an allowed portfolio if one is known.
_Route = Callable[[Task, float, Floats | None], Answer]


def solve(task: Task) -> Solution:
    """The best portfolio with its proof. Raises InfeasibleError, with the reason, if there is none."""
    _refuse_vanishing_ratio(task.problem)
    measure = task.problem.measure
    if isinstance(measure, Quadratic) and measure.position is not None:
        return next(solve_positions(task, [measure.position]))
    task = _with_equal_rows_merged(task)
    with _explaining_failure(task):
        return _solution(task, _answer(task, _deadline(task)))


def solve_positions(task: Task, positions: Sequence[float]) -> Iterator[Solution]:
    """A variance model under ceilings from the least CVaR (0) to the CVaR that it has without one (1)."""
    measure = task.problem.quadratic
    task = _with_equal_rows_merged(task.changed(measure=replace(measure, position=None)))
    deadline = _deadline(task)
    problem = task.problem
    with _explaining_failure(task):
        now = time.monotonic()  # each of the three solves gets its share of the time
        loosest = _answer(_without_export(task), now + (deadline - now) / 3)
        safest = _least_cvar(task, now + (deadline - now) * 2 / 3)
        highest = problem.cvar_loss(loosest.point)
        lowest = min(problem.cvar_loss(safest.point), highest)
        for position in positions:
            ceiling = lowest + max(position * (highest - lowest), problem.risk_slack(safest.point.weights))
            capped = task.changed(measure=replace(measure, position=None, max_cvar=ceiling))
            if ceiling < highest - NEGLIGIBLE * problem.scenarios.scale or task.method.export:
                answer = _answer(capped, deadline, start=safest.point.weights)
            else:
                answer = loosest
            # The ceiling is only as sure as the two ends.
            status = _first_doubt(answer, loosest, safest)
            yield _solution(capped, replace(answer, status=status))
            deadline = _deadline(task)


def _refuse_vanishing_ratio(problem: Problem) -> None:
    region = problem.region
    if problem.hurdle != 0 or not region.has_impact or region.held.any() or region.sunk:
        return
    if region.allows(np.zeros(region.size)):
        raise InputError(
            "With --budget 0, the smaller a portfolio the less its --impact, so a ratio has no best value. "
            "Set --min-return above 0, or use a model that is no ratio, such as mean_variance."
        )


def _first_doubt(*answers: Answer) -> str:
    """The first status that is not "optimal", if there is one."""
    for answer in answers:
        if answer.status != "optimal":
            return answer.status
    return "optimal"


def _without_export(task: Task) -> Task:
    return replace(task, method=replace(task.method, export=None))


def _with_equal_rows_merged(task: Task) -> Task:
    """Equal scenarios as one, where the rows' order and number mean nothing else."""
    problem = task.problem
    method = task.method
    as_written = method.textbook or method.export or task.customise or problem.region.needs_integers
    if as_written or isinstance(problem.measure, Drawdown):
        return task
    return task.changed(scenarios=problem.scenarios.merged())


def _deadline(task: Task) -> float:
    usual = INTEGER_SECONDS if task.problem.region.needs_integers else np.inf
    return time.monotonic() + (task.method.time_limit or usual)


def _solution(task: Task, answer: Answer) -> Solution:
    problem = task.problem
    if task.customise:
        point = scaled_within_customised(task, answer.point, _deadline(task))
    else:
        point = problem.scaled_to_limits(answer.point)
    solution = describe(
        weights=point.weights,
        assets=task.assets,
        outcomes=point.outcomes,
        scenarios=problem.scenarios,
        covariance=task.covariance,
        status=answer.status,
        beta=problem.measure.beta,
        objective=point.objective,
        gap=answer.gap,
    )
    return replace(solution, variables=dict(point.variables))


def _answer(task: Task, deadline: float, start: Floats | None = None) -> Answer:
    """By the chosen method; if that fails, by the other; if both do, any portfolio within the limits."""
    problem = task.problem
    method = task.method
    if method.export:
        export(task, method.export)
    if isinstance(problem.measure, Parity):
        return equal_risk(problem, deadline)
    answers: list[Answer] = []
    for route in _routes(task):
        try:
            found = route(task, deadline, start)
        except (Stalled, NoPortfolio, OutOfTime) as failure:
            if not answers and _is_final(failure, task, route):
                raise
            continue
        if problem.allows(found.point):
            answers.append(found)
            if found.status != "unproven":
                break
    if not answers:
        return _last_resort(task, deadline)
    return min(answers, key=lambda answer: answer.gap)


def _routes(task: Task) -> list[_Route]:
    """The chosen method, and then the other if it can stand in."""
    if task.customise:
        return [solve_textbook]
    routes: list[_Route] = [_solve_fast, solve_textbook]
    if task.method.textbook:
        routes.reverse()
    if task.problem.region.needs_integers or coefficients(task.problem) > _MOST_FALLBACK_COEFFICIENTS:
        return routes[:1]
    return routes


def _solve_fast(task: Task, deadline: float, start: Floats | None) -> Answer:
    if task.problem.region.needs_integers:
        return solve_integer(task.problem, deadline, start, task.method.effort)
    return solve_continuous(task.problem, deadline, start)


def _is_final(failure: Exception, task: Task, route: _Route) -> bool:
    """A method's word that there is no portfolio is checked, where the limits alone can tell."""
    if isinstance(failure, NoGain):
        return True
    if isinstance(failure, NoPortfolio):
        limits_can_tell = not task.customise and task.problem.max_cvar is None
        return not limits_can_tell or is_empty(task.problem.region)
    asked_for_textbook = task.method.textbook or task.customise is not None
    return isinstance(failure, OutOfTime) and route is solve_textbook and asked_for_textbook


def _last_resort(task: Task, deadline: float) -> Answer:
    """As near to equal weights as the limits allow."""
    problem = task.problem
    region = task.problem.region
    if task.customise:
        raise Stalled
    weights = repaired(region, np.full(region.size, region.budget / region.size))
    if not region.allows(weights):
        if region.needs_integers:
            found = some_integer_portfolio(region, weights)
        else:
            found = some_continuous_portfolio(region)
        weights = repaired(region, found)
    point = problem.at(weights)
    if not problem.allows(point):
        raise Stalled
    return problem.judge(point, np.inf, unproven_status(deadline))


def _least_cvar(task: Task, deadline: float) -> Answer:
    safest = replace(_without_export(task), problem=least_cvar(task.problem))
    return _answer(safest.maximising(lambda model: model.safety), deadline)


@contextmanager
def _explaining_failure(task: Task) -> Iterator[None]:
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
    problem = task.problem
    if is_empty(problem.region):
        return explain(problem.region)
    ceiling = problem.max_cvar
    if ceiling is not None:
        with suppress(NoPortfolio, Stalled):
            lowest = problem.cvar_loss(_least_cvar(task, _deadline(task)).point)
            if lowest > ceiling:
                return InfeasibleError(
                    f"max_cvar {ceiling:g} is below {lowest:.6g}, "
                    "the least CVaR loss within the limits. Raise it."
                )
    if task.customise:
        return _customised_conflict(task)
    return InfeasibleError(
        "The limits leave so little room that no portfolio was found. Loosen them a little."
    )


def _customised_conflict(task: Task) -> BacktestError:
    """The plugin's constraints join the search as rules that have a name alone."""
    names = own_constraints(task)

    def empty(region: Region) -> bool:
        left_out = frozenset(names) - {rule.name for rule in region.rules}
        trial = replace(_without_export(task).changed(region=region), left_out=left_out)
        try:
            _answer(trial, _deadline(task))
        except NoGain:
            return False
        except (NoPortfolio, InfeasibleError, Stalled):
            return True
        except InputError:  # without those constraints the objective has no maximum
            return False
        return False

    return explain(task.problem.region.adding(*map(Rule, names)), empty, otherwise=UNNAMED)
