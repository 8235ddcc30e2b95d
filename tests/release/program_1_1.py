"""A program written against release 1.1.0. Never edit it: every later release must run it as it is.

It prints its figures as JSON. Those of 1.1.0 itself are in program_1_1.json. All prices are simulated.
"""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import backtester as b

random = np.random.default_rng(1)
returns = pd.DataFrame(
    random.normal(0.003, 0.02, (150, 7)) + random.normal(0, 0.01, (150, 1)),
    pd.date_range("2015-01-02", periods=150, freq="W-FRI"),
    list("ABCDEFG"),
)
prices = 100 * (1 + returns).cumprod()
prices.to_csv("prices.csv")
found = {}

KEYWORDS = """config sweep index start end resample periods_per_year membership extra close_time bar_dates
index_column index_sheet window rebalance band expanding lag max_windows on_infeasible cost_bps fee
delisting_loss cash_rate margin_rate short_fee execution capital lot fixed_fee slippage_bps min_return
diversify caps bounds groups group_bounds max_turnover max_holdings min_position max_short budget relative
max_tracking_error scenarios cost_weight solver time_limit max_gap screen returns percent date_order decimal
column sheet encoding date_column ticker_column wide header missing timezone offsets subsets select
select_window risk_free horizon horizon_step seed out report tearsheets tables jobs scheduler resume"""
found["lost_keywords"] = sorted(set(KEYWORDS.split()) - set(inspect.signature(b.backtest).parameters))


@b.strategy
def patient(window: b.Window):
    if window.weights.any() and window.date.month % 2:
        return b.HOLD
    return window.optimize(b.CDaR(0.1))


def pair(window):
    order = window.returns.mean().sort_values().index
    return pd.Series({order[-1]: 1.2, order[0]: -0.2})


table = pd.DataFrame({"A": [0.5, 0.2], "C": [0.3, 0.8]}, prices.index[[52, 100]])
result = b.backtest(
    {"patient": patient, "pair": pair, "mix": {"A": 0.6, "B": 0.4}, "table": table},
    prices,
    index="mix:A=0.5,G=0.5",
    window=52,
    rebalance="quarter-end",
    cost_bps={"A": 30, "*": 5},
    fee=0.005,
    max_short=0.2,
    short_fee=0.01,
    cash_rate=pd.Series(0.02, prices.index, name="rate"),
    margin_rate=0.04,
    min_return=None,
    offsets=2,
)
again = b.load_run(result.save("run", report=False))
columns = ["annual_return", "sharpe", "turnover", "alpha", "gross_exposure", "short_contribution"]
found["labels"] = list(again.returns.columns)
found["stats"] = again.stats[columns].fillna(0).to_numpy().ravel().tolist()
found["paths"] = [
    *again.wealth.iloc[-1],
    *again.positions.groupby("strategy")["weight"].sum(),
    *again.contributions.groupby("strategy")["contribution"].sum(),
    *again.offsets["annual_return"],
    *again.luck["sharpe_difference"].dropna(),
]
found["columns"] = [list(getattr(again, name).columns) for name in ("positions", "contributions", "offsets")]

chosen = b.backtest("cvar", prices, window=52, sweep={"beta": [0.1, 0.5]}, select="sharpe", min_return=None)
found["selected"] = chosen.stats["annual_return"].tolist()

solutions = [
    b.optimize(returns, b.Omega()),
    b.optimize(returns, b.RiskParity(), min_return=None),
    b.optimize(returns, "max_sharpe", max_short=0.3, bounds={"*": (-0.1, 0.5)}),
    b.optimize(returns, "cvar", index="G", max_tracking_error=0.16, min_return=None),
    b.optimize(returns, "min_variance", index="G", relative=True, min_return=None),
    b.optimize(returns[:40], "gmd", max_holdings=3, min_position=0.1),
    b.optimize(returns, "mad", holdings={"A": 1.0}, max_turnover=0.3, cost_bps=10, cost_weight=1),
]
found["optima"] = [figure for best in solutions for figure in (best.objective, best.mean)]
found["statuses"] = [best.status for best in solutions]

Path("held.csv").write_text("asset,shares\nA,1000\nB,500\n")
common = "--data prices.csv --json"
for name, line in {
    "run": "--strategy mix:A=0.6,B=0.4 --rebalance month-end --cost-bps A=30 --cost-bps 5 --no-report",
    "target": "target --strategy risk_parity --window 52 --holdings held.csv --min-return none",
}.items():
    command = [sys.executable, "-m", "backtester", *line.split(), *common.split()]
    printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    if name == "run":
        found[name] = [own["sharpe"] for own in printed["stats"].values()]
    else:
        found[name] = printed["weights"]
print(json.dumps(found, indent=1))
