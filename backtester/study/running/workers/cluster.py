"""Backtests on a Dask cluster."""

import logging
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from backtester.data import Market
from backtester.engine import Outcome
from backtester.errors import BacktestError, InputError
from backtester.study.running.workers.job import Job
from backtester.study.running.workers.one_backtest import run_in_worker
from backtester.version import __version__

_PATIENCE_SECONDS = 10
WORKERLESS_SECONDS = 30
_KEPT = "Finished work is kept; run the same command again."


def on_cluster(markets: list[Market], jobs: list[Job], address: str) -> Iterator[tuple[Job, Outcome]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Run: pip install 'dask[distributed]'") from None
    with _without_dasks_tracebacks():
        try:
            client = distributed.Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {address}. "
                "Start one with `dask scheduler`, or check the address."
            ) from None
        try:
            _check_workers(client, address)
            yield from _outcomes(client, markets, jobs, address)
        except BacktestError:
            raise
        except Exception as error:
            lost = client.status != "running" or isinstance(error, OSError | CancelledError)
            what = "was lost" if lost else f"failed: {error!r}"
            raise BacktestError(f"The Dask scheduler at {address} {what}. {_KEPT}") from error
        finally:
            with suppress(Exception):
                client.close(timeout=_PATIENCE_SECONDS if client.status == "running" else 1)


def _outcomes(
    client: Any, markets: list[Market], jobs: list[Job], address: str
) -> Iterator[tuple[Job, Outcome]]:
    from distributed import KilledWorker

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # As a task, the market is sent again if its worker dies. Scattered data would be lost.
        shared = [client.submit(_same, market, pure=False) for market in markets]
    futures = {}
    for job in jobs:
        # One market after another, as a worker keeps only the last one prepared.
        future = client.submit(
            run_in_worker, shared[job.market], job.trial, job.period, pure=False, priority=-job.market
        )
        futures[future] = job
    deadline = None
    while futures:
        finished = [future for future in futures if future.done() and future.status != "lost"]
        for future in finished:
            job = futures[future]
            try:
                outcome = future.result(timeout=_PATIENCE_SECONDS)
            except TimeoutError:  # its worker died just now, and the result with it
                continue
            except KilledWorker:
                outcome = Outcome(
                    error=f"{job.trial.key}: every worker that ran it died. Run it alone to see why."
                )
            del futures[future]
            yield job, outcome
        if futures:
            deadline = None if _has_workers(client) else _waiting_for_workers(deadline, address)
            time.sleep(0.2)


def _has_workers(client: Any) -> bool:
    if client.status != "running":
        raise ConnectionError
    return bool(client.sync(client.scheduler.ncores, callback_timeout=3 * _PATIENCE_SECONDS))


def _waiting_for_workers(deadline: float | None, address: str) -> float:
    if deadline is None:
        logging.getLogger("backtester").warning(
            f"The scheduler at {address} has no worker left. Waiting {WORKERLESS_SECONDS} seconds for one."
        )
        return time.monotonic() + WORKERLESS_SECONDS
    if time.monotonic() > deadline:
        raise BacktestError(
            f"The scheduler at {address} had no worker for {WORKERLESS_SECONDS} seconds. "
            f"Start some with `dask worker {address}`. {_KEPT}"
        )
    return deadline


@contextmanager
def _without_dasks_tracebacks() -> Iterator[None]:
    """Its threads log one for each lost connection, which our own error reports."""
    loggers = [
        logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKERLESS_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
        ) from None
    answers = client.run(lambda: str(__import__("backtester").__version__), on_error="return")
    for worker, answer in answers.items():
        if answer != __version__ and not isinstance(answer, OSError):
            raise InputError(f"The worker {worker} does not have backtester {__version__}. Install it there.")


def _same(market: Market) -> Market:
    return market
