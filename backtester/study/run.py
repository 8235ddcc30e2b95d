"""Running a plan: serially or on workers, from where it was interrupted, into its folder."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from backtester.engine.outcome import Outcome
from backtester.errors import BacktestError, InputError, StrategyError, count
from backtester.files.folders import REPORTS, check_writable, new_folder_name
from backtester.record import Record
from backtester.runs.saving import RUN_FILES, Progress, save_run, silent
from backtester.study.checkpoints import Checkpoints
from backtester.study.plan import Plan, Trial
from backtester.study.results import assemble
from backtester.study.workers.one_backtest import failure, run_trial


@dataclass(frozen=True)
class Finished:
    """`reused` counts the backtests taken over from an interrupted run.

    `causes` are those of serial failures.
    """

    record: Record
    folder: Path | None
    reused: int
    causes: list[BaseException]


def run_plan(plan: Plan, *, save: bool, progress: Progress = silent) -> Finished:
    out = None if plan.output.out is None else Path(plan.output.out).expanduser()
    period, checkpoints = plan.period, None
    if save:
        check_writable(out or REPORTS / "new", RUN_FILES)
        checkpoints = Checkpoints(_resume_folder(out), plan)
    outcomes = {
        trial.label: kept for trial in plan.trials if checkpoints and (kept := checkpoints.read(trial))
    }
    reused, history, causes = len(outcomes), plan.history, list[BaseException]()
    done = float(reused)

    def advance(share: float) -> None:
        nonlocal done
        done += share
        progress(f"Running {count(len(plan.trials), 'backtest')}", done / len(plan.trials))

    def serially(trials: list[Trial]) -> Iterator[tuple[Trial, Outcome]]:
        for trial in trials:
            try:
                outcome = run_trial(history, trial, period, advance)
            except (Exception, SystemExit) as error:
                causes.append(error)
                outcome = failure(trial, error)
            yield trial, outcome

    waiting = [trial for trial in plan.trials if trial.label not in outcomes]
    advance(0.0)
    for trial, outcome in _on_workers(plan, waiting) or serially(waiting):
        outcomes[trial.label] = outcome
        if checkpoints:
            checkpoints.write(trial, outcome)
        advance(len(outcomes) - done)

    errors = [error for trial in plan.trials if (error := outcomes[trial.label].error)]
    if len(errors) == len(plan.trials):
        cause = causes[0] if causes else None
        raise _kind_of_failure(cause, plan.trials[0])("\n".join(errors[:10])) from cause
    record = assemble(plan, outcomes)
    if checkpoints:
        out = out or new_folder_name(record.info.title, plan.market.name)
        save_run(record, out, plan.output, progress)
        if not errors:  # otherwise they spare the others a second run once the fault is mended
            checkpoints.clear()
    return Finished(record, out, reused, causes)


def _kind_of_failure(cause: BaseException | None, trial: Trial) -> type[BacktestError]:
    """What the engine or a built-in refuses is the user's input, not a fault of the strategy."""
    if isinstance(cause, InputError) or (
        cause and trial.plugin.is_built_in and isinstance(cause.__cause__, InputError)
    ):
        return InputError
    return BacktestError if type(cause) is BacktestError else StrategyError


def _resume_folder(out: Path | None) -> Path:
    """Beside the run's folder, which must not appear before it is whole."""
    if out is None:
        return REPORTS / ".resume"
    beside = out.resolve().parent / ".resume"
    return out / ".resume" if out.exists() and not os.access(beside.parent, os.W_OK) else beside


def _on_workers(plan: Plan, trials: list[Trial]) -> Iterator[tuple[Trial, Outcome]] | None:
    if plan.output.scheduler and trials:
        from backtester.study.workers.cluster import on_cluster

        return on_cluster(plan.market, trials, plan.period, plan.output.scheduler)
    if plan.output.jobs > 1 and len(trials) > 1:
        from backtester.study.workers.processes import on_processes

        return on_processes(plan.market, trials, plan.period, plan.output.jobs)
    return None
