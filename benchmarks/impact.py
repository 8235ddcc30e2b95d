"""Impact beside cvxportfolio, and a binding tracking ceiling beside release 1.1, on simulated data.

python benchmarks/impact.py [decisions] [tracking] [--release FOLDER] [--quick]

Times are CPU seconds on one BLAS thread.
"""

import argparse
import contextlib
import tempfile
import time

import numpy as np
import pandas as pd
from common import show, simulated_scenarios
from releases import THIS_TREE, release_folder, run_in
from threadpoolctl import threadpool_limits

from backtester import backtest, optimize

ASSETS = 500
FACTORS = 15
AVERSION = 10
CAPITAL = 1e8
SPREAD_BPS = 5
# Costs are spread over a month of days.
COST_WEIGHT = 0.05
# Impact goes by the last three months, which is about so many weekdays.
IMPACT_ROWS = 65
CEILING = 0.02


class Market:
    """Daily prices, with from 5 to 500 million traded a day in each asset."""

    def __init__(self, window, days):
        random = np.random.default_rng(1)
        dates = pd.bdate_range("2015-01-01", periods=window + days + 1, tz="UTC")
        names = [f"S{number}" for number in range(ASSETS)]
        growth = 1 + simulated_scenarios(len(dates), ASSETS)
        self.prices = pd.DataFrame(100 * growth.cumprod(axis=0), dates, names)
        usual = np.exp(random.uniform(np.log(5e6), np.log(5e8), ASSETS))
        self.traded = pd.DataFrame(usual * random.lognormal(0, 0.3, growth.shape), dates, names)
        self.window = window

    def ours(self, days):
        """The weights of each decision, and the wealth at the end."""
        prices = self.prices.iloc[: self.window + days + 1].tz_localize(None)
        result = backtest(
            f"mean_variance:aversion={AVERSION},components={FACTORS}",
            prices,
            window=self.window,
            rebalance=1,
            min_return=None,
            volume=self.traded.tz_localize(None).loc[prices.index] / prices,
            capital=CAPITAL,
            cost_bps=SPREAD_BPS,
            impact=1,
            cost_weight=COST_WEIGHT,
            ignore_warning="survivors",
        )
        assert (result.windows["status"] == "optimal").all()
        weights = result.weights.pivot_table(values="weight", index="date", columns="asset", fill_value=0.0)
        wealth = CAPITAL * (1 + result.returns.iloc[:, 0]).prod()
        return weights.reindex(columns=prices.columns, fill_value=0.0).to_numpy(), wealth

    def peer(self, days):
        """It estimates the factors itself. It is given the means, deviations and volumes for nothing."""
        import cvxportfolio as cvx

        returns = self.prices.pct_change()
        market = cvx.UserProvidedMarketData(
            # Its returns and volumes are dated by the start of their period.
            returns=returns.shift(-1).assign(cash=0.0),
            volumes=self.traded.shift(-1),
            cash_key="cash",
            min_history=pd.Timedelta(0),
        )
        deviations = returns.rolling(IMPACT_ROWS).std()
        volumes = self.traded.rolling(IMPACT_ROWS).mean()
        dates = self.prices.index[self.window :]
        span = self.prices.index[self.window] - self.prices.index[0]

        def cost():
            return cvx.TransactionCost(a=SPREAD_BPS / 1e4, b=1.0, sigma=deviations, volume_hat=volumes)

        covariance = cvx.forecast.HistoricalFactorizedCovariance(kelly=False, rolling=span)
        risk = cvx.FactorModelCovariance(num_factors=FACTORS, Sigma=covariance)
        gain = cvx.ReturnsForecast(returns.rolling(self.window).mean())
        policy = cvx.SinglePeriodOptimization(
            gain - AVERSION / 2 * risk - COST_WEIGHT * cost(),
            [cvx.LongOnly(), cvx.NoCash()],
            include_cash_return=False,
            solver="CLARABEL",
        )
        charged = cvx.TransactionCost(a=SPREAD_BPS / 1e4, b=1.0, sigma=deviations)
        simulator = cvx.MarketSimulator(market_data=market, costs=[charged], base_location=".")
        result = simulator.backtest(policy, dates[0], dates[days], initial_value=CAPITAL)
        return (result.w + result.z).iloc[:days, :-1].to_numpy(), result.v.iloc[-1]


def timed(job, *arguments):
    start = time.process_time()
    result = job(*arguments)
    return time.process_time() - start, result


def decisions(days=60):
    """Whole backtests, set-up included, after a short one that loads the libraries."""
    for window in (250, 500):
        market = Market(window, days + 1)
        market.ours(2)
        market.peer(2)
        with threadpool_limits(1):
            ours_before, _ = timed(market.ours, days)
            peer, (peer_weights, peer_wealth) = timed(market.peer, days)
            ours_after, (weights, wealth) = timed(market.ours, days)
        ours = (ours_before + ours_after) / 2
        apart = np.abs(weights - peer_weights).sum(axis=1).max()
        # The two round their windows differently, and pay their costs at different moments.
        assert apart < 0.05, "the weights differ"
        assert np.isclose(wealth, peer_wealth, rtol=0.005), "the results differ"
        yield {
            "window": window,
            "ours": ours / days,
            "cvxportfolio": peer / days,
            "times as fast": peer / ours,
            "most weight apart, summed": apart,
            "wealth apart": wealth / peer_wealth - 1,
        }


def under_ceiling(spec, rows, assets):
    """The seconds, the objective and the tracking error. The index is a random mix of all the assets."""
    returns = simulated_scenarios(rows, assets)
    index = returns @ np.random.default_rng(1).dirichlet(np.ones(assets))

    def solve(returns, index):
        limits = {"max_tracking_error": CEILING, "min_return": None}
        return optimize(pd.DataFrame(returns), spec, index=index, periods_per_year=252, **limits)

    few = returns[:60, :150]
    solve(few, few.mean(axis=1))  # loads the libraries
    with threadpool_limits(1):
        seconds, best = timed(solve, returns, index)
    assert best.status == "optimal"
    return seconds, best.objective, np.std(returns @ best.weights.to_numpy() - index) * np.sqrt(252)


def tracking(release, sizes):
    for rows, assets in sizes:
        for spec in ("cvar", "min_variance", f"mean_variance:aversion={AVERSION}", "max_sharpe"):
            ours, objective, error = run_in(THIS_TREE, under_ceiling, spec, rows, assets)
            before, objective_before, _ = run_in(release, under_ceiling, spec, rows, assets)
            assert np.isclose(error, CEILING), "the ceiling does not bind"
            assert np.isclose(objective, objective_before, rtol=1e-6, atol=0), "the optima differ"
            yield {
                "problem": f"{spec}, {rows} x {assets}",
                "ours": ours,
                "1.1": before,
                "times as fast": before / ours,
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="decisions, tracking or both")
    parser.add_argument("--release", help="a checkout of release 1.1; by default git makes one")
    parser.add_argument("--quick", action="store_true", help="leave out 504 x 2,500, where 1.1 takes minutes")
    arguments = parser.parse_args()
    tables = arguments.tables or ["decisions", "tracking"]
    if not set(tables) <= {"decisions", "tracking"}:
        parser.error("the tables are decisions and tracking")
    if "decisions" in tables:
        # In a workspace, each call would first read its plugins.
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            rows = list(decisions())
        show(
            f"A daily decision on {ASSETS} assets, with {FACTORS} estimated factors, spread and impact", rows
        )
    if "tracking" in tables:
        sizes = [(104, 500), (104, 2500)]
        if not arguments.quick:
            sizes.append((504, 2500))
        with release_folder(arguments.release) as release:
            show(f"Under a tracking error of {CEILING:.0%}", list(tracking(release, sizes)))


if __name__ == "__main__":
    main()
