"""Choosing where each backtest runs."""

from collections.abc import Callable, Generator, Sequence

from backtester.engine import Outcome
from backtester.study.planning.plan import Plan
from backtester.study.planning.trials import Trial
from backtester.study.running.workers.job import Job
from backtester.study.running.workers.one_backtest import failure, run_trial


def dispatch(
    plans: Sequence[Plan],
    jobs: list[Job],
    under_way: Callable[[float], None],
    note_cause: Callable[[Job, BaseException], None],
    *,
    shielded: bool,
) -> Generator[tuple[Job, Outcome], None, None]:
    """The outcomes as they finish. `note_cause` is told the exceptions of those that fail in this process."""
    if not jobs:
        return
    markets = [plan.market for plan in plans]
    output = plans[0].output
    if output.scheduler:
        from backtester.study.running.workers.cluster import on_cluster

        yield from on_cluster(markets, jobs, output.scheduler)
        return
    apart = []
    for job in jobs:
        if (output.jobs > 1 and len(jobs) > 1) or (shielded and _needs_a_shield(job.trial)):
            apart.append(job)
            continue
        try:
            outcome = run_trial(plans[job.market].history, job.trial, job.period, _summing(under_way))
        except (Exception, SystemExit) as error:
            note_cause(job, error)
            outcome = failure(job.trial, error)
        yield job, outcome
    if apart:
        from backtester.study.running.workers.processes import on_processes

        yield from on_processes(markets, apart, output.jobs, under_way)


def _needs_a_shield(trial: Trial) -> bool:
    """A debugger needs this process's terminal."""
    texts = trial.plugin.texts.values()
    return bool(texts) and not any(word in text for text in texts for word in ("breakpoint()", "set_trace()"))


def _summing(under_way: Callable[[float], None]) -> Callable[[float], None]:
    done = 0.0

    def tick(share: float) -> None:
        nonlocal done
        done += share
        under_way(done)

    return tick
