"""A wide market and the headline command, beside release 1.1: python benchmarks/wide_market.py

The prices are simulated. Each job has a process of its own. Peak memory is read from /proc, so on Linux.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import show
from releases import THIS_TREE, environment_of, release_folder, run_in

DAYS, STOCKS, HOLDINGS = 6300, 5800, 300
SETTINGS = {"window": 252, "rebalance": "month-end", "cost_bps": 10, "delisting_loss": 0.3}
HEADLINE = ["--strategy", "wcvar_tg3", "--data", "mib30"]
SHORTEST_LIFE = 300


def simulated_prices(days, stocks):
    """One heavy-tailed factor. Stocks list and delist throughout, and half are alive at a time."""
    random = np.random.default_rng(0)
    market = 0.0003 + 0.007 * random.standard_t(4, days)
    prices = np.full((stocks, days), np.nan)
    for own in prices:
        life = max(SHORTEST_LIFE, int(random.exponential(0.95 * days)))
        first = 0 if random.random() < 0.48 else int(random.integers(days - SHORTEST_LIFE))
        last = min(first + life, days)
        shared = random.uniform(0.5, 1.5) * market[first:last]
        specific = random.uniform(0.008, 0.022) * random.standard_t(4, last - first)
        own[first:last] = 50 * np.exp(np.cumsum(shared + specific))
    names = [f"S{number:04}" for number in range(stocks)]
    return pd.DataFrame(prices.T, pd.bdate_range("2000-01-03", periods=days), names, copy=False)


def wide_job(shrink, clock):
    """The seconds of each step, the peak memory over the size of the prices, and some results."""
    from backtester import backtest

    prices = simulated_prices(DAYS // shrink, STOCKS // shrink)
    holdings = HOLDINGS // shrink
    seconds = {}

    def momentum(window):
        growth = (1 + window.returns.iloc[:-21]).prod()
        return pd.Series(1 / holdings, index=growth.nlargest(holdings).index)

    def timed(step, job):
        start = clock()
        value = job()
        seconds[step] = clock() - start
        return value

    result = timed("backtest", lambda: backtest(momentum, prices, **SETTINGS))
    timed("luck", lambda: result.luck)
    positions = timed("positions", lambda: result.positions)
    timed("saving, with the pages", lambda: result.save("run"))
    seconds["the whole job"] = sum(seconds.values())
    peak = 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    results = np.concatenate([result.returns.to_numpy().ravel(), positions["weight"]])
    return seconds, peak / prices.to_numpy().nbytes, results


def wide_market(release, shrink, clock):
    seconds, peak, results = run_in(THIS_TREE, wide_job, shrink, clock)
    old_seconds, old_peak, old_results = run_in(release, wide_job, shrink, clock)
    show(
        f"Monthly momentum on {DAYS // shrink:,} days of {STOCKS // shrink:,} SIMULATED stocks, in seconds",
        [compared(step, seconds[step], old_seconds[step]) for step in seconds],
    )
    print(f"Peak memory is {peak:.1f} times the prices, themselves included, and {old_peak:.1f} for 1.1.")
    print(f"Returns and positions differ from 1.1's by at most {np.abs(results - old_results).max():.0e}.")


def headline_seconds(tree, folder, clock):
    # With no stored data sets, mib30 is the simulation for both.
    environment = environment_of(tree) | {"BACKTESTER_DATA_HOME": f"{folder}/no-data"}
    # An installed program has its bytecode, which the first round writes.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-m", "backtester", *HEADLINE]
    start = clock()
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return clock() - start


def headline(release, rounds, clock):
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(rounds):
            ours.append(headline_seconds(THIS_TREE, folder, clock))
            theirs.append(headline_seconds(release, folder, clock))
    row = compared(f"backtest {' '.join(HEADLINE)}", min(ours), min(theirs))
    show("The headline command with its report and tearsheet, in seconds", [row])


def compared(job, ours, theirs):
    return {"job": job, "ours": ours, "1.1": theirs, "times as fast": theirs / ours}


def cpu_time():
    """Of this process and those that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", nargs="?", help="a checkout of release 1.1; by default git makes one")
    parser.add_argument("--shrink", type=int, default=1, help="divide the days and the stocks by this")
    parser.add_argument("--rounds", type=int, default=5, help="of the headline command")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a machine that is busy")
    options = parser.parse_args()
    chosen_clock = cpu_time if options.cpu else time.perf_counter
    with release_folder(options.release) as checkout:
        wide_market(checkout, options.shrink, chosen_clock)
        headline(checkout, options.rounds, chosen_clock)
