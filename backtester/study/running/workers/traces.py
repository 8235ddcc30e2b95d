"""What a worker leaves on disk as it runs a backtest: how far it is, and where it crashed."""

import faulthandler
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from backtester.engine import Tick
from backtester.plugins import place
from backtester.study.planning.trials import Trial

_SECONDS_BETWEEN_REPORTS = 0.2


@dataclass(frozen=True)
class Trace:
    path: Path

    @contextmanager
    def kept(self) -> Iterator[Tick]:
        """For the worker."""
        done, due, leave = 0.0, time.monotonic() + _SECONDS_BETWEEN_REPORTS, os._exit

        def tick(share: float) -> None:
            nonlocal done, due
            done += share
            if time.monotonic() > due:
                due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
                self.path.with_suffix(".done").write_text(str(done), encoding="utf-8")

        with self.path.open("w", encoding="utf-8") as file:

            def leave_traced(status: int) -> NoReturn:
                faulthandler.dump_traceback(file, all_threads=False)
                leave(status)

            faulthandler.enable(file, all_threads=False)
            os._exit = leave_traced
            try:
                yield tick
            finally:
                os._exit = leave
                faulthandler.disable()

    @property
    def done(self) -> float:
        with suppress(OSError, ValueError):
            return float(self.path.with_suffix(".done").read_text(encoding="utf-8"))
        return 0.0

    def crash(self, trial: Trial) -> str | None:
        """The cause with the plugin's last line, if this backtest brought its process down."""
        dump = self.path.read_text(encoding="utf-8", errors="replace") if self.path.exists() else ""
        if not dump:
            return None
        cause = re.match(r"(?:Fatal Python error|Windows fatal exception): (.*)", dump)
        # faulthandler writes file names in ASCII, with escapes.
        files = {name.encode("ascii", "backslashreplace").decode(): name for name in trial.plugin.file_names}
        frames = re.findall(r'File "(.*)", line (\d+)', dump)
        own = next((f" ({place(files[file], int(line))})" for file, line in frames if file in files), "")
        return f"{trial.key}: it crashed Python, and its process died{f': {cause[1]}' if cause else ''}{own}"
