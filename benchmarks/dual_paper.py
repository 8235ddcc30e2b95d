"""The grid of Ogryczak and Śliwiński's Tables I–III: python benchmarks/dual_paper.py [SECONDS]

The primal and the whole dual are handed to HiGHS's simplex as sparse arrays, and each is given SECONDS.
As in the paper, the floor is the mean of equal weights. The scenarios are simulated.
"""

import sys
from functools import partial

import numpy as np
from common import best_time, show, simulated_scenarios
from scipy import sparse
from scipy.optimize import linprog

from backtester import WeightedCVaR, optimize

SIZES = [(5000, 76), (7000, 76), (10_000, 76), (50_000, 50), (50_000, 100)]
WEIGHTED = {"m=3": WeightedCVaR.tail([0.1, 0.25, 0.5]), "m=5": WeightedCVaR.tail([0.1, 0.2, 0.3, 0.4, 0.5])}
# Each is our strategy, and its (β, weight) levels. β = 0 is the worst outcome, and None the mean as
# threshold.
MODELS = {
    **{f"cvar {beta}": (f"cvar:beta={beta}", [(beta, 1)]) for beta in (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)},
    "minimax": ("minimax", [(0, 1)]),
    "mad": ("mad", [(None, 1)]),
    **{
        name: (measure, list(zip(measure.betas, measure.weights, strict=True)))
        for name, measure in WEIGHTED.items()
    },
}


def arrays(returns, levels):
    """The scenarios once per level, the weight that each may carry, and which level each belongs to."""
    rows, centred = len(returns), levels[0][0] is None
    stacked = sparse.csr_array(np.tile(returns - centred * returns.mean(axis=0), (len(levels), 1)))
    capacities = np.repeat(
        [weight / max(rows * (1 if centred else beta), 1) for beta, weight in levels], rows
    )
    membership = sparse.kron(sparse.eye(len(levels)), np.ones((rows, 1))).tocsc()
    weights = np.array([weight for _, weight in levels])
    return (
        (stacked, capacities, membership[:, :0], weights[:0])
        if centred
        else (stacked, capacities, membership, weights)
    )


def primal(returns, levels, seconds):
    stacked, capacities, membership, weights = arrays(returns, levels)
    mean, rest = returns.mean(axis=0), np.zeros(len(weights) + len(capacities))
    rows = sparse.vstack(
        [sparse.hstack([-stacked, membership, -sparse.eye(len(capacities))]), np.r_[-mean, rest][None]]
    )
    bounds = (
        [(0, None)] * len(mean)
        + [(None, None)] * len(weights)
        + [(0, None if levels[0][0] != 0 else 0)] * len(capacities)
    )
    costs, limits = np.r_[0 * mean, -weights, capacities], np.r_[0 * capacities, -mean.mean()]
    found = linprog(
        costs,
        rows,
        limits,
        np.r_[np.ones(len(mean)), rest][None],
        [1],
        bounds,
        "highs-ds",
        options={"time_limit": seconds},
    )
    return -found.fun if found.status == 0 else None


def dual(returns, levels, seconds):
    stacked, capacities, membership, weights = arrays(returns, levels)
    mean = returns.mean(axis=0)
    rows = sparse.hstack([np.c_[-np.ones(len(mean)), mean], stacked.T])
    sums = sparse.hstack([sparse.csr_array((len(weights), 2)), membership.T])
    bounds = [(None, None), (0, None), *((0, most) for most in capacities)]
    options = {"time_limit": seconds, "presolve": False}
    found = linprog(
        np.r_[1, -mean.mean(), 0 * capacities],
        rows,
        0 * mean,
        sums,
        weights,
        bounds,
        "highs-ds",
        options=options,
    )
    return found.fun if found.status == 0 else None


def compare(rows, assets, seconds):
    returns = simulated_scenarios(rows, assets)
    for name, (strategy, levels) in MODELS.items():
        ours, best = best_time(partial(optimize, returns, strategy, min_return=float(returns.mean())), 3)
        assert best.status == "optimal"
        line = {"model": name, "ours": ours}
        for form in (dual, primal):
            taken, value = best_time(partial(form, returns, levels, seconds))
            line[form.__name__] = f">{seconds:g}" if value is None else f"{taken:.3g}"
            line[f"{form.__name__} differs by"] = np.nan if value is None else abs(value - best.objective)
        yield line


if __name__ == "__main__":
    for size in SIZES:
        show(f"Seconds at {size}", list(compare(*size, float(sys.argv[1]) if len(sys.argv) > 1 else 60.0)))
