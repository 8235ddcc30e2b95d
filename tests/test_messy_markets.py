"""What must hold on any market, however messy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from messy import CALENDARS, messy_market
from support import panel, prices

from backtester import InputError, backtest


def laggards(window):
    return pd.Series(1 / 3, window.returns.iloc[-1].nsmallest(3).index)


@pytest.mark.parametrize("step", [1, 2])
def test_buying_laggards_gains_nothing_from_missing_quotes(step):
    leads = []
    for seed in range(3):
        true, seen = messy_market(seed, years=2, assets=20, missing=0.15)
        returns = backtest(laggards, seen, window=20, rebalance=step).returns["laggards"]
        # The market's own luck is taken out, as far as the portfolio shared it.
        market = true.pct_change().mean(axis=1)[returns.index]
        leads += list((returns - market).groupby(np.arange(len(returns)) // 10).sum())
    assert np.mean(leads) < 2.5 * np.std(leads) / np.sqrt(len(leads))  # fills at carried prices scored over 8


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_steady_ten_per_cent_is_reported_as_ten(calendar, seed):
    seen = messy_market(seed, calendar, years=6, steady=True, missing=0.02).seen
    stats = backtest("equal_weight", seen, window="6m", rebalance="1m", cash_rate=0.1).stats
    # A dead holding stands still until the next rebalance, which costs up to 0.1 of a point.
    assert stats["annual_return"].iloc[0] == pytest.approx(0.1, abs=0.0012)


@pytest.mark.parametrize("calendar", CALENDARS)
def test_cash_earns_its_rate_and_no_more_than_the_risk_free_one(calendar):
    seen = messy_market(0, calendar, years=4).seen
    result = backtest(lambda window: {}, seen, window="6m", cash_rate=0.05, risk_free=0.05)
    assert result.stats["annual_return"].iloc[0] == pytest.approx(0.05, abs=0.0005)
    assert np.isnan(result.stats["sharpe"].iloc[0])


def test_an_unfinished_month_counts_for_its_days():
    daily = messy_market(0, years=2 + 30 / 365, steady=True).seen[["S0"]]
    result = backtest("equal_weight", daily, resample="monthly", window="1y")
    assert (daily.index[-1].day, result.stats["annual_return"].iloc[0]) == (1, pytest.approx(0.1))


@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_wide_file_a_long_one_a_folder_and_returns_give_the_same_run(calendar):
    seen = messy_market(3, calendar, years=4 if calendar == "monthly" else 1.5).seen
    seen.to_csv("wide.csv")
    seen.rename_axis(columns="ticker").stack().dropna().rename("close").to_csv("long.csv")
    returns = (seen / seen.ffill().shift() - 1).iloc[1:]
    returns.to_csv("returns.csv")
    for folder, frame in (("prices", seen), ("returns", returns)):
        Path(folder).mkdir()
        for name, column in frame.items():
            column.dropna().to_csv(f"{folder}/{name}.csv")

    def run(data, **reading):
        return backtest("inverse_volatility", data, window="6m", rebalance="1m", cost_bps=10, **reading)

    expected = run(seen)
    for data in ("wide.csv", "long.csv", "prices"):
        pd.testing.assert_frame_equal(run(data).stats, expected.stats, rtol=1e-9)
    # Returns do not say on which day before the first of them an asset listed.
    pd.testing.assert_frame_equal(
        run("returns", returns=True).stats, run("returns.csv", returns=True).stats, rtol=1e-9
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("calendar", CALENDARS)
def test_another_future_changes_no_earlier_decision(calendar, seed):
    seen, other = (
        messy_market(seed + k, calendar, years=4 if calendar == "monthly" else 1.5).seen for k in (0, 9)
    )
    cut = seen.index[3 * len(seen) // 4]

    def decisions(frame):
        strategies = {
            "cvar": "cvar",
            "drifting": lambda window: window.weights * 0.5 + (0.05 + window.index.iloc[-1] / 100),
        }
        weights = backtest(strategies, frame, window="6m", rebalance="1m", lag=seed, cost_bps=20).weights
        return weights[weights["date"] <= cut].reset_index(drop=True)

    changed = pd.concat([seen[:cut], other[other.index > cut]])
    pd.testing.assert_frame_equal(decisions(changed), decisions(seen), check_exact=True)


def test_assets_that_can_never_be_held_are_named_with_the_cause():
    frame = prices(120, 4, freq="B")
    frame.iloc[np.arange(120) % 5 > 0, 0] = frame.iloc[:110, 1] = np.nan
    warnings = " ".join(backtest("equal_weight", frame, window=20, rebalance=10).warnings)
    assert "never held: S1. The listing came too late" in warnings
    assert "never held: S0. The quotes" in warnings


def test_a_run_starts_with_its_first_members():
    frame = prices(60, 2)
    members = pd.DataFrame({"date": frame.index[30], "asset": frame.columns})
    result = backtest("equal_weight", frame, window=10, membership=members)
    assert result.windows["date"][0] == frame.index[30]
    assert any("membership begins" in line for line in result.warnings)
    with pytest.raises(InputError, match="membership"):
        backtest("equal_weight", frame, window=10, membership=members.assign(date=pd.Timestamp("2030")))


@pytest.mark.parametrize(
    ("slip", "hint"),
    [({"cost_bps": 0.001}, "For 0.1%, write 10"), ({"cash_rate": 0.5}, "For 0.5%, write 0.005")],
)
def test_a_likely_slip_of_unit_is_warned_of(slip, hint):
    assert any(hint in line for line in backtest("equal_weight", prices(), window=20, **slip).warnings)


@pytest.mark.parametrize(("name", "resample"), [("ftsemib", "monthly"), ("wse", "weekly")])
def test_the_headline_model_runs_on_resampled_panels_and_buys_no_dead_stock(shared, name, resample):
    files = {"data": panel(shared, f"{name}_daily_prices"), "index": panel(shared, f"{name}_daily_index")}
    result = backtest(["wcvar_tg3", "cvar"], **files, resample=resample, rebalance="1m")
    assert np.isfinite(result.stats["annual_return"].iloc[:2]).all()
    if resample == "monthly":
        assert result.weights.query("asset == 'YNAP.MI' and date > '2018-06-26'").empty


def test_a_window_counts_its_periods_a_year_from_the_past_alone():
    seen, paces = messy_market(0, "weekly then daily", years=5).seen, []
    backtest(lambda window: paces.append(window.periods_per_year) or {}, seen, window="6m", rebalance="1y")
    assert (paces[0], paces[-1]) == (pytest.approx(52, abs=3), 252)  # a Friday's holiday drops a week
