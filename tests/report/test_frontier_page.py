from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import prices, scenarios

from backtester import frontier


def traces(traced):
    return {trace.name: trace for trace in traced.plot().data}


def test_risk_is_across_and_return_up_both_for_a_year_with_the_single_assets():
    frame = prices(121, 5)
    traced, returns = frontier(frame.pct_change(), "min_variance", points=4), frame.pct_change().dropna()
    drawn, layout = traces(traced), traced.plot().layout
    assert drawn["Frontier"].x == pytest.approx(traced.points["std"].to_numpy() * np.sqrt(52))
    assert drawn["Frontier"].y == pytest.approx(traced.points["mean"].to_numpy() * 52)
    assert drawn["Single assets"].x == pytest.approx(returns.std(ddof=0).to_numpy() * np.sqrt(52))
    assert drawn["Single assets"].y == pytest.approx(returns.mean().to_numpy() * 52)
    assert (layout.xaxis.title.text, layout.yaxis.title.text) == (
        "Risk: Volatility, a year",
        "Mean return a year",
    )


def test_the_holdout_stands_beside_the_promise_on_the_page_and_in_the_terminal(cli):
    frame = prices(121, 5)
    frame.to_csv("p.csv")
    ran = cli("frontier --strategy cvar:beta=0.1 --data p.csv --holdout 20 --points 3 --out run")
    first = pd.read_csv("run/frontier-weights.csv").query("point == 1").set_index("asset")["weight"]
    promised = frame.pct_change()[1:101][first.index] @ first
    held = ((frame[100:] / frame.iloc[100])[first.index] @ first).pct_change().dropna()
    returns = [f"{52 * own.mean():.2%}" for own in (promised, held)]
    risks = [
        f"{(own.mean() - own.nsmallest(len(own) // 10).mean()) * 52**0.5:.2%}" for own in (promised, held)
    ]
    assert ["1", *returns, *risks, f"{(1 + held).prod() - 1:.2%}", str(len(first))] in [
        line.split() for line in ran.out.splitlines()
    ]
    page = Path("run/frontier.html").read_text(encoding="utf-8").split("<script>")[0]
    for words in ("2015-01-09 to 2016-12-02", "2016-12-09 to 2017-04-21", "CVaR 10%", *returns):
        assert words in page
        assert words in ran.out


def test_scenarios_without_dates_are_not_annualised():
    traced = frontier(scenarios(), "minimax", points=3)
    assert traces(traced)["Frontier"].y == pytest.approx(traced.points["mean"].to_numpy())
    assert traced.plot().layout.xaxis.title.text == "Risk: Worst loss, per scenario"


def test_a_drawdown_is_drawn_as_it_is():
    traced = frontier(prices().pct_change(), "max_drawdown", points=3)
    assert traces(traced)["Frontier"].x == pytest.approx(-traced.points["objective"].to_numpy())


def test_each_curve_of_a_grid_has_its_own_cvar():
    traced = frontier(scenarios(), "mean_cvar", alphas=[0.9, 0.5], lams=[0.5, 1])
    for alpha, points in traced.points.groupby("alpha"):
        assert traces(traced)[f"α {alpha}"].x == pytest.approx((points["mean"] - points["cvar"]).to_numpy())


def test_a_frontier_of_simulated_prices_says_so(cli):
    assert cli("frontier --strategy cvar --data mib30 --points 2 --out run").out.startswith("SIMULATED")
    page = Path("run/frontier.html").read_text(encoding="utf-8")
    assert "<h1>SIMULATED · Frontier of cvar" in page
    assert "These prices are simulated" in page
