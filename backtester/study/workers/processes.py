"""Backtests in worker processes on this machine."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from loky import BrokenProcessPool, ProcessPoolExecutor

from backtester.data.market import Market
from backtester.engine.outcome import Outcome
from backtester.engine.schedule import Period
from backtester.study.plan import Trial
from backtester.study.workers.one_backtest import failure, run_in_worker

_market: list[Market] = []


def on_processes(
    market: Market, trials: list[Trial], period: Period, jobs: int
) -> Iterator[tuple[Trial, Outcome]]:
    """A crash takes the whole pool with it. The trials under way are then run alone, to find the culprit."""
    waiting = deque(trials)
    while waiting:
        interrupted: list[Trial] = []
        yield from _until_crash(market, waiting, period, min(jobs, len(waiting)), interrupted)
        for trial in interrupted:
            culprit: list[Trial] = []
            yield from _until_crash(market, deque([trial]), period, 1, culprit)
            if culprit:
                yield (
                    trial,
                    Outcome(error=f"{trial.label}: its worker process died. Run it alone to see why."),
                )


def _until_crash(
    market: Market, waiting: deque[Trial], period: Period, jobs: int, interrupted: list[Trial]
) -> Iterator[tuple[Trial, Outcome]]:
    # loky starts fresh interpreters: a forked copy of a process that has run HiGHS can hang.
    single = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(jobs, initializer=_start_worker, initargs=(market, os.getpid()), env=single)
    running: dict[Future[Outcome], Trial] = {}
    try:
        while waiting or running:
            while waiting and len(running) < 2 * jobs:
                running[pool.submit(_run, waiting[0], period)] = waiting[0]
                waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                error = future.exception()
                if isinstance(error, BrokenProcessPool):
                    raise error
                trial = running.pop(future)
                yield trial, failure(trial, error) if error else future.result()
    except BrokenProcessPool:
        interrupted += running.values()
    finally:
        pool.shutdown(wait=True, kill_workers=bool(running))


def _start_worker(market: Market, parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    if os.name == "posix":
        threading.Thread(target=leave_with_parent, daemon=True).start()
    _market[:] = [market]


def _run(trial: Trial, period: Period) -> Outcome:
    return run_in_worker(_market[0], trial, period)
