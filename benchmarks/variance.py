"""The variance models beside skfolio: python benchmarks/variance.py"""

from functools import partial

from common import best_time, show, simulated_scenarios
from skfolio.optimization import MeanRisk

from backtester import Variance, optimize


def compare(rows, assets, beta):
    """With `beta`, the CVaR ceiling lies halfway between the two ends."""
    returns, ceiling = simulated_scenarios(rows, assets), None
    if beta:
        ceiling = -optimize(returns, Variance(beta=beta, position=0.5), min_return=None).cvar
    measure = Variance(beta=beta or 0.05, max_cvar=ceiling)
    ours, best = best_time(partial(optimize, returns, measure, min_return=None))
    theirs, model = best_time(partial(MeanRisk(max_cvar=ceiling, cvar_beta=1 - measure.beta).fit, returns))
    shortfall = best.objective + (returns @ model.weights_).var()
    times = {"ours": ours, "skfolio": theirs, "ratio": theirs / ours}
    return {
        "problem": f"{rows} x {assets}",
        "CVaR beta": beta,
        **times,
        "shortfall": shortfall,
        "status": best.status,
    }


if __name__ == "__main__":
    problems = [(132, 64, None), (4020, 240, None), (132, 64, 0.05), (4020, 240, 0.05), (2000, 100, 0.25)]
    show("Seconds, on simulated scenarios", [compare(*problem) for problem in problems])
