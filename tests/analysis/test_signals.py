"""The quantile strategy, and the rank correlations that judge a signal."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import rankdata, spearmanr
from support import prices, table

from backtester import HOLD, InputError, backtest
from backtester.analysis.signals import mean_correlation

PRICES = prices(rows=30, assets=11)
SCORE = pd.DataFrame(np.random.default_rng(1).normal(size=PRICES.shape), PRICES.index, PRICES.columns)
SCHEDULE = {"window": 4, "rebalance": 4}


def run(spec="quantile", score=SCORE, **settings):
    return backtest(spec, PRICES, extra={"score": score}, **SCHEDULE, **settings)


def one_row(*values):
    return pd.DataFrame([values], PRICES.index[:1], PRICES.columns[: len(values)], dtype=float)


def first_weights(result):
    weights = result.weights[result.weights["date"] == result.weights["date"].min()]
    return weights.set_index("asset")["weight"].to_dict()


@pytest.mark.parametrize("of", [2, 3, 5])
def test_quantiles_are_those_of_qcut_over_the_assets_with_a_value(of):
    score = SCORE.mask(np.random.default_rng(of).random(SCORE.shape) < 0.2).assign(stranger=9.0)
    result = run(f"quantile:of={of}", score, sweep={"q": list(range(1, of + 1))})
    assert len(result.windows) == 7 * of
    for (label, date), held in result.weights.groupby(["strategy", "date"]):
        bins = pd.qcut(score.loc[date, PRICES.columns].dropna(), of, labels=False) + 1
        assert set(held["asset"]) == set(bins.index[bins == int(label[-1])])
        np.testing.assert_allclose(held["weight"], 1 / len(held))


def test_tied_assets_share_their_places():
    weights = first_weights(run("quantile:of=2", one_row(1, 5, 5, 5, 5, 9), max_windows=1))
    assert weights == pytest.approx({"S5": 1 / 3, **dict.fromkeys(["S1", "S2", "S3", "S4"], 1 / 6)})


def test_the_spread_earns_the_top_s_return_less_the_bottom_s():
    specs = {name: f"quantile:q={name}" for name in ("top", "bottom", "spread")}
    returns = backtest(specs, PRICES, extra={"s": SCORE}, window=4, rebalance=1, max_short=1).returns
    np.testing.assert_allclose(returns["spread"], returns["top"] - returns["bottom"], atol=1e-12)


def test_a_row_dated_after_the_decision_is_not_seen():
    late = SCORE.set_axis(SCORE.index + pd.Timedelta(days=1))
    assert first_weights(run(score=late)).keys() == set(SCORE.iloc[3].nlargest(2).index)


def test_too_few_assets_or_too_old_a_row_make_no_trade():
    few = run(score=one_row(1, 2, 3))
    assert set(few.windows["status"]) == {"held"}
    assert any("too few for 5 quantiles" in warning for warning in few.warnings)

    old = run("quantile:max_age=30", SCORE[:5])
    assert old.windows["status"].tolist()[:3] == ["given", "given", "held"]
    assert any("the last row of --extra score is 175 days old" in warning for warning in old.warnings)


def test_a_table_that_is_mostly_blank_gets_a_warning():
    sparse = SCORE.where(np.add.outer(np.arange(30), np.arange(11)) % 3 == 0)
    assert any("fill it forward" in warning for warning in run("quantile:of=2", sparse).warnings)
    assert not any("--extra" in warning for warning in run().warnings)


@pytest.mark.parametrize(
    ("spec", "extra", "phrase"),
    [
        ("quantile:q=spread", {"a": SCORE}, "max_short"),
        ("quantile:q=6", {"a": SCORE}, "Give 1 to 5"),
        ("quantile:q=high", {"a": SCORE}, "top, bottom or spread"),
        ("quantile", {}, "ranks the assets by a signal"),
        ("quantile", {"a": SCORE, "b": SCORE}, "quantile:signal=a"),
        ("quantile:signal=scor", {"score": SCORE}, "Did you mean 'score'"),
        ("quantile", {"a": SCORE.add_suffix(".WA")}, "none of the assets"),
        ("quantile", {"a": SCORE.shift(40, freq="W-FRI")}, "no value up to"),
    ],
)
def test_what_cannot_work_is_refused_before_any_backtest(spec, extra, phrase):
    with pytest.raises(InputError, match=phrase):
        backtest(["equal_weight", spec], PRICES, extra=extra, **SCHEDULE)


@pytest.mark.parametrize("settings", [{}, {"lag": 2, "band": 0.9}, {"tranches": 2}], ids=str)
def test_a_signal_is_judged_from_its_trade_to_the_next(settings):
    result = run(score=SCORE.round(), **settings)
    trades = [*result.windows["trade_date"], PRICES.index[-1]]
    wanted = [
        spearmanr(SCORE.round().loc[date], PRICES.loc[end] / PRICES.loc[start]).statistic
        for date, start, end in zip(result.windows["date"], trades, trades[1:], strict=False)
    ]
    np.testing.assert_allclose(result.rank_correlations["correlation"], wanted, atol=1e-12)
    assert result.signals.loc[("quantile", "signal"), "mean"] == pytest.approx(np.mean(wanted))


def test_the_forecast_that_is_judged_is_that_of_the_portfolio_returned():
    def model(window):
        foresight = PRICES.shift(-4).ffill().div(PRICES).loc[window.date] - 1
        window.record(signal_wrong=-foresight, beta=foresight)
        chosen = window.optimize("cvar", expected=foresight)
        window.optimize("cvar", expected=-foresight)
        return chosen

    result = backtest(model, PRICES, min_return=None, **SCHEDULE)
    assert result.signals["mean"]["model"].to_dict() == pytest.approx({"expected": 1, "signal_wrong": -1})
    assert set(result.records["name"]) == {"signal_wrong", "beta"}


def test_delistings_count_and_a_stale_price_s_catching_up_does_not():
    blank = np.nan
    market = table(
        gone=[10, 10, 10, 10, 12, blank, blank, blank, blank],  # +20%, less half: −40%
        halted=[10, 10, 10, blank, 20, 20, 18, 18, 18],  # bought at 20: −10%
        flat=[10, 10, 10, 10, 10, 10, 10, 10, 10],
        late=[10, 10, 10, 10, 10, 9, blank, 11, 11],  # sold at 11: +10%
        unbought=[10, 10, 10, blank, blank, blank, blank, blank, blank],
    )

    def ranking(window):
        window.record(signal={"gone": 1, "halted": 2, "flat": 3, "late": 4, "unbought": 5})
        return HOLD

    result = backtest(ranking, market, window=3, rebalance=3, max_gap=2, delisting_loss=0.5)
    first = result.rank_correlations.iloc[0]
    assert (first["count"], first["correlation"]) == (4, pytest.approx(1))


def simulated_correlations(*, spells, skill, markets=600, periods=60, assets=20):
    """The signal is mostly a lasting exposure to a common factor, whose return has no mean."""
    random = np.random.default_rng(0)

    def lasting(columns, memory):
        shocks = random.normal(size=(markets, periods + 50, columns))
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=1)[:, 50:]

    exposures = random.normal(size=(markets, 1, assets))
    signal = exposures + 0.5 * lasting(assets, 0.95)
    returns = skill * signal + 0.5 * exposures * lasting(1, spells) + lasting(assets, 0.0)
    first, second = (rankdata(values, axis=2) - (assets + 1) / 2 for values in (signal, returns))
    by_market = (first * second).sum(axis=2) / (first**2).sum(axis=2)
    return pd.DataFrame(map(mean_correlation, by_market))


@pytest.mark.parametrize("spells", [0.0, 0.4])
def test_the_error_is_honest_with_lasting_signals_and_a_common_factor(spells):
    found = simulated_correlations(spells=spells, skill=0.0)
    # Over 600 markets a rate of 5% is known to ±1.8%, and a deviation to ±6%.
    assert 0.015 < (found["p_value"] < 0.05).mean() < 0.07
    assert found["error"].mean() == pytest.approx(found["mean"].std(), rel=0.13)


def test_real_skill_is_found_and_a_few_periods_get_no_error():
    assert (simulated_correlations(spells=0.0, skill=0.25, markets=100)["p_value"] < 0.05).mean() > 0.8
    assert np.isnan(mean_correlation(np.array([0.1, 0.2, 0.3])).error)


def test_the_run_s_forecast_is_judged_like_the_same_table_as_a_signal():
    forecast = (SCORE / 1000).mask(SCORE > 1.5)
    result = run(["cvar", "quantile"], forecast, expected=forecast, min_return=None, lag=1)
    correlations = result.rank_correlations.groupby(["strategy", "name"])["correlation"].agg(list)
    assert correlations["cvar", "expected"] == correlations["quantile", "signal"]
    assert len(correlations["cvar", "expected"]) == 6
