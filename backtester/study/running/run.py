"""Running plans: serially or on workers, from where they were interrupted, into their folders."""

import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from backtester.engine import Outcome
from backtester.errors import InputError, count
from backtester.files import REPORTS, Stamp, check_writable, new_folder_name
from backtester.optional import require_vectorbt
from backtester.record import SELECTED, Record
from backtester.results import Progress, files_of_run, save_run, silent
from backtester.settings import Output
from backtester.study.planning.plan import Plan
from backtester.study.planning.trials import Trial
from backtester.study.recording.assembly import assemble
from backtester.study.recording.savings import savings_of
from backtester.study.running.checkpoints import Checkpoints
from backtester.study.running.factors import factors_of
from backtester.study.running.quantiles import check_quantiles
from backtester.study.running.repeats import Repeats
from backtester.study.running.selection import check_selection, select
from backtester.study.running.timings import timings_table
from backtester.study.running.workers.dispatch import dispatch
from backtester.study.running.workers.job import Job
from backtester.warning import collecting


@dataclass(frozen=True)
class Finished:
    """`reused` counts the backtests taken over from an interrupted run.

    `causes` are those of serial failures.
    """

    record: Record
    folder: Path | None
    backtests: int
    reused: int
    causes: list[BaseException]


def run_plan(plan: Plan, *, save: bool, progress: Progress = silent, shielded: bool = False) -> Finished:
    """With `shielded`, users' plugin files run in a worker even for one job, so a crash ends only them."""
    out = out_folder(plan.output)
    run = Run(plan, out=out, resume_in=resume_folder(out) if save else None)
    run_backtests([run], progress, shielded=shielded)
    finished = run.finish(progress)
    if not finished.record.failures:  # otherwise they spare the others a second run once the fault is mended
        run.clear_checkpoints()
    return finished


class Run:
    """One plan on its way to a record. Without a folder to resume in, nothing is saved."""

    def __init__(self, plan: Plan, *, out: Path | None, resume_in: Path | None) -> None:
        if not plan.output.scheduler and any(trial.settings.execution == "orders" for trial in plan.trials):
            require_vectorbt()
        if plan.output.timings and not resume_in:
            raise InputError("--timings writes a file into the run's folder. Name one with --out DIR.")
        self.plan = plan
        self._out = out
        self._since = Stamp.of(out, "run.json") if out else None
        with collecting() as self._raised:
            plan.rates.check_cover(plan.period.first_trade, plan.period.end)
            if plan.settings.select:
                check_selection(plan)
            check_quantiles(plan)
            self._factors = factors_of(plan)
            self._savings = savings_of(plan)
            self._repeats = Repeats(plan)
        self.trials = [*plan.trials, *self._repeats.trials]
        self.causes: list[BaseException] = []
        self._outcomes: dict[str, Outcome] = {}
        self._checkpoints = None
        if resume_in:
            check_writable(out or REPORTS / "new", files_of_run(plan.settings, self._savings, plan.output))
            self._checkpoints = Checkpoints(resume_in, plan)
            for trial in self.trials:
                if kept := self._checkpoints.read(trial):
                    self._outcomes[trial.key] = kept
        self._resumed = set(self._outcomes)

    @property
    def waiting(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.key not in self._outcomes]

    def take(self, trial: Trial, outcome: Outcome) -> None:
        self._outcomes[trial.key] = outcome
        if self._checkpoints:
            self._checkpoints.write(trial, outcome)

    def finish(self, progress: Progress) -> Finished:
        """Raises if every strategy failed."""
        progress("Auditing the prices and summing up", 0.0)
        record, out = self._record(), self._out
        if self._checkpoints:
            out = out or new_folder_name(record.info.title, self.plan.market.name)
            save_run(record, out, self.plan.output, progress, self._since, self._timings())
        return Finished(
            record=record,
            folder=out,
            backtests=len(self.trials),
            reused=len(self._resumed),
            causes=self.causes,
        )

    def clear_checkpoints(self) -> None:
        if self._checkpoints:
            self._checkpoints.clear(self.trials)

    def _timings(self) -> pd.DataFrame | None:
        if not self.plan.output.timings:
            return None
        return timings_table(self.trials, self._outcomes, self._resumed, self.plan.history.dates)

    def _record(self) -> Record:
        plan, outcomes = self.plan, self._outcomes
        errors = [error for trial in plan.trials if (error := outcomes[trial.label].error)]
        if len(errors) == len(plan.trials):
            kind = outcomes[plan.trials[0].label].error_kind
            raise kind("\n".join(errors[:10])) from next(iter(self.causes), None)
        reported = list(plan.trials)
        with collecting() as raised_later:
            if plan.settings.select:
                selected, outcomes[SELECTED] = select(plan, outcomes)
                reported.append(selected)
        earlier = [*plan.warnings, *self._raised, *raised_later]
        return assemble(
            plan,
            reported,
            outcomes,
            repeats=self._repeats,
            factors=self._factors,
            savings=self._savings,
            earlier=earlier,
        )


def run_backtests(runs: Sequence[Run], progress: Progress, *, shielded: bool) -> None:
    """Gives each run the outcomes that it lacks. All share the workers."""
    jobs = [
        Job(market=number, trial=trial, period=run.plan.period)
        for number, run in enumerate(runs)
        for trial in run.waiting
    ]
    total = sum(len(run.trials) for run in runs)
    done = total - len(jobs)

    def under_way(share: float) -> None:
        progress(f"Running {count(total, 'backtest')}", (done + share) / total)

    def note_cause(job: Job, error: BaseException) -> None:
        runs[job.market].causes.append(error)

    under_way(0.0)
    plans = [run.plan for run in runs]
    with closing(dispatch(plans, jobs, under_way, note_cause, shielded=shielded)) as finished:
        for job, outcome in finished:
            runs[job.market].take(job.trial, outcome)
            done += 1
            under_way(0.0)


def out_folder(output: Output) -> Path | None:
    return None if output.out is None else Path(output.out).expanduser()


def resume_folder(out: Path | None) -> Path:
    """Beside the run's folder, which must not appear before it is whole."""
    if out is None:
        return REPORTS / ".resume"
    beside = out.resolve().parent / ".resume"
    return out / ".resume" if out.exists() and not os.access(beside.parent, os.W_OK) else beside
