"""Whole backtests, studies and commands: python benchmarks/backtests.py

It needs the real Milan prices: run `backtest data fetch mibtel` first, or set BACKTESTER_TEST_DATA.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
from common import best_time, milan_prices, show
from peers import skfolio_cvar, skfolio_gini_safety
from skfolio.model_selection import WalkForward, cross_val_predict

from backtester import backtest, load_data, optimize


def run(*arguments):
    """The peak memory in MB of a Python command in an empty folder."""
    report = (
        "import atexit; atexit.register(lambda: "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]))"
    )
    code = f"{report}; from backtester.__main__ import main; main()"
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", code, *map(str, arguments)],
            cwd=folder,
            capture_output=True,
            text=True,
            check=True,
        )
    return int(done.stdout.split()[-1]) / 1024


def walk_forward(spec, peer):
    prices = load_data(milan_prices()).prices
    returns = prices.pct_change().iloc[1:]
    job = partial(backtest, spec, prices, window=104, rebalance=13)
    (ours, result), (capped, _) = best_time(job, 9), best_time(partial(job, diversify=True), 9)
    theirs, predicted = best_time(
        partial(cross_val_predict, peer, returns, cv=WalkForward(13, 104, reduce_test=True)), 3
    )
    reached = [
        optimize((returns[13 * k : 13 * k + 104] @ part.weights).to_frame(), spec, min_return=None).objective
        for k, part in enumerate(predicted)
    ]
    difference = np.abs(result.windows["objective"] - reached).max()
    return {
        "model": spec,
        "ours": ours,
        "skfolio": theirs,
        "ratio": theirs / ours,
        "with caps, times without": capped / ours,
        "objectives differ by": difference,
    }


def commands(skfolio_gini):
    pandas, _ = best_time(partial(subprocess.run, [sys.executable, "-c", "import pandas"], check=True), 9)
    headline, _ = best_time(partial(run, "--strategy", "wcvar_tg3", "--data", "mib30", "--no-report"), 9)
    study, _ = best_time(partial(run, "--config", "mansini2007", "--data", milan_prices(), "--no-report"), 3)
    return [
        {
            "command": "headline, against import pandas",
            "ours": headline,
            "other": pandas,
            "ours over other": headline / pandas,
        },
        {
            "command": "312 optima, against skfolio's 13 for Gini",
            "ours": study,
            "other": skfolio_gini,
            "ours over other": study / skfolio_gini,
        },
    ]


def sweep(size, jobs):
    betas = ",".join(f"{beta:.3f}" for beta in np.linspace(0.02, 0.5, 25))
    # Not over costs, as those backtests would share their solves.
    windows = ",".join(map(str, range(104, 104 - size // 25, -1)))
    grid = ["--sweep", f"beta={betas}", "--sweep", f"window={windows}"]
    seconds, memory = best_time(
        partial(run, "--strategy", "cvar", "--data", milan_prices(), *grid, "--no-report", "--jobs", jobs)
    )
    return {"backtests": size, "jobs": jobs, "seconds": seconds, "peak MB of the main process": memory}


if __name__ == "__main__":
    walks = [
        walk_forward("cvar:beta=0.1", skfolio_cvar(0.1, min_return=0)),
        walk_forward("gmd", skfolio_gini_safety(104, min_return=0)),
    ]
    show("13 windows of mibtel, in seconds", walks)
    show("Commands with --no-report, in seconds", commands(walks[1]["skfolio"]))
    show(f"Sweeps on {os.cpu_count()} cores", [sweep(100, 1), sweep(500, 1), sweep(500, 2)])
