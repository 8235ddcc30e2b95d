from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import prices, table

from backtester import HOLD, backtest
from backtester.analysis.paper_tables import cumulative_returns
from backtester.analysis.statistics import yearly_contributions

pytestmark = pytest.mark.usefixtures("no_charts")


def statistics_of(returns, index=None, **settings):
    def levels(values):
        return np.cumprod([1, 1, *(1 + np.array(values))])

    frame = table("ME", A=levels(returns), I=levels(index or returns))
    return backtest("equal_weight", frame, index="I", window=1, **settings).stats.iloc[0].to_dict()


def test_the_nine_statistics_by_hand():
    found = statistics_of([0.03, -0.02, 0.05, 0.0], min_return=0.01)
    expected = {"r_min": 0.98**12 - 1, "r_av": 1.015**12 - 1, "r_med": 1.015**12 - 1, "r_max": 1.05**12 - 1}
    expected |= {
        "std": np.sqrt(30 / 4) / 100,
        "s_std": np.sqrt(10 / 4) / 100,
        "mad": 0.025,
        "s_mad": 0.01,
        "d_dev": 0.03,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert found["cumulative"] == pytest.approx(1.03 * 0.98 * 1.05 - 1)


@pytest.mark.filterwarnings("ignore")
def test_the_further_statistics_agree_with_quantstats():
    import quantstats as qs

    random = np.random.default_rng(0)
    index = pd.Series(random.normal(0.005, 0.04, 60), pd.date_range("2020-01-31", periods=60, freq="ME"))
    own = 0.7 * index + random.normal(0.003, 0.02, 60)
    found = statistics_of(list(own), list(index), risk_free=0.03)
    expected = {
        "annual_return": qs.stats.cagr(own, periods=12),
        "volatility": qs.stats.volatility(own, periods=12),
        "sharpe": qs.stats.sharpe(own, 0.03, 12),
        "sortino": qs.stats.sortino(own, 0.03, 12),
        "max_drawdown": qs.stats.max_drawdown(own),
        "beta": qs.stats.greeks(own, index, 12)["beta"],
        "information_ratio": qs.stats.information_ratio(own, index) * np.sqrt(12),
        "tracking_error": (own - index).std() * np.sqrt(12),
        "var": own.nsmallest(3).max(),
        "cvar": own.nsmallest(3).mean(),
        "turnover": 1 / 5,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_the_papers_quarterly_returns_compound_into_its_cumulative_ones(shared):
    for _, rows in pd.read_csv(shared / "expected" / "mansini_returns.csv").groupby(["model", "diversify"]):
        growth = (1 + rows["single_period_pct"].to_numpy() / 100) ** 0.25
        assert 100 * cumulative_returns(growth, np.full(len(rows), 0.25)) == pytest.approx(
            rows["cumulative_pct"].to_numpy(), abs=0.01
        )


def exported(name):
    return pd.read_csv(f"run/tables/{name}.csv", index_col="strategy").iloc[0]


def test_the_papers_tables_by_hand():
    frame = prices(52, 2, freq="ME")
    backtest(
        {"50%_of S0": lambda window: [0.5, 0]},
        frame,
        window=12,
        rebalance=3,
        tables=True,
        report=False,
        out="run",
    )
    quarters = 0.5 + 0.5 * (frame["S0"][12::3] / frame["S0"][12::3].shift()).dropna().to_numpy()
    assert exported("single_period").to_numpy() == pytest.approx(quarters**4 - 1)
    assert exported("cumulative")["1-6"] == pytest.approx(quarters[:6].prod() ** (4 / 6) - 1)
    assert exported("recent")["7-9"] == pytest.approx(quarters[6:9].prod() ** (4 / 3) - 1)
    assert exported("subperiods")["8-11 av"] == pytest.approx(
        np.mean([quarters[7 : 7 + n].prod() ** (4 / n) - 1 for n in range(1, 5)])
    )
    assert exported("composition").tolist()[:2] == [1, "0, -0"]
    years = [
        (0.5 + 0.5 * frame["S0"][row : row + 13] / frame["S0"].iloc[row]).pct_change()
        for row in range(12, 40, 3)
    ]
    assert exported("ex_post")[["d_dev", "windows"]].tolist() == pytest.approx(
        [np.mean([-year.min() for year in years]), 10]
    )
    assert r"50\%\_of S0 &" in Path("run/tables/cumulative.tex").read_text()


def test_the_falling_market_design_has_one_window_of_a_year():
    result = backtest("cvar", "mib30", config="mansini2007_falling", diversify=True, report=False, out="run")
    assert (len(result.windows), len(result.returns)) == (1, 52)
    assert len(exported("cumulative")) == 13
    assert exported("cumulative").iloc[-1] == pytest.approx(result.stats.at["cvar", "cumulative"])
    assert exported("ex_post")["std"] == pytest.approx(result.stats.at["cvar", "std"])


def test_the_horizon_table_follows_the_runs_floor_cash_and_delistings():
    def ex_post(frame, weights, **settings):
        backtest(
            lambda window: weights,
            frame,
            window=1,
            max_windows=1,
            tables=True,
            report=False,
            out="run",
            **settings,
        )
        return exported("ex_post")

    steady = table(A=1.002 ** np.arange(60))
    assert ex_post(steady, [1], min_return=0.002 - 1e-12, horizon="52w", horizon_step="4w")[
        "std"
    ] == pytest.approx(0, abs=1e-9)
    assert ex_post(steady, [0], cash_rate=0.05, horizon_step="4w")["r_av"] == pytest.approx(0.05)
    dying = table("B", A=[1] * 300, B=[1] * 250 + [np.nan] * 50)
    assert ex_post(dying, [0.5, 0.5], horizon="52w", delisting_loss=1)["d_dev"] == 0.5


def test_alpha_is_the_intercept_of_excess_returns_on_the_indexs():
    random = np.random.default_rng(1)
    index, rate = random.normal(0.005, 0.04, 60), 1.03 ** (1 / 12) - 1
    own = 0.7 * index + random.normal(0.003, 0.02, 60)
    intercept = np.polyfit(index - rate, own - rate, 1)[1]
    assert statistics_of(list(own), list(index), risk_free=0.03)["alpha"] == pytest.approx(12 * intercept)


def test_exposure_and_the_sides_of_a_long_short_portfolio_by_hand():
    frame = table("YE", A=[1, 1, 1.2, 1.44], B=[1, 1, 1.1, 1.21])
    stats = backtest(lambda window: [1.3, -0.3], frame, window=1, rebalance=1, max_short=0.3).stats.iloc[0]
    columns = ["gross_exposure", "net_exposure", "long_contribution", "short_contribution", "annual_return"]
    assert stats[columns].tolist() == pytest.approx([1.6, 1.0, 0.26, -0.03, 0.23])


@given(
    st.lists(st.tuples(*[st.floats(-0.3, 0.5)] * 3), min_size=1, max_size=20),
    st.floats(0.5, 30),
    st.booleans(),
)
def test_contributions_add_up_to_the_annual_return_even_after_ruin(rows, years, ruined):
    parts = np.array([*rows, *[(-0.5, -0.75, 0.25), (0, 0, 0)] * ruined], dtype=float)
    returns = parts.sum(axis=1)
    assert yearly_contributions(parts, returns, years).sum() == pytest.approx(
        np.prod(1 + returns) ** (1 / years) - 1, abs=1e-9
    )


def test_an_early_gain_contributes_as_much_as_an_equal_late_one():
    shares = yearly_contributions(np.diag([0.5, 0.5]), np.array([0.5, 0.5]), 2)
    assert shares == pytest.approx([0.25, 0.25])


def test_the_papers_tables_skip_decisions_not_to_trade_and_survive_ruin():
    frame = table("ME", A=[1, 1, 1.1, 1.2, 0.5, *[0.6] * 12])

    def once(window):
        return HOLD if window.state.setdefault("first", window.date) != window.date else [3]

    backtest(once, frame, window=1, rebalance=1, budget=3, tables=True, report=False, out="run")
    assert len(pd.read_csv("run/tables/in_sample.csv")) == 1
    assert exported("cumulative").iloc[-1] == -1
    assert exported("ex_post")["d_dev"] == 1


def test_latex_keeps_a_label_that_starts_with_a_star_or_a_bracket():
    strategies = dict.fromkeys(["first", "*star", "[1] cited"], "equal_weight")
    backtest(strategies, prices(20, 2), window=5, tables=True, report=False, out="run")
    rows = Path("run/tables/diversification.tex").read_text(encoding="utf-8").splitlines()
    assert r"{*}star & 2 & 2 \\" in rows
    assert r"{[}1{]} cited & 2 & 2 \\" in rows


@pytest.mark.parametrize(("returns_on", "loss"), [("2020-05-04", 0.0), ("2021-01-01", 0.2)])
def test_stale_closes_are_no_delisting_in_the_ex_post_table(returns_on, loss):
    """B's last quotes of April and of May come early in the month, or it is never quoted after April's."""
    frame = pd.DataFrame(1.0, pd.bdate_range("2020-01-01", "2020-08-31"), ["A", "B"])
    frame.loc["2020-04-10":returns_on, "B"] = np.nan
    frame.loc["2020-05-10":"2020-05-31", "B"] = np.nan
    settings = {"resample": "monthly", "rebalance": "never", "delisting_loss": 0.4, "horizon": "6m"}
    result = backtest("mix:A=0.5,B=0.5", frame, tables=True, report=False, out="run", **settings)
    assert result.stats["cumulative"].iloc[0] == pytest.approx(-loss)
    assert pd.read_csv("run/tables/ex_post.csv")["d_dev"].item() == pytest.approx(loss)
