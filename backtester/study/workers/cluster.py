"""Backtests on a Dask cluster."""

import warnings
from collections.abc import Iterator
from typing import Any

from backtester.data.market import Market
from backtester.engine.outcome import Outcome
from backtester.engine.schedule import Period
from backtester.errors import BacktestError, InputError
from backtester.study.plan import Trial
from backtester.study.workers.one_backtest import run_in_worker
from backtester.version import __version__

_PATIENCE_SECONDS = 10


def on_cluster(
    market: Market, trials: list[Trial], period: Period, address: str
) -> Iterator[tuple[Trial, Outcome]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Run: pip install 'dask[distributed]'") from None
    try:
        client = distributed.Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or check the address."
        ) from None
    with client:
        _check_workers(client, address)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task, the market is sent again if its worker dies. Scattered data would be lost.
            shared = client.submit(_same, market, pure=False)
        futures = {client.submit(run_in_worker, shared, trial, period, pure=False): trial for trial in trials}
        for future in distributed.as_completed(futures, loop=client.loop):
            trial = futures.pop(future)
            try:
                yield trial, future.result()
            except distributed.KilledWorker:
                yield (
                    trial,
                    Outcome(error=f"{trial.label}: every worker that ran it died. Run it alone to see why."),
                )
            except Exception as error:
                raise BacktestError(
                    f"The cluster at {address} failed: {error!r}. "
                    "Finished work is kept; run the same command again."
                ) from error


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=3 * _PATIENCE_SECONDS)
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
