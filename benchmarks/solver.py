"""Single solves beside the peers, on simulated scenarios: python benchmarks/solver.py [TABLE ...]

The first peer of a row always finishes. The others are stopped once they have taken 20 seconds and are
slower than the fastest so far. A shortfall is how far a peer's objective falls below ours.
"""

import contextlib
import sys
import tempfile
import tracemalloc
from functools import partial

import cvxpy
import numpy as np
import peers
from common import best_time, milan_prices, show, simulated_scenarios, within

from backtester import Variance, backtest, frontier, load_data, optimize
from backtester.settings.draws import Draws
from backtester.solver.scenario_models import generate
from backtester.solver.scenarios import Scenarios

PATIENCE, MILAN = 20, milan_prices()


def ours(returns, spec, **limits):
    """The least time of a few calls, and the proven optimum."""
    job = partial(optimize, returns, spec, **{"min_return": None, **limits})
    seconds, best = best_time(job, 15 if best_time(job)[0] < 0.2 else 3)
    assert best.status == "optimal"
    return seconds, best


def timed(peer, returns):
    seconds, weights = best_time(partial(peer, returns))
    return best_time(partial(peer, returns), 5) if seconds < 1 else (seconds, weights)


def objective(returns, weights, spec):
    if spec == "risk_parity":
        parts = weights * (np.cov(returns.T) @ weights)
        return -np.abs(parts / parts.sum() - 1 / len(parts)).max()
    own = "min_variance" if isinstance(spec, Variance) else spec
    return optimize((returns @ weights)[:, None], own, min_return=None).objective


def compare(name, returns, spec, rivals, **limits):
    returns = simulated_scenarios(*returns) if isinstance(returns, tuple) else returns
    seconds, best = ours(returns, spec, **limits)
    row, fastest, shortfalls = (
        {"problem": f"{name}, {len(returns)} x {returns.shape[1]}", "ours": seconds},
        None,
        [],
    )
    for label, peer in rivals.items():
        limit = fastest and max(fastest, PATIENCE)
        found = within(limit, timed, peer, returns, start="fork")
        row[label] = f"{found[0]:.3g}" if found else f">{limit:.0f}"
        if found:
            fastest = min(found[0], fastest or np.inf)
            shortfalls.append(best.objective - objective(returns, found[1], spec))
    return row | {
        "times the fastest": fastest / seconds,
        "least shortfall": min(shortfalls),
        "most": max(shortfalls),
    }


def linear():
    sizes = ((20, 5), (104, 157), (4020, 240), (50_000, 100))
    yield from (compare("CVaR", size, "cvar", peers.CVAR) for size in sizes)
    yield from (compare("Gini", size, "gmd:form=risk", peers.GINI) for size in ((104, 157), (500, 100)))


def shorts():
    each = {"max_short": 10, "bounds": (-0.1, 1)}
    for size in ((2520, 100), (50_000, 100)):
        yield compare(
            "CVaR, shorts to -10% each", size, "cvar", peers.skfolio("CVAR", min_weights=-0.1), **each
        )
    rival = peers.skfolio("CVAR", min_weights=-0.3, max_weights=1.3, max_short=0.3)
    yield compare("CVaR, 130/30", (2520, 100), "cvar", rival, max_short=0.3)
    returns = simulated_scenarios(2520, 100)
    index, ceiling = returns.mean(axis=1), 0.02
    apart = returns - index[:, None] - (returns.mean(axis=0) - index.mean())
    # The ceiling is written out, so that both solve the same problem.
    rival = peers.skfolio(
        "CVAR", add_constraints=lambda x: cvxpy.norm(apart @ x) * np.sqrt(252 / len(apart)) <= ceiling
    )
    tracking = {"index": index, "max_tracking_error": ceiling, "periods_per_year": 252}
    yield compare("CVaR, tracking error of 2%", returns, "cvar", rival, **tracking)


def drawdown():
    yield compare("CDaR", (2520, 100), "cdar", peers.CDAR)


def ratios():
    # Mean over CVaR and mean over (mean + CVaR) are highest at the same portfolio.
    yield compare("Mean over CVaR", (2520, 100), "cvar:form=ratio", peers.skfolio("CVAR", ratio=True))
    yield compare("max_sharpe", (2520, 100), "max_sharpe", peers.SHARPE)
    yield compare("risk_parity", (2520, 100), "risk_parity", peers.PARITY)


def variance():
    for size in ((132, 64), (4020, 240)):
        yield compare("min_variance", size, "min_variance", peers.skfolio("VARIANCE"))
    for size, beta, cap in (
        ((132, 64), 0.05, 1),
        ((4020, 240), 0.05, 1),
        ((2000, 100), 0.25, 1),
        ((2000, 200), 0.25, 0.02),
    ):
        returns = simulated_scenarios(*size)
        if cap < 1:
            returns[[100, 900, 1700], [3, 50, 120]] = 27, 9, -0.95
        ceiling = -optimize(returns, Variance(beta=beta, position=0.5), min_return=None, caps={1: cap}).cvar
        rival = peers.skfolio("VARIANCE", max_cvar=ceiling, cvar_beta=1 - beta, max_weights=cap)
        name = f"Under a CVaR({beta}) ceiling" + ", capped, with outliers" * (cap < 1)
        yield compare(name, returns, Variance(beta=beta, max_cvar=ceiling), rival, caps={1: cap})
    returns, held = simulated_scenarios(1000, 300), np.full(300, 1 / 300)
    limits = {"holdings": dict(enumerate(held)), "max_turnover": 0.3}
    ceiling = -optimize(returns, Variance(beta=0.25, position=0.2), min_return=None, **limits).cvar
    rival = peers.skfolio(
        "VARIANCE", max_cvar=ceiling, cvar_beta=0.75, add_constraints=lambda x: cvxpy.norm1(x - held) <= 0.3
    )
    yield compare(
        "The same, with little turnover", returns, Variance(beta=0.25, max_cvar=ceiling), rival, **limits
    )


def models():
    """The floor is at the 90th percentile of the assets' means, so that it binds."""
    samples = [simulated_scenarios(*size) for size in ((2520, 100), (4020, 240), (50_000, 100))]
    for spec in ("cvar", "wcvar_tg3", "gmd", "tail_gini", "mad", "minimax", "cdar", "min_variance"):
        row = {"model": spec}
        for returns in samples:
            floor, size = float(np.quantile(returns.mean(axis=0), 0.9)), "{} x {}".format(*returns.shape)
            row[size] = ours(returns, spec)[0]
            row[f"{size}, floor and caps"] = ours(returns, spec, min_return=floor, diversify=True)[0]
        yield row


def sizes():
    wide, long = simulated_scenarios(504, 3000), simulated_scenarios(1_000_000, 100)
    for spec in ("cvar", "min_variance"):
        yield {"problem": f"{spec}, 504 x 3000, 2% cap", "seconds": ours(wide, spec, caps={1: 0.02})[0]}
    tracemalloc.start()
    optimize(long, "cvar", min_return=None)
    peak = 1 + tracemalloc.get_traced_memory()[1] / long.nbytes
    tracemalloc.stop()
    yield {
        "problem": "cvar, 1000000 x 100",
        "seconds": ours(long, "cvar")[0],
        "peak memory over the matrix": peak,
    }
    returns = simulated_scenarios(4020, 240)
    for name, job in (
        ("a 20-point CVaR frontier", partial(frontier, returns, "cvar")),
        ("Sawik's 55 points", partial(frontier, returns, "mean_cvar", alphas=[0.99, 0.95, 0.9, 0.75, 0.5])),
    ):
        yield {"problem": f"{name}, 4020 x 240", "seconds": best_time(job, 3)[0]}


def holdings():
    """The textbook model is HiGHS's branch and bound by itself."""
    for solver, limit in (("fast", 2), ("textbook", 60)):
        limits = {"min_return": None, "max_holdings": 10, "solver": solver, "time_limit": limit}
        seconds, best = best_time(partial(optimize, simulated_scenarios(504, 200), "cvar", **limits))
        yield {
            "CVaR, 10 of 200": solver,
            "seconds": seconds,
            "objective": f"{best.objective:.6f}",
            "gap": best.gap,
        }


def scenarios():
    """On the real mibtel prices."""
    prices = load_data(MILAN).prices
    for model in ("bootstrap", "filtered", "student"):
        options = {"window": 104, "rebalance": 13, "scenarios": f"{model}:draws=20000,horizon=13"}
        seconds, result = best_time(partial(backtest, "wcvar_tg3", prices, **options))
        assert list(result.windows["status"]) == ["optimal"] * 13
        yield {"job": f"wcvar_tg3, 13 windows, {model}", "seconds": seconds}
    window = Scenarios.checked(prices.pct_change().iloc[1:105])
    drawn = generate(window, Draws.parse("bootstrap:draws=20000"), 13, (0,))
    yield {
        "job": "skfolio's CVaR, one window",
        "seconds": best_time(partial(peers.CVAR["skfolio"], drawn))[0],
    }


TABLES = {
    table.__name__: table
    for table in (linear, shorts, drawdown, ratios, variance, models, sizes, holdings, scenarios)
}

if __name__ == "__main__":
    # In a workspace, each call would first read its plugins.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in sys.argv[1:] or TABLES:
            show(f"{name}, in seconds", list(TABLES[name]()))
