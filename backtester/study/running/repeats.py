"""Repeating each backtest with its schedule shifted, or on halves of the assets."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from backtester.analysis import ONGOING, performance, summarise
from backtester.arrays import Floats
from backtester.engine import Outcome, control_of
from backtester.errors import InputError, count, listing
from backtester.record import COLUMNS, INDEX, REPEATS, no_repeats
from backtester.study.planning.plan import Plan
from backtester.study.planning.sweeps import check_repeats
from backtester.study.planning.trials import Repeat, Trial
from backtester.warning import warn


class Repeats:
    """`trials` are the backtests to add. The offset 0 is the backtest itself, and is not run again."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._offsets = self._planned_offsets() if plan.settings.offsets else {}
        chosen = (
            [trial for trial in plan.trials if not trial.plugin.allocation] if plan.settings.subsets else []
        )
        check_repeats(sum(map(len, self._offsets.values())) + len(chosen) * (plan.settings.subsets or 0))
        self.trials = [
            replace(trial, repeat=Repeat("offset", offset))
            for trial in plan.trials
            for offset in self._offsets.get(trial.label, [])[1:]
        ]
        if plan.settings.subsets:
            self._warn_of_left_out(
                "--subsets", [trial.label for trial in chosen], "given weights name their own assets"
            )
            self.trials += [replace(trial, repeat=half) for half in self._halves() for trial in chosen]

    def table(self, name: str, outcomes: Mapping[str, Outcome], index: Floats) -> pd.DataFrame:
        """A row of statistics for each repeat. `index` has the index's returns over the whole run."""
        plan, kind = self._plan, REPEATS[name]
        repeats = [trial for trial in self.trials if trial.repeat and trial.repeat.kind == kind]
        repeats += [trial for trial in plan.trials if kind == "offset" and trial.label in self._offsets]
        skipped = max((own[-1] for own in self._offsets.values()), default=0) if kind == "offset" else 0
        order = {trial.label: place for place, trial in enumerate(plan.trials)}
        repeats.sort(key=lambda trial: (order[trial.label], trial.repeat.number if trial.repeat else 0))
        done = [trial for trial in repeats if not (outcomes[trial.label].error or outcomes[trial.key].error)]
        return self._statistics(kind, done, outcomes, index[skipped:]) if done else no_repeats(name)

    def warn_of_failures(self, outcomes: Mapping[str, Outcome]) -> None:
        trials = [trial for trial in self.trials if not outcomes[trial.label].error]
        if errors := [error for trial in trials if (error := outcomes[trial.key].error)]:
            warn(
                "failed-repeats",
                f"{count(len(errors), 'repeat')} failed, and the spread leaves them out. First, {errors[0]}",
            )
        stuck = [
            trial.key
            for trial in trials
            if any(own[1] in ("held", "cash") for own in outcomes[trial.key].windows)
        ]
        if stuck:
            warn(
                "infeasible",
                f"In these repeats some window had no portfolio within the limits: {listing(stuck, 3)}.",
            )

    def _statistics(
        self, kind: str, trials: list[Trial], outcomes: Mapping[str, Outcome], index: Floats
    ) -> pd.DataFrame:
        plan, rows = self._plan, slice(-len(index), None)
        first = plan.period.end - len(index)
        calendar = plan.history.calendar.between(first, plan.period.end)
        risk_free, own = (
            calendar.per_period(plan.settings.risk_free),
            {t.key: outcomes[t.key] for t in trials},
        )
        returns = pd.DataFrame(
            {key: _last(done.returns, len(index)) for key, done in own.items()} | {INDEX: index}
        )
        windows = pd.DataFrame(
            [(key, *window) for key, done in own.items() for window in done.windows],
            columns=["strategy", *COLUMNS["windows"]],
        )
        table = summarise(
            returns,
            windows[windows["trade_date"] >= first],
            calendar,
            {trial.key: trial.settings.min_return or 0.0 for trial in trials} | {INDEX: 0.0},
            risk_free,
            {key: np.asarray(done.sides)[rows] for key, done in own.items()},
        ).drop(INDEX)
        controls = [
            performance(_last(self._control(trial, own[trial.key]), len(index)), calendar, risk_free)
            for trial in trials
        ]
        leading: dict[str, Any] = {
            "strategy": pd.array([trial.label for trial in trials], dtype="str"),
            kind: [trial.repeat.number if trial.repeat else 0 for trial in trials],
        }
        last: dict[str, Any] = {
            f"control_{name}": [own[name] for own in controls] for name in ("annual_return", "sharpe")
        }
        if kind == "subset":
            last["assets"] = [
                ", ".join(plan.history.assets[list(t.repeat.assets)]) for t in trials if t.repeat
            ]
        # Newer columns go at the end of a stored table.
        table = table.reset_index(drop=True)
        older, newer = table.drop(columns=list(ONGOING)), table[list(ONGOING)]
        return pd.concat([pd.DataFrame(leading), older, pd.DataFrame(last), newer], axis=1)

    def _control(self, trial: Trial, outcome: Outcome) -> Floats:
        if trial.repeat:
            return np.asarray(outcome.control)
        return control_of(self._plan.history, trial.settings, outcome, self._plan.period)

    def _planned_offsets(self) -> dict[str, list[int]]:
        by_timetable = self._plan.offsets
        pairs = zip(self._plan.trials, self._plan.timetables, strict=True)
        found = {trial.label: by_timetable[own] for trial, own in pairs if by_timetable[own]}
        self._warn_of_left_out("--offsets", list(found), "a table or a single trade has no schedule to shift")
        return found

    def _halves(self) -> Iterator[Repeat]:
        """The same for every strategy. The first halves do not depend on how many are asked for."""
        assets, settings = self._plan.history.assets, self._plan.settings
        if len(assets) < 2:
            raise InputError("--subsets needs at least two assets. Leave it out.")
        by_name = np.argsort(assets.to_numpy(dtype=str))
        for number in range(1, (settings.subsets or 0) + 1):
            drawn = np.random.default_rng([settings.seed, number]).permutation(by_name)
            yield Repeat("subset", number, tuple(sorted(drawn[: (len(assets) + 1) // 2].tolist())))

    def _warn_of_left_out(self, flag: str, included: list[str], reason: str) -> None:
        if not included:
            raise InputError(f"{flag} cannot apply to any strategy here: {reason}. Leave it out.")
        known = set(included)
        if others := [trial.label for trial in self._plan.trials if trial.label not in known]:
            warn("no-effect", f"{flag} leaves out {listing(others)}: {reason}.")


def _last(returns: ArrayLike, rows: int) -> Floats:
    """Ruin before these rows is ruin in them, and not a return of 0."""
    whole = np.asarray(returns, dtype=np.float64)
    return np.append(-1.0, np.zeros(rows - 1)) if (whole[:-rows] <= -1).any() else whole[-rows:]
