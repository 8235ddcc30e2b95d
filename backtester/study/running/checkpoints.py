"""Finished backtests, kept until their run is saved, so that an interrupted run can resume."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from backtester.engine import Outcome
from backtester.plugins import Registry, Spec
from backtester.record import rate_text
from backtester.study.planning.plan import Plan
from backtester.study.planning.trials import Trial
from backtester.study.recording.assembly import versions


class Checkpoints:
    """Each is named by a hash of all that its numbers depend on, so a stale one is never found."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self._folder, self._plan, self._registry = folder, plan, Registry()
        self._shared = [
            plan.market.sha256,
            plan.market.stated_periods,
            plan.settings.seed,
            repr(plan.settings.risk_free),
            [rate_text(rate) for rate in plan.rates.all],
            repr(plan.period),
            versions(),
        ]

    def read(self, trial: Trial) -> Outcome | None:
        path = self._path(trial)
        with suppress(OSError, ValueError, TypeError):  # absent or damaged: the work is done again
            if path and self._plan.output.resume:
                kept = Outcome(**json.loads(path.read_bytes()))
                if all(self._fingerprint(trial, head) == was for head, (_, was, _) in kept.called.items()):
                    return kept
        return None

    def _fingerprint(self, trial: Trial, head: str) -> str | None:
        """Of the plugin that a call by this spec would reach today."""
        return (trial.callees.get(head) or self._registry.find(Spec.parse(head))[0]).fingerprint

    def write(self, trial: Trial, outcome: Outcome) -> None:
        """It only saves time later, so a failure here must not end the run."""
        if (path := self._path(trial)) and outcome.error is None:
            plain = {name: value for name, value in vars(outcome).items() if not name.startswith("error")}
            unfinished = path.with_suffix(f".{os.getpid()}.part")
            with suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
                unfinished.write_text(json.dumps(plain, default=np.ndarray.tolist), encoding="utf-8")
                unfinished.replace(path)

    def clear(self, trials: list[Trial]) -> None:
        with suppress(OSError):  # another run's work may be there
            own = {path.stem for trial in trials if (path := self._path(trial))}
            for path in list(self._folder.iterdir()):  # with the parts that a killed run left
                if path.name.partition(".")[0] in own:
                    path.unlink(missing_ok=True)
            self._folder.rmdir()

    def _path(self, trial: Trial) -> Path | None:
        if trial.plugin.fingerprint is None:
            return None
        inputs = [
            *self._shared,
            trial.plugin.name,
            trial.plugin.fingerprint,
            repr(trial.parameters),
            trial.repeat,
            trial.settings.model_dump_json(),
        ]
        return self._folder / f"{hashlib.sha256(json.dumps(inputs).encode()).hexdigest()}.json"
