"""Projections against annuities, a plain loop and the Trinity study."""

import json

import numpy as np
import pandas as pd
import pytest
from support import ROOT, prices, write

from backtester import InputError, backtest, load_run


def run(data, **settings):
    return backtest({"fund": {"S0": 1.0}}, data, rebalance="never", **settings)


def steady(rate, dates):
    years = np.arange(len(dates)) / 12 if dates.freqstr == "ME" else (dates - dates[0]).days / 365.25
    return pd.DataFrame({"S0": 100 * (1 + rate) ** years}, dates)


@pytest.fixture(scope="module")
def bumpy():
    data = prices(121, 1, freq="ME")
    index = pd.Series(100 * np.cumprod(1 + np.random.default_rng(1).normal(0.003, 0.003, 121)), data.index)
    return run(data, inflation=index, capital=1000), data["S0"].to_numpy(), index.to_numpy()


@pytest.mark.parametrize("method", ["history", "bootstrap"])
@pytest.mark.parametrize(("freq", "tolerance"), [("ME", 1e-9), ("W-FRI", 2e-3), ("B", 2e-3)])
def test_a_steady_return_gives_the_annuity(method, freq, tolerance):
    result = run(steady(0.071, pd.date_range("2000-01-01", "2012-01-31", freq=freq)), inflation=0.02)
    annuity = 0.05 / (1 - 1.05**-10)
    projected = result.project(10, capital=100, method=method)
    assert projected.safe_withdrawal["fund"] == pytest.approx(annuity, rel=tolerance)
    assert projected.safe_amount["fund"] == pytest.approx(100 * annuity, rel=tolerance)
    assert projected.percentiles["p50"]["fund", 10] == pytest.approx(100 * 1.05**10, rel=5 * tolerance)


def plain_paths(closes, index, capital, spending):
    """In the money of each date: save for two years, then spend for three."""
    ends, lasted = [], []
    for start in range(len(closes) - 60):
        balance, paid_all = capital, True
        for month in range(1, 61):
            balance *= closes[start + month] / closes[start + month - 1]
            prices_now = index[start + month] / index[start]
            if month <= 24:
                balance += 50 * prices_now
            elif month % 3 == 0:
                balance -= spending * prices_now
            paid_all &= balance >= -1e-6
            balance = max(balance, 0)
        ends.append(balance / prices_now)
        lasted.append(paid_all)
    return np.array(ends), np.mean(lasted)


@pytest.mark.parametrize("capital", [0, 1000])
def test_history_matches_a_plain_loop_and_the_safe_amount_just_lasts(bumpy, capital):
    result, closes, index = bumpy
    spending = 100 + capital / 12
    flows = ["50/month for 2y", f"-{spending}/quarter after 2y"]
    projected = result.project(5, flows=flows, capital=capital)
    ends, survival = plain_paths(closes, index, capital, spending)
    assert 0 < survival < 1
    assert projected.survival["fund"] == pytest.approx(survival)
    assert projected.percentiles.loc["fund", 5].tolist() == pytest.approx(
        np.percentile(ends, [5, 25, 50, 75, 95])
    )
    assert (projected.paths, projected.independent_spans, projected.simulated) == (61, 2, False)

    safe = projected.safe_amount["fund"] / 4
    assert plain_paths(closes, index, capital, safe)[1] == 1
    assert plain_paths(closes, index, capital, 1.0001 * safe)[1] < 1


def test_the_only_start_of_a_whole_run_ends_at_its_real_balance():
    data = prices(37, 1, freq="ME").shift(-1, freq="ME")
    flows = ["-3%/year", "20/month from 2016", pd.Series([500.0, -200.0], data.index[[0, 17]])]
    result = run(data, flows=flows, inflation=0.03, capital=1000)
    by_year = result.project(3).percentiles["p50"]["fund"]
    assert by_year.tolist() == pytest.approx(result.real_balance["fund"][::12].tolist())


def test_drawn_paths_are_seeded_labelled_and_centred_on_the_history(bumpy):
    result, closes, index = bumpy
    drawn = result.project(20, flows="-50/year", method="bootstrap")
    again, other = (result.project(20, flows="-50/year", method="bootstrap", seed=seed) for seed in (0, 1))
    assert drawn.percentiles.equals(again.percentiles)
    assert not drawn.percentiles.equals(other.percentiles)
    assert drawn.simulated
    assert "SIMULATED" in repr(drawn)
    assert "simulated" in repr(drawn.survival) and "simulated" in repr(drawn.percentiles)
    assert "only 0.5 independent spans" in " ".join(repr(drawn).split())

    at_the_safe_rate = result.project(20, flows=f"-{drawn.safe_amount['fund']}/year", method="bootstrap")
    assert at_the_safe_rate.survival["fund"] == pytest.approx(0.95, abs=2e-4)
    real_growth = closes[-1] / closes[0] * index[0] / index[-1]
    median = result.project(20, method="bootstrap").percentiles["p50"]["fund", 20]
    assert median == pytest.approx(1000 * real_growth**2, rel=0.02)


def test_each_drawn_return_keeps_its_own_inflation():
    rises = 1 + np.random.default_rng(0).uniform(0, 0.02, 61)
    data = pd.DataFrame({"S0": 100 * rises.cumprod()}, pd.date_range("2000-01-31", periods=61, freq="ME"))
    drawn = run(data, inflation=data["S0"], capital=1).project(10, method="bootstrap", paths=200)
    assert drawn.percentiles.to_numpy() == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ({}, "how far to look"),
        ({"years": 30}, "no start has 30 years after it"),
        ({"years": 2.5}, "whole years"),
        ({"years": 5, "method": "monte carlo"}, "'history' or 'bootstrap'"),
        ({"years": 5, "method": "bootstrap", "paths": 0}, "whole number from 1"),
        ({"years": 5, "confidence": 95}, "such as 0.95"),
        ({"years": 5, "flows": "-5/decade"}, "week, month, quarter or year"),
        ({"years": 5, "capital": 0}, "nothing to invest"),
    ],
)
def test_bad_arguments_are_refused(bumpy, arguments, phrase):
    with pytest.raises(InputError, match=phrase):
        bumpy[0].project(**arguments)


def test_a_rule_that_starts_too_late_for_the_projection_is_warned_of(caplog):
    result = run(prices(60, 1, freq="ME"), flows="-900/year from 2019", capital=1000)
    assert result.project(3).survival["fund"] == 1
    assert "is not in the projection" in caplog.text


def test_a_short_run_is_projected_on_simulated_paths_only(cli):
    prices(40, 1, freq="ME").to_csv("p.csv")
    line = "--strategy mix:S0=1 --data p.csv --flows -4%/year --capital 100 --project 30y --no-report"
    ran = cli(line)
    assert "30 years on SIMULATED paths" in ran.out and "every start" not in ran.out
    assert "take out 4% of the balance a year" in ran.out
    assert "[projection]" in ran.err
    (row,) = json.loads(cli(line, "--json").out)["projection"]
    assert (row["method"], row["simulated"], row["paths"]) == ("bootstrap", True, 10_000)


def test_the_page_shows_the_balance_and_both_projections(tmp_path):
    data = prices(40, 1, freq="ME")
    settings = {"flows": "-9/month", "capital": 200, "inflation": 0.02, "project": 2, "tearsheets": "none"}
    result = backtest({"<b>x": {"S0": 1.0}}, data, out="run", **settings)
    page = (tmp_path / "work/run/report.html").read_text(encoding="utf-8")
    for name in ("balance", "history", "bootstrap"):
        assert f'data-figure="{name}-0"' in page and f'data-figure="{name}-1"' in page
    assert "Simulated balances of &lt;b&gt;x" in page
    assert result.plot_balance().data[-1].y == pytest.approx(result.balance["<b>x"].to_numpy())
    assert "SIMULATED" in result.project(method="bootstrap", paths=50).plot().layout.title.text


def test_a_run_of_the_first_release_has_a_balance():
    old = load_run(ROOT / "tests/formats/run-1")
    assert (old.balance / old.balance.iloc[0]).to_numpy() == pytest.approx(old.wealth.to_numpy(), nan_ok=True)


def test_the_trinity_study_is_reproduced(cli, shared):
    """Table 1, for half stocks and half bonds over 30 years. One of its 41 starts counts 2.4 points."""
    card = (ROOT / "datasets/us-century.toml").read_text(encoding="utf-8").partition("[index]")[0]
    card = card.replace('"download"', '"files"').replace(
        'path = "', f'path = "{shared.as_posix()}/data/mirror/'
    )
    write("datasets/century.toml", card)
    study = "--strategy mix:stocks=0.5,corp_bonds=0.5 --rebalance year-end --end 1995 --resample yearly"
    assert cli(f"{study} --data century --capital 100 --project 30y --no-report --out first").code == 0

    for rate, published in zip(range(3, 9), [1, 1, 1, 0.98, 0.9, 0.51], strict=True):
        ran = cli(f"--config first/inputs/config.toml --flows -{rate}/year --no-report --json")
        history = json.loads(ran.out)["projection"][0]
        assert (history["method"], history["paths"]) == ("history", 41)
        assert history["survival"] == pytest.approx(published, abs=0.03)
