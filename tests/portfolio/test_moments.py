"""`optimize` and `frontier` from means and covariances."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import prices, scenarios, write

from backtester import FactorModel, InputError, frontier, optimize

NAMES = ["A", "B", "C"]
MEANS = pd.Series([0.06, 0.08, 0.1], NAMES)
DEVIATIONS = np.array([0.1, 0.2, 0.3])
CORRELATIONS = np.array([[1, 0.2, 0.1], [0.2, 1, -0.3], [0.1, -0.3, 1]])
COVARIANCE = pd.DataFrame(CORRELATIONS * np.outer(DEVIATIONS, DEVIATIONS), NAMES, NAMES)
# All of its weights are positive, so the textbook's formula holds.
TANGENT = np.linalg.solve(COVARIANCE, MEANS) / np.linalg.solve(COVARIANCE, MEANS).sum()

FILES = {
    "covariances": "asset,mean,A,B,C\nA,.06,.01,.004,.003\nB,.08,.004,.04,-.018\nC,.1,.003,-.018,.09\n",
    "a triangle": "Homework 3\n,Expected return,Std. dev.,A,B,C\n"
    "A,6%,10%,1\nB,8%,20%,0.2,1\nC,10%,30%,0.1,-0.3,1\n",
    "rows": ";A;B;C\nMean (%);6;8;10\nVolatility (%);10;20;30\nA;1;0,2;0,1\nB;0,2;1;-0,3\nC;0,1;-0,3;1\n",
    "two tables": "asset,mu\nC,.1\nA,.06\nB,.08\n\nCovariance\n"
    ",A,B,C\nA,.01,.004,.003\nB,,.04,-.018\nC,,,.09\n",
    "in another order": "c,b,a,MEAN,ASSET\n.003,.004,.01,.06,A\n-.018,.04,,.08,B\n.09,,,.1,C\n",
    "numbered": "asset,mean,1,2,3\n1,.06,.01,.004,.003\n2,.08,.004,.04,-.018\n3,.1,.003,-.018,.09\n",
    "OR-Library": " 3\n .06 .1\n .08 .2\n .1 .3\n 1 1 1.0\n 1 2 .2\n 1 3 .1\n 2 2 1.0\n 2 3 -.3\n 3 3 1.0\n",
}


@pytest.mark.parametrize("layout", FILES)
def test_each_layout_gives_the_tangent_portfolio(cli, layout):
    write("moments.txt", FILES[layout])
    found = json.loads(cli("optimize --strategy max_sharpe --data moments.txt --json").out)
    assert list(found["weights"].values()) == pytest.approx(TANGENT, abs=1e-7)
    assert found["mean"] == pytest.approx(MEANS @ TANGENT)
    assert found["std"] == pytest.approx(np.sqrt(TANGENT @ COVARIANCE @ TANGENT))


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        (",mean,A,B\nA,.1,1,.2\nB,.1,.2,1\n", "holds correlations"),
        (",mean,std,A,B\nA,.1,.1,1,2\nB,.1,.1,2,1\n", "between -1 and 1"),
        (",mean,std,A,B\nA,.1,.5,.04,0\nB,.1,.2,0,.04\n", "neither 1 nor the square"),
        (",mean,A,B\nA,.1,.01,.5\nB,.1,.5,.01\n", "not positive semi-definite"),
        (",mean,A,B\nA,.1,.01,.001\nB,.1,.002,.01\n", "not symmetric"),
        (",mean,A,B\nA,.1,.01,\nB,.1,,.01\n", "no value for A with B"),
        (",mean,A,B\nA,,.01,0\nB,.1,0,.01\n", "no mean for A"),
        (",mean,A,B\nA,.1,.01,0\nB,x,0,.01\n", "row 3"),
        (",yield,A,B\nA,.1,.01,0\nB,.1,0,.01\n", "'yield'"),
        (FILES["OR-Library"][:-9], "6 correlations"),
    ],
)
def test_a_faulty_file_is_refused(cli, text, phrase):
    write("moments.csv", text)
    cli("optimize --strategy max_sharpe --data moments.csv").refused(phrase)


def test_a_word_among_the_means_is_not_taken_for_a_header():
    write("means.csv", "asset,mean\nA,about 0.06\nB,0.08\nC,0.1\n")
    with pytest.raises(InputError, match=r"row 2: 'about 0\.06' is not a number"):
        optimize(None, "max_sharpe", expected="means.csv", covariance=COVARIANCE)


def test_a_backtest_on_such_a_file_names_the_commands_that_take_it(cli):
    write("port.txt", FILES["OR-Library"])
    cli("--strategy max_sharpe --data port.txt").refused("backtest optimize")


def test_pandas_arrays_polars_and_files_agree():
    import polars as pl

    MEANS.to_csv("means.csv")
    COVARIANCE.to_csv("covariance.csv")
    pairs = [
        (MEANS.iloc[::-1], COVARIANCE),
        (MEANS.to_dict(), COVARIANCE.to_numpy()),
        (MEANS.to_numpy(), COVARIANCE.to_numpy()),
        (pl.DataFrame({"asset": NAMES, "mean": MEANS.tolist()}), pl.from_pandas(COVARIANCE)),
        (pl.Series(MEANS.tolist()), pl.from_pandas(COVARIANCE.reset_index())),
        ("means.csv", Path("covariance.csv")),
        (MEANS, FactorModel(pd.DataFrame(np.linalg.cholesky(COVARIANCE), NAMES), np.eye(3), 0.0)),
    ]
    for expected, covariance in pairs:
        best = optimize(None, "max_sharpe", expected=expected, covariance=covariance)
        assert best.weights.tolist() == pytest.approx(TANGENT, abs=1e-7)


def test_bounds_exposures_and_index_weights_bind():
    def greedy(**limits):
        model = "mean_variance:aversion=0.001"
        return optimize(None, model, expected=MEANS, covariance=COVARIANCE, **limits).weights.tolist()

    assert greedy(bounds=(pd.Series({"A": 0.1}), 0.6)) == pytest.approx([0.1, 0.3, 0.6])
    assert greedy(bounds=(0, np.array([1, 0.2, 0.3]))) == pytest.approx([0.5, 0.2, 0.3])
    assert greedy(exposures={"size": ([0, 0, 2], None, 0.5)}) == pytest.approx([0, 0.75, 0.25], abs=1e-7)
    assert greedy(index_weights={"A": 50, "B": 30, "C": 20}, max_active=0.1) == pytest.approx([0.4, 0.3, 0.3])


def test_the_least_risk_against_the_index_is_the_index():
    weights = [0.5, 0.3, 0.2]
    best = optimize(None, "min_variance", covariance=COVARIANCE, index_weights=weights, relative=True)
    assert best.weights.tolist() == pytest.approx(weights, abs=1e-7)


def test_beta_comes_from_the_index_where_no_loadings_are_given():
    returns = scenarios()
    index = returns.mean(axis=1)
    best = optimize(returns, "cvar", index=index, exposures={"beta": (1.1, 1.1)}, min_return=None)
    assert np.polyfit(index, returns @ best.weights, 1)[0] == pytest.approx(1.1)


def test_a_dated_forecast_is_taken_as_known_before_the_holdout(cli):
    data = prices(rows=40, assets=3)
    expected = pd.DataFrame([[0.001, 0.002, 0.003], [0.009, 0.0, 0.0]], data.index[[29, 30]], data.columns)
    traced = frontier(data.pct_change(), "cvar", expected=expected, holdout=10, points=2)
    assert traced.points["mean"].iloc[-1] == pytest.approx(0.003)
    data.to_csv("prices.csv")
    expected.to_csv("dated.csv")
    expected.iloc[0].rename("mean").to_csv("undated.csv")
    for file in ("dated.csv", "undated.csv"):
        line = f"frontier --strategy cvar --data prices.csv --expected {file} --holdout 10 --points 2"
        found = json.loads(cli(f"{line} --no-report --json").out)
        assert found["points"][-1]["mean"] == pytest.approx(0.003)


@pytest.mark.parametrize(
    ("strategy", "given", "phrase"),
    [
        ("min_variance", {"covariance": None}, "no returns and no covariance"),
        ("min_variance", {"covariance": 3}, "cannot be '3'"),
        ("cvar", {}, "needs scenarios"),
        ("max_sharpe", {"expected": None}, "needs each asset's mean"),
        ("max_sharpe", {"expected": MEANS.rename({"A": "a"})}, "names a, which the covariance lacks"),
        ("max_sharpe", {"max_active": 0.1}, "index's weights"),
        ("max_sharpe", {"exposures": {"beta": (0, 1)}}, "its loadings"),
        ("max_sharpe", {"exposures": {"size": ({"A": 1}, 0, 1)}}, "no loading for B, C"),
    ],
)
def test_what_cannot_work_without_returns_is_refused(strategy, given, phrase):
    with pytest.raises(InputError, match=phrase):
        optimize(None, strategy, **{"expected": MEANS, "covariance": COVARIANCE} | given)


@pytest.mark.parametrize("returns", [None, scenarios(assets=3).set_axis(NAMES, axis=1)])
def test_a_frontier_shows_the_risk_of_the_given_covariance(returns):
    traced = frontier(returns, "mean_variance", expected=MEANS, covariance=COVARIANCE, points=3)
    weights = traced.weights.to_numpy()
    risks = np.sqrt(np.diag(weights @ COVARIANCE.to_numpy() @ weights.T))
    assert traced._view.table["Risk"].tolist() == pytest.approx(risks)
    assert traced._view.assets["Risk"].tolist() == pytest.approx(DEVIATIONS)
    assert traced.points["max"].isna().all() == (returns is None)
    assert ("scenario" in repr(traced)) == (returns is not None)


@pytest.mark.parametrize("number", [1, 2])
def test_the_frontiers_of_or_library_are_matched(shared, number):
    folder = shared / "data" / "published"
    means, variances = np.loadtxt(folder / f"portef{number}.txt")[::-1].T
    points = frontier(folder / f"port{number}.txt", "mean_variance", points=25).points
    assert points["mean"].iloc[[0, -1]].tolist() == pytest.approx(means[[0, -1]], abs=1e-6)
    between = np.interp(points["mean"], means, variances)
    assert np.abs(points["std"] ** 2 - between).max() < 1e-7
    for mean, variance in zip(means[::250], variances[::250], strict=True):
        best = optimize(folder / f"port{number}.txt", "min_variance", min_return=mean)
        assert best.std**2 == pytest.approx(variance, abs=1e-9)
