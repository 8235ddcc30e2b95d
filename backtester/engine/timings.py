"""How long each solve takes. It is kept apart from the results, as no two runs take the same time."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import NamedTuple

from backtester.engine.mandate import Mandate, Question
from backtester.errors import InfeasibleError
from backtester.solver import Solution, Task

# It gives no task for a solve that it remembered.
Solve = Callable[[Mandate, Question], tuple[Solution, Task | None]]


class Timing(NamedTuple):
    """`row` is the decision's. A remembered solve has no times, as nothing was solved."""

    row: int
    assets: int
    scenarios: int
    status: str
    seconds: float | None = None
    cpu_seconds: float | None = None


@dataclass
class _Log:
    row: int = 0
    timings: list[Timing] = field(default_factory=list)


_log: ContextVar[_Log | None] = ContextVar("timings", default=None)


@contextmanager
def timing_solves() -> Iterator[list[Timing]]:
    log = _Log()
    token = _log.set(log)
    try:
        yield log.timings
    finally:
        _log.reset(token)


def date_next_solves(row: int) -> None:
    if log := _log.get():
        log.row = row


def timed(solve: Solve) -> Solve:
    @wraps(solve)
    def with_clocks(mandate: Mandate, question: Question) -> tuple[Solution, Task | None]:
        log = _log.get()
        if log is None:
            return solve(mandate, question)
        started, cpu_started = time.perf_counter(), time.process_time()

        def note(status: str, *, remembered: bool) -> None:
            seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
            scenarios, assets = _size(mandate, question)
            timing = Timing(row=log.row, assets=assets, scenarios=scenarios, status=status)
            if not remembered:
                timing = timing._replace(seconds=seconds, cpu_seconds=cpu_seconds)
            log.timings.append(timing)

        try:
            solution, task = solve(mandate, question)
        except InfeasibleError:
            note("infeasible", remembered=False)
            raise
        note(solution.status, remembered=task is None)
        return solution, task

    return with_clocks


def _size(mandate: Mandate, question: Question) -> tuple[int, int]:
    """The scenarios and the assets. Means and a covariance matrix are no scenarios."""
    rows, assets = question.inputs.returns.shape
    if not question.inputs.scenarios.has_rows:
        return 0, assets
    if mandate.limits.draws and not question.inputs.made_up:
        return mandate.limits.draws.draws, assets
    return rows, assets
