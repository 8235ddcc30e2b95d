"""--expected, --index-weights and --exposure in a run."""

import json

import numpy as np
import pandas as pd
import pytest
from support import prices

from backtester import InputError, StrategyError, backtest, check, load_data, load_run, optimize
from backtester.report.facts import facts

PRICES = prices(rows=50, assets=5)
DATES = PRICES.index
RUN = {"window": 20, "rebalance": 8, "min_return": None}
MODEL = "mean_variance:aversion=10"
EVEN = pd.DataFrame(0.2, DATES, PRICES.columns)


def forecasts(dates=DATES[::4], seed=0):
    values = np.random.default_rng(seed).normal(0.002, 0.002, (len(dates), 5))
    return pd.DataFrame(values, dates, PRICES.columns)


def weights_of(result):
    wide = result.weights.pivot(index="date", columns="asset", values="weight")
    return wide.reindex(columns=PRICES.columns).fillna(0.0)


def told(result, code):
    return " ".join(caution for caution in result.warnings if caution.code == code)


def seen(data=PRICES, name="expected", **settings):
    """What each decision's window has under this name."""
    found = {}

    def look(window):
        found[window.date] = getattr(window, name)
        return {}

    backtest(look, data, **RUN | settings)
    return pd.DataFrame(found).T


def test_each_decision_is_that_of_returns_moved_to_the_last_forecast():
    expected = forecasts(DATES[::3])
    weights = weights_of(backtest(MODEL, PRICES, expected=expected, **RUN))
    assert len(weights) == 4
    for date, own in weights.iterrows():
        returns = PRICES.pct_change().loc[:date].tail(20)
        moved = returns - returns.mean() + expected.loc[:date].iloc[-1]
        assert own.tolist() == pytest.approx(
            optimize(moved, MODEL, min_return=None).weights.tolist(), abs=1e-6
        )


def test_altering_later_forecasts_weights_and_loadings_changes_no_earlier_decision():
    def run(change):
        later = DATES[29:]
        expected, size, index = forecasts(DATES), forecasts(DATES, seed=1), EVEN.copy()
        if change:
            expected.loc[later] *= -1
            size.loc[later] *= -1
            index.loc[later] = [0.6, 0.1, 0.1, 0.1, 0.1]
        tables = {"expected": expected, "index_weights": index, "extra": {"size": size}}
        limits = {"max_active": 0.3, "exposures": {"size": (None, 0.0025)}}
        return weights_of(backtest(MODEL, PRICES, **tables, **limits, **RUN))

    plain, altered = run(change=False), run(change=True)
    assert plain.index[1] == DATES[28]
    pd.testing.assert_frame_equal(plain.iloc[:2], altered.iloc[:2], check_exact=True)
    assert np.abs(plain.iloc[2] - altered.iloc[2]).max() > 0.05


@pytest.mark.parametrize(("close", "row"), [(None, 19), ("16:00", 20), ("14:00", 19)])
def test_a_forecast_with_a_time_of_day_waits_for_the_next_close(close, row):
    expected = forecasts(DATES + pd.Timedelta(hours=15))
    assert seen(expected=expected, close_time=close).loc[DATES[20]].tolist() == expected.iloc[row].tolist()


def test_forecasts_dated_at_their_periods_start_move_whole_to_its_end():
    expected = forecasts(pd.date_range("2015-01-01", periods=12, freq="MS"))
    expected.loc[expected.index != "2015-05-01", "S4"] = np.nan
    found = seen(expected=expected, bar_dates="start", rebalance=4)
    assert found.loc["2015-05-22"].equals(expected.loc["2015-04-01"])
    assert found.loc["2015-06-19"].equals(expected.loc["2015-05-01"])


def test_resampled_rows_take_the_last_forecast_up_to_their_date():
    expected = forecasts(DATES)
    found = seen(expected=expected, resample="monthly", window=4, rebalance=2)
    assert np.array_equal(found, expected.loc[found.index])


def test_an_asset_that_is_blank_in_the_last_row_is_not_held():
    expected = forecasts().assign(S0=0.02)
    expected.loc[DATES[28], "S0"] = np.nan
    result = backtest(MODEL, PRICES, expected=expected, **RUN)
    assert (weights_of(result)["S0"] > 0).tolist() == [True, False, True, True]
    assert "At 1 of 4 decisions" in told(result, "forecast-coverage")
    assert not told(backtest("equal_weight", PRICES, expected=expected, **RUN), "forecast-coverage")


@pytest.mark.parametrize(
    ("expected", "code", "phrase"),
    [
        (forecasts().rename(columns={"S1": "s1"}), "forecast-coverage", "Did you mean 'S1'?"),
        (forecasts(DATES[26:]), "forecast-coverage", "1 of 4 decisions had none"),
        (forecasts(DATES[:30]), "forecast-coverage", "stale at 2 of 4"),
        (forecasts() * 100, "forecast-unit", "per cent or per year"),
        (forecasts() * 52, "forecast-unit", "per cent or per year"),
    ],
)
def test_doubtful_forecasts_are_warned_of(expected, code, phrase):
    assert phrase in told(backtest(MODEL, PRICES, expected=expected, **RUN), code)


def test_the_advice_on_a_late_table_settles_it():
    late = {"expected": forecasts(DATES[26:]), **RUN}
    advice = told(backtest(MODEL, PRICES, **late), "forecast-coverage")
    result = backtest(MODEL, PRICES, test_start=advice[-11:-1], **late)
    assert not told(result, "forecast-coverage")
    assert set(result.windows["status"]) == {"optimal"}


def test_a_strategy_that_cannot_use_forecasts_is_told_so():
    def reads(window):
        return {window.expected.idxmax(): 1.0}

    strategies = ["equal_weight", "min_variance", {"S0": 1.0}, MODEL, "cvar", reads]
    result = backtest(strategies, PRICES, expected=forecasts(), **RUN)
    text = told(result, "no-effect")
    named = [name in text for name in ("equal_weight", "min_variance", "mix:S0", MODEL, "cvar", "reads")]
    assert named == [True, True, True, False, False, False]
    assert not told(result, "forecast-coverage") + told(result, "forecast-unit")


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"expected": forecasts().add_prefix("x")}, "none of the data's assets"),
        ({"expected": forecasts(DATES[46:])}, "after the last decision"),
        ({"expected": forecasts().iloc[0]}, "no column of dates"),
        ({"max_active": 0.1}, "index's weights"),
        ({"index_drift": True}, "index's weights"),
        ({"index_weights": EVEN * 1e6}, "divide each date's values"),
        ({"index_weights": -EVEN}, "negative"),
        ({"exposures": {"bta": (0, 1)}}, "Did you mean 'beta'"),
        ({"exposures": {"beta": (1, 0)}}, "back to front"),
        ({"exposures": (0, 1)}, "needs a name"),
        ({"exposures": {"size": (EVEN, 0, 1)}}, "extra={'size': table}"),
        ({"bounds": (0, pd.Series({"s1": 0.1}))}, "Did you mean 'S1'"),
        ({"bounds": (0, np.ones(5))}, "name each"),
        ({"customise": print}, "belongs to window.optimize"),
    ],
)
def test_what_cannot_work_is_refused(settings, phrase):
    with pytest.raises(InputError, match=phrase):
        backtest(MODEL, PRICES, **RUN, **settings)


def all_in_one(window):
    return {"S0": 1.0}


@pytest.mark.parametrize("strategy", [MODEL, all_in_one])
def test_active_limits_hold_models_and_own_weights_near_weights_in_per_cent(strategy):
    result = backtest(strategy, PRICES, index_weights=100 * EVEN, max_active=0.05, **RUN)
    assert (weights_of(result) - 0.2).abs().max(axis=1).tolist() == pytest.approx([0.05] * 4, abs=1e-7)


def test_index_weights_drift_only_when_asked_and_unpriced_members_keep_their_share():
    weights = (0.9 * EVEN).assign(GONE=0.1).iloc[:1]
    drifted = seen(name="index_weights", index_weights=weights, index_drift=True)
    held = PRICES.loc[drifted.index] / PRICES.iloc[0]
    by_hand = (0.9 * held.div(held.sum(axis=1), axis=0)).assign(GONE=0.1)
    assert drifted.to_numpy() == pytest.approx(by_hand.to_numpy())
    text = told(backtest(MODEL, PRICES, index_weights=weights, max_active=0.03, **RUN), "forecast-coverage")
    assert "--index-drift" in text
    assert "10.0% of --index-weights" in text


def test_a_window_does_not_name_later_members():
    weights = EVEN.assign(LATER=0.0)
    weights.iloc[-1] = [0, 0.2, 0.2, 0.2, 0.2, 0.2]
    assert "LATER" not in seen(name="index_weights", index_weights=weights)


@pytest.mark.parametrize("strategy", [MODEL, all_in_one])
def test_beta_is_the_slope_on_the_index_over_the_window_and_can_be_swept(strategy):
    index = PRICES.mean(axis=1)
    result = backtest(strategy, PRICES, index=index, sweep={"exposure": ["beta=0.9:0.9", "beta=1:1"]}, **RUN)
    slopes = []
    for (_, date), own in result.weights.groupby(["strategy", "date"], sort=False):
        returns = PRICES.pct_change().loc[:date].tail(20)
        earned = returns[own["asset"]] @ own["weight"].to_numpy()
        slopes.append(np.polyfit(index.pct_change()[returns.index], earned, 1)[0])
    assert slopes == pytest.approx([0.9] * 4 + [1.0] * 4, abs=1e-6)


def test_a_mix_is_moved_within_its_own_assets():
    mix = {"S0": 0.8, "S1": 0.2}
    halves = pd.DataFrame(0.5, DATES, ["S0", "S1"])
    size = pd.DataFrame({"S0": 1.0, "S1": 0.0}, DATES)
    for limits in (
        {"index_weights": halves, "max_active": 0.1},
        {"extra": {"size": size}, "exposures": {"size": 0.6}},
    ):
        weights = weights_of(backtest(mix, PRICES, **limits))
        assert weights.to_numpy() == pytest.approx(np.tile([0.6, 0.4, 0, 0, 0], (len(weights), 1)))
    halved = backtest({"S0": 1.0}, PRICES, index=PRICES["S0"], exposures={"beta": 0.5}, **RUN)
    assert weights_of(halved)["S0"].tolist() == pytest.approx([0.5] * 4)


def test_a_run_keeps_its_tables_and_repeats_from_its_config(cli):
    PRICES.to_csv("prices.csv")
    forecasts().stack().rename_axis(["date", "asset"]).rename("forecast").to_csv("expected.csv")
    EVEN.iloc[::4].to_csv("index.csv")
    common = f"--strategy {MODEL} --data prices.csv --window 20 --expected expected.csv"
    line = (
        f"{common} --rebalance 8 --index-weights index.csv --index-drift --max-active 0.2 --exposure beta=:1"
    )
    assert cli(f"{line} --no-report --out first").code == 0
    assert cli("--config first/inputs/config.toml --no-report --out again").code == 0
    first, again = load_run("first"), load_run("again")
    pd.testing.assert_frame_equal(first.weights, again.weights, check_exact=True)
    assert facts(first._record)["Exposures"] == "beta of at most 1"
    assert facts(again._record)["Forecasts"].startswith("5 assets on 13 dates")

    target = json.loads(cli(f"target {common} --json").out)
    best = optimize(PRICES.pct_change().tail(20), MODEL, expected=forecasts().iloc[-1]).weights
    assert {row["asset"]: row["weight"] for row in target["trades"]} == pytest.approx(dict(best[best > 0]))


def test_the_tables_are_part_of_the_datas_hash():
    tables = [{}, {"expected": forecasts()}, {"expected": forecasts(seed=1)}, {"index_weights": EVEN}]
    assert len({load_data(PRICES, **own).sha256 for own in tables}) == 4


def test_check_passes_a_model_with_forecasts():
    assert check(MODEL, PRICES, expected=forecasts(), **RUN)["passed"].all()


def test_too_many_draws_are_refused_by_the_assets_that_a_window_has(monkeypatch):
    late = PRICES.assign(S4=PRICES["S4"].iloc[45:])
    monkeypatch.setattr("backtester.solver.scenario_models._MOST_CELLS", 400)
    assert not backtest("cvar", late, scenarios="bootstrap:draws=100", **RUN).failures
    with pytest.raises(InputError, match="101 draws of 4 assets"):
        backtest("cvar", late, scenarios="bootstrap:draws=101", **RUN)


def asking(**keywords):
    return lambda window: window.optimize(MODEL, **keywords)


@pytest.mark.parametrize(
    "bounds", [{"s1": 0.1}, {"S0": 0.5, "s1": 0.1}, (0, pd.Series({"S0": 1, "s1": 0.1}))]
)
def test_a_misspelt_bound_is_refused(bounds):
    with pytest.raises(StrategyError, match="Did you mean 'S1'"):
        backtest(asking(bounds=bounds), PRICES, **RUN)
    with pytest.raises(InputError, match="Did you mean 'S1'"):
        optimize(PRICES.pct_change(), MODEL, bounds=bounds)


def test_a_plugin_may_name_a_later_listing_and_is_warned_of_other_names():
    late = PRICES.assign(S4=PRICES["S4"].iloc[45:])
    means = forecasts().iloc[0]
    result = backtest(asking(bounds={"S4": 0.1}, expected=means), late, **RUN)
    assert not told(result, "forecast-coverage")

    means["s1"] = 0.0
    covariance = pd.DataFrame(np.eye(6) / 1000, means.index, means.index)
    result = backtest(
        asking(expected=means, covariance=covariance, exposures={"a": (means, -1, 1)}), late, **RUN
    )
    assert "Did you mean 'S1'" in told(result, "forecast-coverage")
    assert result.events.query("kind == 'unknown_assets'")["detail"].nunique() == 3


def test_a_run_takes_bounds_whose_end_is_by_asset():
    result = backtest(all_in_one, PRICES, bounds=(0.05, pd.Series({"S0": 0.6})), **RUN)
    assert weights_of(result).iloc[0].tolist() == pytest.approx([0.6, 0.1, 0.1, 0.1, 0.1])


def test_a_stacked_table_is_read_as_the_wide_one():
    wide = forecasts().rename(columns={"S0": "11B"})
    data = PRICES.set_axis(wide.columns, axis=1)
    market = load_data(data, expected=wide.stack(), extra={"size": wide.unstack()})
    for table in (market.expected, market.extra["size"]):
        assert table.to_dict() == wide.to_dict()
    best = [optimize(data.pct_change(), MODEL, expected=table).weights for table in (wide, wide.stack())]
    assert best[0].equals(best[1])


def test_a_late_table_gets_one_warning():
    late = EVEN.iloc[26:]
    for tables in (
        {"expected": late / 100},
        {"index_weights": late, "max_active": 0.1},
        {"extra": {"size": late}, "exposures": {"size": 1}},
    ):
        result = backtest(MODEL, PRICES, **tables, **RUN)
        assert "1 of 4 decisions had none" in told(result, "forecast-coverage")
        assert not told(result, "infeasible")
