"""Linear models on wide windows of simulated returns, beside release 1.1.

    python benchmarks/wide_windows.py [CHECKOUT]

CHECKOUT is a folder with that release. Without it, git makes one. Times are CPU seconds on one BLAS thread,
and means over the seeds. Under a turnover limit, the holdings are the optimum of a month before, as they
have drifted since.
"""

import sys
import time
from typing import NamedTuple

import numpy as np
from common import show, simulated_scenarios
from releases import THIS_TREE, release_folder, run_in
from threadpoolctl import threadpool_limits

from backtester import optimize

MONTH = 21
SEEDS = (0, 1, 2)


class Job(NamedTuple):
    model: str
    rows: int = 504
    assets: int = 2500
    cap: float = 0.02
    max_turnover: float | None = None


MODELS = ("cvar", "wcvar_tg3", "gmd", "mad", "cdar")
JOBS = [
    *(Job(model) for model in MODELS),
    *(Job(model, max_turnover=0.2) for model in MODELS),
    Job("tail_gini"),
    Job("tail_gini", rows=252, assets=300, cap=0.0125),
]


def limits_of(job, seed):
    limits = {"min_return": None, "caps": {1: job.cap}}
    if job.max_turnover is None:
        return limits
    returns = simulated_scenarios(job.rows + MONTH, job.assets, seed)
    drifted = optimize(returns[:-MONTH], job.model, **limits).weights * (1 + returns[-MONTH:]).prod(axis=0)
    holdings = (drifted[drifted != 0] / drifted.sum()).to_dict()
    return limits | {"holdings": holdings, "max_turnover": job.max_turnover}


def solves(job, limits_by_seed):
    """The time, the objective and the number of holdings, for each seed."""
    optimize(simulated_scenarios(30, 10), "tail_gini", min_return=None)  # imports are not timed
    found = []
    for seed, limits in limits_by_seed.items():
        returns = simulated_scenarios(job.rows + MONTH, job.assets, seed)[MONTH:]
        with threadpool_limits(1):
            start = time.process_time()
            best = optimize(returns, job.model, **limits)
            seconds = time.process_time() - start
        assert best.status == "optimal"
        found.append((seconds, best.objective, np.count_nonzero(best.weights)))
    return np.transpose(found)


def compare(job, release):
    limits_by_seed = {seed: limits_of(job, seed) for seed in SEEDS}
    old_times, old_objectives, _ = run_in(release, solves, job, limits_by_seed)
    times, objectives, holdings = run_in(THIS_TREE, solves, job, limits_by_seed)
    return {
        "problem": f"{job.model}, {job.rows} x {job.assets}, cap {job.cap:.2%}",
        "turnover": job.max_turnover,
        "holdings": holdings.mean(),
        "now": times.mean(),
        "slowest": times.max(),
        "1.1": old_times.mean(),
        "times as fast": old_times.mean() / times.mean(),
        "at the least": (old_times / times).min(),
        "objectives differ by": np.abs(objectives - old_objectives).max(),
    }


if __name__ == "__main__":
    with release_folder(sys.argv[1] if sys.argv[1:] else None) as folder:
        show("Wide windows, simulated, in seconds", [compare(job, folder) for job in JOBS])
