"""Forecasts, factor models and exposures, on simulated data: python benchmarks/forecasts.py

Times are CPU seconds on one BLAS thread, from the arrays to the weights.
"""

import contextlib
import tempfile
import time
import tracemalloc
from functools import partial

import cvxpy
import numpy as np
import pandas as pd
from common import show, simulated_scenarios
from threadpoolctl import threadpool_limits

from backtester import MAD, CDaR, CVaR, FactorModel, Gini, Variance, optimize, strategy

AVERSION = 10
EXPOSURES = {"beta": (0.95, 1.05), "size": (-0.02, 0.02)}


def least_times(jobs, rounds):
    """Each job's least time and last result. They take turns, so that a slow spell meets them all."""
    times, results = [np.inf] * len(jobs), [None] * len(jobs)
    for _ in range(rounds):
        for place, job in enumerate(jobs):
            start = time.process_time()
            results[place] = job()
            times[place] = min(times[place], time.process_time() - start)
    return times, results


def solved(returns, measure, settings, **keywords):
    @strategy
    def forecaster(window):
        return window.optimize(measure, **keywords)

    best = optimize(returns, forecaster, min_return=None, ignore_warning="setting-unit", **settings)
    assert best.status == "optimal"
    return best


class Market:
    """Daily-sized means, loadings and variances. The first factor is the market."""

    def __init__(self, assets, factors):
        random = np.random.default_rng(0)
        self.names = pd.Index([f"S{number}" for number in range(assets)])
        self.loadings = random.normal(0, 0.4, (assets, factors))
        self.loadings[:, 0] = random.uniform(0.5, 1.5, assets)
        self.variances = np.append(1e-4, np.full(factors - 1, 2e-5))
        self.specific = random.uniform(0.01, 0.03, assets) ** 2
        self.means = random.normal(3e-4, 3e-4, assets)
        self.rows = pd.DataFrame(simulated_scenarios(5, assets), columns=self.names)

    def ours(self, settings):
        loadings = pd.DataFrame(self.loadings, index=self.names)
        risk = FactorModel(loadings, self.variances, pd.Series(self.specific, index=self.names))
        exposures = {name: (loadings[place], *ends) for place, (name, ends) in enumerate(EXPOSURES.items())}
        expected = pd.Series(self.means, index=self.names)
        measure = Variance(aversion=AVERSION)
        bounds = settings.get("bounds")
        of_the_run = {name: value for name, value in settings.items() if name != "bounds"}
        return solved(
            self.rows,
            measure,
            of_the_run,
            expected=expected,
            covariance=risk,
            bounds=bounds,
            exposures=exposures,
        )

    def peer(self, settings):
        """With a variable for each factor, which is cvxpy's quickest form. Scaled for its tolerances."""
        x, y = cvxpy.Variable(len(self.means)), cvxpy.Variable(len(self.variances))
        variance = self.variances @ cvxpy.square(y) + self.specific @ cvxpy.square(x)
        rules = [y == self.loadings.T @ x, cvxpy.sum(x) == 1]
        for place, (low, high) in enumerate(EXPOSURES.values()):
            rules += [y[place] >= low, y[place] <= high]
        if "bounds" in settings:
            rules += [x >= settings["bounds"][0], x <= settings["bounds"][1]]
        else:
            rules.append(cvxpy.sum(cvxpy.neg(x)) <= settings["max_short"])
        if "max_volatility" in settings:
            spread = cvxpy.hstack(
                [cvxpy.multiply(np.sqrt(self.variances), y), cvxpy.multiply(np.sqrt(self.specific), x)]
            )
            rules.append(np.sqrt(252) * cvxpy.norm(spread) <= settings["max_volatility"])
        problem = cvxpy.Problem(cvxpy.Maximize(1000 * (self.means @ x - AVERSION / 2 * variance)), rules)
        return problem.solve(cvxpy.CLARABEL) / 1000


def factor_models():
    for assets, factors, name, settings in (
        (3000, 30, "130/30", {"max_short": 0.3}),
        (3000, 30, "each within 0.5%", {"max_short": 100, "bounds": (-0.005, 0.005)}),
        (
            3000,
            30,
            "130/30, volatility 16%",
            {"max_short": 0.3, "max_volatility": 0.16, "periods_per_year": 252},
        ),
        (500, 15, "130/30", {"max_short": 0.3}),
    ):
        market = Market(assets, factors)
        job = partial(market.ours, settings)
        times, results = least_times([job, job, job, partial(market.peer, settings)], rounds=3)
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {
            "problem": f"{assets} x {factors}, {name}",
            "ours": min(times[:-1]),
            "cvxpy": times[-1],
            "times as fast": times[-1] / min(times[:-1]),
            "its shortfall": results[0].objective - results[-1],
            "peak MB": peak / 1e6,
            "an n x n matrix": 8 * assets**2 / 1e6,
        }


def exposures():
    """Ten styles, each held within 0.02 of the market's."""
    for rows, assets in ((104, 157), (504, 500), (2520, 100)):
        returns = pd.DataFrame(simulated_scenarios(rows, assets))
        styles = pd.DataFrame(np.random.default_rng(1).normal(size=(assets, 10)))
        styles -= styles.mean()
        for measure in (CVaR(), MAD(), Gini(), CDaR()):
            plain = partial(solved, returns, measure, {})
            limited = partial(plain, exposures={"style": (styles, -0.02, 0.02)})
            times, results = least_times([plain, limited], rounds=5)
            yield {
                "problem": f"{type(measure).__name__}, {rows} x {assets}",
                "plain": times[0],
                "ten exposures": times[1],
                "times as long": times[1] / times[0],
                "that bind": int(((results[1].weights @ styles).abs() > 0.02 - 1e-9).sum()),
            }


if __name__ == "__main__":
    # In a workspace, each call would first read its plugins.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), threadpool_limits(1):
        show("Mean-variance on a factor model, with shorts and two exposures", list(factor_models()))
        show("Linear models with ten exposures", list(exposures()))
