"""One study on several markets. Each gets an ordinary run, and one that fails does not lose the others."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from backtester.errors import BacktestError, InputError, count
from backtester.files import Stamp, check_writable, new_folder_name
from backtester.record import MarketRuns
from backtester.results import MARKETS_FILE, SUMMARY_FILES, Progress, folder_names, save_summary, silent
from backtester.settings import Output
from backtester.study.config import Request
from backtester.study.market_labels import market_labels, refuse_shared_settings
from backtester.study.planning.plan import make_plan
from backtester.study.running.run import Finished, Run, out_folder, resume_folder, run_backtests


def settings_by_market(config: Request, given: object) -> dict[str, dict[str, Any]]:
    """By label, what each market sets over the config: its data at least. With none given, the config's."""
    if given is None:
        given = {label: label for label in config.markets}
    elif isinstance(given, list | tuple) and all(isinstance(data, str | os.PathLike) for data in given):
        sources = [os.fspath(data) for data in given]
        labels = market_labels(sources, [config.market_named(data) or "" for data in sources])
        given = dict(zip(labels, sources, strict=True))
    if not (isinstance(given, Mapping) and given):
        raise InputError(
            'Give the markets by label, as in {"us": prices, "uk": "ftse100"}, or list their names or paths.'
        )
    markets = {}
    for label, data in given.items():
        own = dict(data) if isinstance(data, Mapping) else {"data": data}
        if not (isinstance(label, str) and label.strip()):
            raise InputError(f"A market cannot be labelled {label!r}. Give each a name, as text.")
        if own.get("data") is None:
            raise InputError(f'{label} has no data. With settings, write {{"data": prices, "window": "5y"}}.')
        refuse_shared_settings(own, label)
        markets[label] = own
    return markets


class MarketStudy:
    """Making it plans each market. That, and `run`, raise only if every market has failed.

    `errors` and `causes` have the text and the exception of each market that has failed so far.
    """

    def __init__(self, requests: Mapping[str, Request], *, save: bool) -> None:
        first = next(iter(requests.values()))
        self.output, _ = Output.taken_from(first.settings)
        self._title = (self.output.title or "").strip() or first.title
        self._description = first.description
        self._folders = folder_names(requests)
        self.errors: dict[str, str] = {}
        self.causes: list[BaseException] = []
        self.finished: dict[str, Finished] = {}

        self.folder: Path | None = None
        resume_in = None
        if save:
            out = out_folder(self.output)
            self.folder = out or new_folder_name(self._title or "study", count(len(requests), "market"))
            check_writable(self.folder, SUMMARY_FILES)
            resume_in = resume_folder(out)
        self._since = Stamp.of(self.folder, MARKETS_FILE) if self.folder else None

        self.runs: dict[str, Run] = {}
        for label, request in requests.items():
            own_folder = self.folder / self._folders[label] if self.folder else None
            with self._surviving(label):
                self.runs[label] = Run(make_plan(request), out=own_folder, resume_in=resume_in)
        self._raise_if_all_failed()

    def run(self, progress: Progress = silent, *, shielded: bool = False) -> MarketRuns:
        run_backtests(list(self.runs.values()), progress, shielded=shielded)
        for label, run in self.runs.items():
            with self._surviving(label):
                self.finished[label] = run.finish(_with_label(progress, label))
        self._raise_if_all_failed()

        runs = MarketRuns(
            title=self._title,
            description=self._description,
            records={label: own.record for label, own in self.finished.items()},
            errors={label: self.errors[label] for label in self._folders if label in self.errors},
            folders=self._folders,
        )
        if self.folder:
            progress("Comparing the markets", 0.0)
            save_summary(runs, self.folder, self.output, self._since)
        if not runs.failures:  # otherwise they spare the others a second run once the fault is mended
            for run in self.runs.values():
                run.clear_checkpoints()
        return runs

    @contextmanager
    def _surviving(self, label: str) -> Iterator[None]:
        """Any error at all, as a lack of memory or a fault of ours need not touch the next market."""
        try:
            yield
        except Exception as error:
            is_explained = isinstance(error, BacktestError)
            self.errors[label] = str(error) if is_explained else f"{type(error).__name__}: {error}"
            self.causes.append(error)

    def _raise_if_all_failed(self) -> None:
        """An error that all markets have, such as an unknown strategy, is told once."""
        if len(self.errors) < len(self._folders):
            return
        if len(set(self.errors.values())) == 1:
            raise self.causes[0]
        kind = InputError if all(isinstance(cause, InputError) for cause in self.causes) else BacktestError
        raise kind("\n".join(f"{label}: {text}" for label, text in self.errors.items())) from self.causes[0]


def _with_label(progress: Progress, label: str) -> Progress:
    return lambda task, done: progress(f"{label}: {task}", done)
