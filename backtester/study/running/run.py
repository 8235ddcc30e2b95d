"""Running a plan: serially or on workers, from where it was interrupted, into its folder."""

import os
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from backtester.errors import count
from backtester.files import REPORTS, Stamp, check_writable, new_folder_name
from backtester.optional import require_vectorbt
from backtester.record import SELECTED, Record
from backtester.results import RUN_FILES, Progress, save_run, silent
from backtester.study.planning.plan import Plan
from backtester.study.recording.assembly import assemble
from backtester.study.running.checkpoints import Checkpoints
from backtester.study.running.factors import factors_of
from backtester.study.running.quantiles import check_quantiles
from backtester.study.running.repeats import Repeats
from backtester.study.running.selection import check_selection, select
from backtester.study.running.workers.dispatch import dispatch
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
    if not plan.output.scheduler and any(trial.settings.execution == "orders" for trial in plan.trials):
        require_vectorbt()
    out = None if plan.output.out is None else Path(plan.output.out).expanduser()
    since = Stamp.of(out, "run.json") if out else None
    with collecting() as raised:
        plan.rates.check_cover(plan.period.first_trade, plan.period.end)
        if plan.settings.select:
            check_selection(plan)
        check_quantiles(plan)
        factors = factors_of(plan)
        repeats = Repeats(plan)
    trials, checkpoints = [*plan.trials, *repeats.trials], None
    if save:
        check_writable(out or REPORTS / "new", RUN_FILES)
        checkpoints = Checkpoints(_resume_folder(out), plan)
    outcomes = {trial.key: kept for trial in trials if checkpoints and (kept := checkpoints.read(trial))}
    reused, causes = len(outcomes), list[BaseException]()

    def under_way(share: float) -> None:
        progress(f"Running {count(len(trials), 'backtest')}", (len(outcomes) + share) / len(trials))

    under_way(0.0)
    waiting = [trial for trial in trials if trial.key not in outcomes]
    with closing(dispatch(plan, waiting, under_way, causes, shielded=shielded)) as finished:
        for trial, outcome in finished:
            outcomes[trial.key] = outcome
            if checkpoints:
                checkpoints.write(trial, outcome)
            under_way(0.0)

    errors = [error for trial in plan.trials if (error := outcomes[trial.label].error)]
    if len(errors) == len(plan.trials):
        raise outcomes[plan.trials[0].label].error_kind("\n".join(errors[:10])) from next(iter(causes), None)
    reported = list(plan.trials)
    with collecting() as raised_later:
        if plan.settings.select:
            selected, outcomes[SELECTED] = select(plan, outcomes)
            reported.append(selected)
    earlier = [*plan.warnings, *raised, *raised_later]
    record = assemble(plan, reported, outcomes, repeats=repeats, factors=factors, earlier=earlier)
    if checkpoints:
        out = out or new_folder_name(record.info.title, plan.market.name)
        save_run(record, out, plan.output, progress, since)
        if not errors:  # otherwise they spare the others a second run once the fault is mended
            checkpoints.clear(trials)
    return Finished(record=record, folder=out, backtests=len(trials), reused=reused, causes=causes)


def _resume_folder(out: Path | None) -> Path:
    """Beside the run's folder, which must not appear before it is whole."""
    if out is None:
        return REPORTS / ".resume"
    beside = out.resolve().parent / ".resume"
    return out / ".resume" if out.exists() and not os.access(beside.parent, os.W_OK) else beside
