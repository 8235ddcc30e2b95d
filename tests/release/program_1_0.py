"""A program written against release 1.0.0. Never edit it: every later release must run it as it is.

It prints its figures as JSON. Those of 1.0.0 itself are in program_1_0.json. All prices are simulated.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import backtester as b

random = np.random.default_rng(0)
returns = pd.DataFrame(
    random.normal(0.003, 0.02, (140, 6)),
    pd.date_range("2015-01-02", periods=140, freq="W-FRI"),
    list("ABCDEF"),
)
prices = 100 * (1 + returns).cumprod()
prices.to_csv("prices.csv")
found = {}


@b.strategy(name="calm")
def calmest(window: b.Window, *, top: int = 3):
    window.state["calls"] = window.state.get("calls", 0) + 1
    assert (len(window.prices), window.periods_per_year) == (len(window.returns) + 1, 52)
    assert window.extra["signal"].index[-1] == window.index.index[-1] == window.date
    assert window.weights.sum() < 1.000001 and abs(window.probabilities.sum() - 1) < 1e-9
    return pd.Series(1 / top, window.returns.std().nsmallest(top).index)


def house_rules(model: b.Model):
    model.add(model.weights["A"] + model.variable("spare", upper=0.05) >= 0.35)
    model.reward(0.5 * model.mean)


def mandate(window):
    return window.optimize(
        b.CVaR(0.1), form="safety", scenarios=window.returns.iloc[-40:], customise=house_rules
    )


market = b.load_data("prices.csv", index="F", start="2015-01-09")
result = b.backtest(
    {"calm": calmest, "mandate": mandate, "tail": "wcvar_tg3"},
    market,
    window="52w",
    rebalance=13,
    lag=1,
    extra={"signal": returns},
    caps={1: 0.5},
    bounds={"B": (0.05, 0.4)},
    min_return=None,
    cash_rate=0.01,
    risk_free=0.01,
    sweep={"cost_bps": [0, 25]},
)
again = b.load_run(result.save("run", report=False))
columns = ["r_av", "std", "cumulative", "annual_return", "sharpe", "max_drawdown", "cvar", "turnover", "beta"]
found["labels"] = list(again.returns.columns)
found["stats"] = again.stats[columns].fillna(0).to_numpy().ravel().tolist()
found["columns"] = [
    list(getattr(again, name).columns) for name in ("weights", "windows", "events", "orders", "audit")
]
found["others"] = [result.failures, result.simulated, market.periods_per_year, list(market.returns.shape)]
found["plots"] = [
    type(figure).__name__ for figure in (result.plot_wealth(), result.plot_weights("calm [cost_bps=0]"))
]

measures = [b.Minimax(), b.CVaR(0.1), b.Gini(), b.MAD(), b.TailGini(0.25), b.WeightedCVaR.tail([0.1, 0.25])]
measures += [b.Spectrum.from_points([0, 1], [2, 0]), b.Variance(beta=0.1, position=0.5)]
solutions = [b.optimize(returns, measure, diversify=False, min_return=0.002) for measure in measures]
found["optima"] = [figure for best in solutions for figure in (best.objective, best.mean)]
found["statuses"] = [best.status for best in solutions]
found["frontier"] = b.frontier(returns, "cvar:beta=0.1", points=3).points["mean"].tolist()
found["check"] = b.check("equal_weight", prices, window=52)["passed"].tolist()
try:
    b.optimize(returns, "cvar", caps={1: 0.1})
except b.InfeasibleError as error:
    found["error"] = [isinstance(error, kind) for kind in (b.InputError, b.BacktestError, ValueError)]

Path("study.toml").write_text(
    'data = "prices.csv"\nwindow = 52\nstrategies = ["gmd"]\n[sweep]\nlag = [0, 1]\n'
)
for name, line in {
    "run": "--config study.toml --cost-bps 10 --cap 1=0.4 --bound A=0.1:0.3 --max-gap 3 --no-report --json",
    "optimize": "optimize --strategy cvar:beta=0.2 --data prices.csv --min-return none --json",
    "target": "target --strategy momentum:top=2 --data prices.csv --window 52 --json",
}.items():
    printed = json.loads(
        subprocess.run(
            [sys.executable, "-m", "backtester", *line.split()], capture_output=True, check=True
        ).stdout
    )
    found[name] = (
        [own["sharpe"] for own in printed["stats"].values()] if name == "run" else printed["weights"]
    )
print(json.dumps(found, indent=1))
