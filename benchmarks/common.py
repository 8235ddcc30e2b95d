"""Simulated scenarios, timing and printing for the benchmarks."""

import multiprocessing
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd


def simulated_scenarios(rows, assets, seed=0):
    """Daily-sized returns from five heavy-tailed factors."""
    random = np.random.default_rng(seed)
    loadings = random.normal(0, 0.5, (5, assets))
    loadings[0] = random.uniform(0.5, 1.5, assets)
    own, means = random.uniform(0.008, 0.025, assets), random.normal(4e-4, 4e-4, assets)
    returns = np.empty((rows, assets))
    for block in np.array_split(returns, 1 + rows // 50_000):
        block[:] = (
            0.008 * random.standard_t(4, (len(block), 5)) @ loadings
            + own * random.standard_t(4, block.shape)
            + means
        )
    return returns


def milan_prices():
    """The path of the real mibtel panel if it is at hand, else its name as a fetched data set."""
    shared = os.environ.get("BACKTESTER_TEST_DATA")
    return str(Path(shared, "data/panels/mibtel_weekly_prices.csv").resolve()) if shared else "mibtel"


def best_time(job, repeats=1):
    """The least time of some calls, in seconds, and the last call's result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def best_in_turns(jobs, rounds):
    """Each job's least time and last result. They take turns, so that a slow spell meets them all."""
    runs = [{name: best_time(job) for name, job in jobs.items()} for _ in range(rounds)]
    return {name: (min(run[name][0] for run in runs), runs[-1][name][1]) for name in jobs}


def within(seconds, function, *arguments, start="spawn"):
    """The function's result from a process of its own, or None if it takes longer."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context(start).Process(target=_send, args=(sender, function, arguments))
    process.start()
    sender.close()  # so that a crash raises EOFError here
    try:
        return receiver.recv() if receiver.poll(seconds) else None
    finally:
        process.kill()
        process.join()


def _send(sender, function, arguments):
    sender.send(function(*arguments))


def show(title, rows):
    print(
        f"\n{title}\n{pd.DataFrame(rows).to_string(index=False, na_rep='', float_format='{:.3g}'.format)}",
        flush=True,
    )
