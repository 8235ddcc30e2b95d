"""Backtests in worker processes on this machine."""

import os
import signal
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from itertools import count
from multiprocessing import parent_process, resource_tracker
from pathlib import Path

from loky import BrokenProcessPool, ProcessPoolExecutor

from backtester.data import Market
from backtester.engine import Outcome, Period
from backtester.study.planning.trials import Trial
from backtester.study.running.workers.one_backtest import failure, run_in_worker
from backtester.study.running.workers.traces import Trace

_market: list[Market] = []


def on_processes(
    market: Market, trials: list[Trial], period: Period, jobs: int, under_way: Callable[[float], None]
) -> Iterator[tuple[Trial, Outcome]]:
    """`under_way` is told how much of the running backtests is done.

    A crash takes the whole pool with it. If no trace names the culprit, the trials under way are run alone.
    """
    waiting, suspects = deque(trials), deque[Trial]()
    while waiting or suspects:
        alone = bool(suspects)
        batch = deque([suspects.popleft()]) if alone else waiting
        interrupted: list[tuple[Trial, str | None]] = []
        with tempfile.TemporaryDirectory(prefix="backtester-", ignore_cleanup_errors=True) as folder:
            pool = _Pool(market, min(jobs, len(batch)), Path(folder))
            yield from pool.until_crash(batch, period, under_way, interrupted)
        for trial, crash in interrupted:
            if crash or alone:
                died = f"{trial.key}: its worker process died, perhaps killed for lack of memory."
                yield trial, Outcome(error=crash or died)
            else:
                (waiting if any(crash for _, crash in interrupted) else suspects).append(trial)


class _Pool:
    def __init__(self, market: Market, jobs: int, folder: Path) -> None:
        # loky starts fresh interpreters: a forked copy of a process that has run HiGHS can hang.
        single = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._pool = ProcessPoolExecutor(
            jobs, initializer=_start_worker, initargs=(market, os.getpid()), env=single
        )
        self._jobs, self._traces = jobs, (Trace(folder / f"{number}.crash") for number in count())

    def until_crash(
        self,
        waiting: deque[Trial],
        period: Period,
        under_way: Callable[[float], None],
        interrupted: list[tuple[Trial, str | None]],
    ) -> Iterator[tuple[Trial, Outcome]]:
        running: dict[Future[Outcome], tuple[Trial, Trace]] = {}
        try:
            while waiting or running:
                while waiting and len(running) < 2 * self._jobs:
                    trace = next(self._traces)
                    with _interrupts_held():
                        running[self._pool.submit(_run, waiting[0], period, trace)] = waiting[0], trace
                    waiting.popleft()
                finished = wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done
                for future in finished:
                    error = future.exception()
                    if isinstance(error, BrokenProcessPool):
                        raise error
                    trial, _ = running.pop(future)
                    yield trial, failure(trial, error) if error else future.result()
                if not finished:
                    under_way(sum(trace.done for _, trace in running.values()))
        except BrokenProcessPool:
            interrupted += [(trial, trace.crash(trial)) for trial, trace in running.values()]
        finally:
            self._pool.shutdown(wait=True, kill_workers=bool(running))


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker that starts meanwhile inherits this, so Ctrl-C cannot catch it halfway through its imports."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # starting it unblocks SIGINT, so it must not start with the worker
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(market: Market, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_leave_with_parent, args=(parent, os._exit), daemon=True).start()
    os.dup2(2, 1)  # stdout is for the parent's results
    _market[:] = [market]


def _leave_with_parent(parent: int, leave: Callable[[int], object]) -> None:
    # On Windows an orphan keeps its parent's id, but there loky gives it a handle that it can wait on.
    process = parent_process()
    if process is not None and process.sentinel is not None:
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    leave(1)


def _run(trial: Trial, period: Period, trace: Trace) -> Outcome:
    with trace.kept() as tick:
        return run_in_worker(_market[0], trial, period, tick)
