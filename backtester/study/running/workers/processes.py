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
from backtester.engine import Outcome
from backtester.study.running.workers.job import Job
from backtester.study.running.workers.one_backtest import failure, run_in_worker
from backtester.study.running.workers.traces import Trace

_markets: list[Market] = []


def on_processes(
    markets: list[Market], jobs: list[Job], workers: int, under_way: Callable[[float], None]
) -> Iterator[tuple[Job, Outcome]]:
    """`under_way` is told how much of the running backtests is done.

    A crash takes the whole pool with it. If no trace names the culprit, the jobs under way are run alone.
    """
    waiting, suspects = deque(jobs), deque[Job]()
    while waiting or suspects:
        alone = bool(suspects)
        batch = deque([suspects.popleft()]) if alone else waiting
        interrupted: list[tuple[Job, str | None]] = []
        with tempfile.TemporaryDirectory(prefix="backtester-", ignore_cleanup_errors=True) as folder:
            pool = _Pool(markets, min(workers, len(batch)), Path(folder))
            yield from pool.until_crash(batch, under_way, interrupted)
        for job, crash in interrupted:
            if crash or alone:
                died = f"{job.trial.key}: its worker process died, perhaps killed for lack of memory."
                yield job, Outcome(error=crash or died)
            else:
                (waiting if any(crash for _, crash in interrupted) else suspects).append(job)


class _Pool:
    def __init__(self, markets: list[Market], workers: int, folder: Path) -> None:
        # loky starts fresh interpreters: a forked copy of a process that has run HiGHS can hang.
        single = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._pool = ProcessPoolExecutor(
            workers, initializer=_start_worker, initargs=(markets, os.getpid()), env=single
        )
        self._workers, self._traces = workers, (Trace(folder / f"{number}.crash") for number in count())

    def until_crash(
        self,
        waiting: deque[Job],
        under_way: Callable[[float], None],
        interrupted: list[tuple[Job, str | None]],
    ) -> Iterator[tuple[Job, Outcome]]:
        running: dict[Future[Outcome], tuple[Job, Trace]] = {}
        try:
            while waiting or running:
                while waiting and len(running) < 2 * self._workers:
                    trace = next(self._traces)
                    with _interrupts_held():
                        running[self._pool.submit(_run, waiting[0], trace)] = waiting[0], trace
                    waiting.popleft()
                finished = wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done
                for future in finished:
                    error = future.exception()
                    if isinstance(error, BrokenProcessPool):
                        raise error
                    job, _ = running.pop(future)
                    yield job, failure(job.trial, error) if error else future.result()
                if not finished:
                    under_way(sum(trace.done for _, trace in running.values()))
        except BrokenProcessPool:
            interrupted += [(job, trace.crash(job.trial)) for job, trace in running.values()]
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


def _start_worker(markets: list[Market], parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=_leave_with_parent, args=(parent, os._exit), daemon=True).start()
    os.dup2(2, 1)  # stdout is for the parent's results
    _markets[:] = markets


def _leave_with_parent(parent: int, leave: Callable[[int], object]) -> None:
    # On Windows an orphan keeps its parent's id, but there loky gives it a handle that it can wait on.
    process = parent_process()
    if process is not None and process.sentinel is not None:
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    leave(1)


def _run(job: Job, trace: Trace) -> Outcome:
    with trace.kept() as tick:
        return run_in_worker(_markets[job.market], job.trial, job.period, tick)
