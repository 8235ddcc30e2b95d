"""Choosing where each backtest runs."""

from collections.abc import Callable, Generator

from backtester.engine import Outcome
from backtester.study.planning.plan import Plan
from backtester.study.planning.trials import Trial
from backtester.study.running.workers.one_backtest import failure, run_trial


def dispatch(
    plan: Plan,
    trials: list[Trial],
    under_way: Callable[[float], None],
    causes: list[BaseException],
    *,
    shielded: bool,
) -> Generator[tuple[Trial, Outcome], None, None]:
    """The outcomes as they finish. `causes` gains the exceptions of those that fail in this process."""
    period, output = plan.period, plan.output
    if output.scheduler and trials:
        from backtester.study.running.workers.cluster import on_cluster

        yield from on_cluster(plan.market, trials, period, output.scheduler)
        return
    apart = []
    for trial in trials:
        if (output.jobs > 1 and len(trials) > 1) or (shielded and _needs_a_shield(trial)):
            apart.append(trial)
            continue
        try:
            outcome = run_trial(plan.history, trial, period, _summing(under_way))
        except (Exception, SystemExit) as error:
            causes.append(error)
            outcome = failure(trial, error)
        yield trial, outcome
    if apart:
        from backtester.study.running.workers.processes import on_processes

        yield from on_processes(plan.market, apart, period, output.jobs, under_way)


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
