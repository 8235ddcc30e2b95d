"""Single solves and frontiers beside the peers: python benchmarks/solver.py"""

import tracemalloc
from functools import partial

import numpy as np
from common import best_time, show, simulated_scenarios
from peers import PEERS, skfolio_cvar

from backtester import frontier, optimize

SPECS = {"cvar": "cvar:beta=0.05", "gini": "gmd:form=risk"}


def objective(returns, weights, spec):
    return optimize((returns @ weights)[:, None], spec, min_return=None).objective


def against_peers(rows, assets, measure):
    """A shortfall is how far a peer's objective falls below ours."""
    returns, spec = simulated_scenarios(rows, assets), SPECS[measure]
    ours, best = best_time(partial(optimize, returns, spec, min_return=None), 15)
    assert best.status == "optimal"
    timed = {
        name: best_time(partial(peer, returns, measure), 3 if rows < 500 else 1)
        for name, peer in PEERS.items()
    }
    times = {name: seconds for name, (seconds, weights) in timed.items() if weights is not None}
    shortfalls = {
        f"{name} shortfall": best.objective - objective(returns, timed[name][1], spec) for name in times
    }
    return {
        "problem": f"{measure} {rows} x {assets}",
        "ours": ours,
        **times,
        "ratio": min(times.values()) / ours,
        **shortfalls,
    }


def our_models(rows, assets):
    """The floor is at the 90th percentile of the assets' means, so that it binds."""
    returns = simulated_scenarios(rows, assets)
    limits = {"min_return": float(np.quantile(returns.mean(axis=0), 0.9)), "diversify": True}
    found = []
    for spec in ("cvar", "wcvar_tg3", "gmd", "tail_gini", "mad", "minimax"):
        free, bound = (
            best_time(partial(optimize, returns, spec, **own), 7) for own in ({"min_return": None}, limits)
        )
        assert free[1].status == bound[1].status == "optimal"
        cvar = found[0]["seconds"] if found else free[0]
        found.append(
            {
                "model": spec,
                "seconds": free[0],
                "times CVaR": free[0] / cvar,
                "with limits": bound[0],
                "times without": bound[0] / free[0],
            }
        )
    return found


def scaling():
    small, large = (
        partial(optimize, simulated_scenarios(rows, 100), "cvar", min_return=None)
        for rows in (50_000, 1_000_000)
    )
    (quick, _), (slow, best) = best_time(small, 15), best_time(large, 3)
    assert best.status == "optimal"
    tracemalloc.start()
    large()
    peak = 1 + tracemalloc.get_traced_memory()[1] / large.args[0].nbytes
    tracemalloc.stop()
    return [
        {
            "50,000": quick,
            "1,000,000": slow,
            "ratio": slow / quick,
            "peak over the matrix, itself included": peak,
        }
    ]


def frontiers(one_peer_point):
    returns = simulated_scenarios(4020, 240)
    grid, _ = best_time(partial(frontier, returns, "mean_cvar", alphas=[0.99, 0.95, 0.9, 0.75, 0.5]), 3)
    ours, traced = best_time(partial(frontier, returns, "cvar", points=20), 3)
    theirs, model = best_time(partial(skfolio_cvar(0.05, efficient_frontier_size=20).fit, returns))
    excess = max(
        objective(returns, x, "cvar")
        - optimize(returns, "cvar", min_return=float(returns.mean(axis=0) @ x) - 1e-9).objective
        for x in model.weights_
    )
    return [
        {
            "problem": "Sawik's 55 points, against one",
            "ours": grid,
            "peer": one_peer_point,
            "ratio": one_peer_point / grid,
        },
        {
            "problem": f"{len(traced.points)} CVaR points",
            "ours": ours,
            "peer": theirs,
            "ratio": theirs / ours,
            "peer's most above ours": excess,
        },
    ]


if __name__ == "__main__":
    problems = [
        (20, 5, "cvar"),
        (104, 157, "cvar"),
        (104, 157, "gini"),
        (500, 100, "gini"),
        (4020, 240, "cvar"),
        (50_000, 100, "cvar"),
    ]
    compared = [against_peers(*problem) for problem in problems]
    show("Seconds, on simulated scenarios", compared)
    for shape in ((4020, 240), (50_000, 100)):
        show(f"Our models at {shape}", our_models(*shape))
    show("CVaR on 100 assets, by scenarios", scaling())
    show("Frontiers at 4,020 x 240", frontiers(min(compared[4][name] for name in PEERS)))
