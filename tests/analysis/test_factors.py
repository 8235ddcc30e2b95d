import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import write

from backtester import InputError, backtest, load_run

RANDOM = np.random.default_rng(0)
DAYS = pd.bdate_range("2015-12-21", "2019-02-12", name="date")
DAILY = pd.DataFrame(RANDOM.normal(0.0003, 0.008, (len(DAYS), 2)), DAYS, ["Mkt-RF", "SMB"]).round(4)
EARNED = 0.0002 + DAILY @ [1.2, -0.4] + RANDOM.normal(0, 0.003, len(DAYS))
PRICES = pd.DataFrame({"A": 100 * (1 + EARNED).cumprod(), "B": 100 * (1 + DAILY["SMB"]).cumprod()})


def compounded(returns, freq):
    return (1 + returns).resample(freq).prod() - 1


MONTHLY = compounded(DAILY, "ME").round(4)


def run(factors, data=PRICES, weights=None, **settings):
    held = {"own": lambda window: weights or {"A": 1}}
    return backtest(held, data, factors=factors, **{"window": 2, "rebalance": "never", **settings})


def factor_warnings(result):
    return " ".join(warning for warning in result.warnings if warning.code == "factors")


def assert_regressed(result, excess, factors, per_year):
    import statsmodels.api as sm

    lags = int(4 * (len(excess) / 100) ** (2 / 9))
    model = sm.OLS(excess.to_numpy(), sm.add_constant(factors.to_numpy()))
    fit = model.fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": True})
    wanted = {
        "alpha": per_year * fit.params[0],
        "alpha_t": fit.tvalues[0],
        "r_squared": fit.rsquared,
        **dict(zip(factors.columns, fit.params[1:], strict=True)),
        "alpha_error": per_year * fit.bse[0],
        **dict(zip(factors.columns + "_error", fit.bse[1:], strict=True)),
        "periods": len(excess),
    }
    assert result.factors.iloc[0].to_dict() == pytest.approx(wanted, rel=1e-7)


def french(factors, path="french.csv", dates="%Y%m"):
    rows = (100 * factors).set_axis(factors.index.strftime(dates)).rename_axis(None)
    years = f"\n Annual Factors: January-December \n,{','.join(factors)}\n"
    years += "".join(f"  {year}{',  9.00' * factors.shape[1]}\n" for year in (2016, 2017))
    text = "Simulated, in the layout of French's files.\n\n" + rows.to_csv(float_format="%7.2f") + years
    return write(path, text)


def test_factors_on_the_run_s_own_dates_agree_with_statsmodels():
    result = run(DAILY, risk_free=0.03)
    returns = result.returns["own"]
    assert_regressed(result, returns - (1.03 ** (1 / 252) - 1), DAILY.loc[returns.index], 252)
    assert result.factors.loc["own", ["Mkt-RF", "SMB"]].tolist() == pytest.approx([1.2, -0.4], abs=0.04)
    assert not factor_warnings(result)


def test_french_s_monthly_file_meets_a_daily_run_in_its_whole_months():
    result = run(french(MONTHLY.assign(RF=0.002)))
    months = slice("2016-01", "2019-01")
    assert_regressed(result, compounded(EARNED, "ME")[months] - 0.002, MONTHLY[months], 12)
    assert not factor_warnings(result)
    assert not any("several tables" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "index",
    [
        MONTHLY.index.to_period(),
        MONTHLY.index.to_period().to_timestamp(),
        MONTHLY.index - pd.Timedelta(days=3),
    ],
)
@pytest.mark.parametrize("resample", [None, "monthly"])
def test_a_month_may_be_dated_in_any_usual_way(index, resample):
    wanted = run(MONTHLY, resample=resample).factors
    pd.testing.assert_frame_equal(run(MONTHLY.set_axis(index), resample=resample).factors, wanted)
    assert wanted.loc["own", "r_squared"] > 0.8


@pytest.mark.parametrize(("resample", "freq", "per_year"), [("weekly", "W-FRI", 52), ("monthly", "ME", 12)])
def test_daily_factors_are_compounded_to_a_slower_run(resample, freq, per_year):
    result = run(french(DAILY, dates="%Y%m%d"), PRICES[:"2018-11"], resample=resample)
    returns = result.returns["own"]
    factors = compounded(DAILY[:"2018-11"], freq)[-len(returns) :]
    assert_regressed(result, returns, factors, per_year)


def test_weeks_are_compounded_to_months_with_a_warning_that_they_do_not_fit():
    result = run(MONTHLY, resample="weekly")
    months = slice("2016-02", "2019-01")
    assert_regressed(result, compounded(result.returns["own"], "ME")[months], MONTHLY[months], 12)
    assert "do not end on the same days" in factor_warnings(result)


def test_a_holiday_on_either_side_joins_two_days():
    levels = PRICES[["B"]].set_axis(["own market"], axis=1)
    factors = levels.drop(DAYS[10::40]).pct_change().dropna()
    found = run(factors, PRICES.drop(DAYS[25::40]), {"B": 1}).factors.iloc[0]
    assert found[["own market", "r_squared", "alpha"]].tolist() == pytest.approx([1, 1, 0], abs=1e-9)
    assert np.isnan(found["alpha_t"])


@pytest.mark.parametrize("kind", ["dropped", "coded"])
def test_missing_months_are_left_out_with_a_warning(kind):
    missing = MONTHLY.index[5:11]
    factors = MONTHLY.drop(missing)
    if kind == "coded":
        factors = factors.reindex(MONTHLY.index, fill_value=-0.9999)
    result = run(french(factors))
    kept = MONTHLY["2016-01":"2019-01"].drop(missing)
    assert_regressed(result, compounded(EARNED, "ME")[kept.index], kept, 12)
    assert "of the run: 31 months" in factor_warnings(result)


def test_weeks_that_daily_factors_cover_in_part_are_left_out():
    # From a Wednesday to the next week's Thursday.
    factors = PRICES[["B"]].pct_change().drop(DAYS[(DAYS >= "2017-03-08") & (DAYS <= "2017-03-16")])
    result = run(factors, weights={"B": 1}, resample="weekly")
    assert result.factors.loc["own", "periods"] == len(result.returns) - 2
    assert result.factors.loc["own", "r_squared"] == pytest.approx(1, abs=1e-12)
    assert "of the run" in factor_warnings(result)


def test_the_file_s_rate_is_charged_on_what_was_invested_unless_the_run_has_its_own():
    def alpha(rate, **settings):
        return run(MONTHLY.assign(RF=rate), **settings).factors.loc["own", "alpha"]

    assert alpha(0.0) - alpha(0.002) == pytest.approx(0.024)
    neutral = {"weights": {"A": 1, "B": -1}, "max_short": 1, "rebalance": 1, "resample": "monthly"}
    assert alpha(0.002, **neutral) == pytest.approx(alpha(0.0, **neutral))
    for own in ({"risk_free": 0}, {"cash_rate": 0.01}):
        assert alpha(0.002, **own) == alpha(0.0, **own)


def test_a_doubtful_unit_gets_a_warning():
    wanted = run(MONTHLY).factors
    in_percent = run(100 * MONTHLY)
    pd.testing.assert_frame_equal(in_percent.factors, wanted)
    assert "was read as per cent" in factor_warnings(in_percent)
    assert "unusual for a factor: SMB" in factor_warnings(run(MONTHLY / [1, 100]))
    assert "RF comes to about 36% a year" in factor_warnings(run(MONTHLY.assign(RF=0.03)))


@pytest.mark.parametrize(
    ("factors", "settings", "phrase"),
    [
        ("absent.csv", {}, "absent.csv"),
        (MONTHLY.shift(60, freq="ME"), {}, "share 0 whole months.*monthly from 2020-12-31"),
        (compounded(DAILY, "W-WED"), {"resample": "weekly"}, "do not end on the same days"),
        (MONTHLY.assign(both=MONTHLY.sum(axis=1)), {}, "'both' is constant or a sum"),
        (MONTHLY.rename(columns={"SMB": "alpha"}), {}, "cannot be called 'alpha'"),
        (MONTHLY[["SMB"]].set_axis(["rf"], axis=1), {}, "no factor"),
        (PRICES, {}, "looks like prices"),
        (MONTHLY.astype(object).mask(MONTHLY > 0.05, "#REF!"), {}, "#REF!"),
    ],
)
def test_factors_that_cannot_serve_are_refused_before_any_backtest(factors, settings, phrase):
    with pytest.raises(InputError, match=phrase):
        backtest(lambda window: pytest.fail("it ran"), PRICES, window=2, factors=factors, **settings)


@pytest.mark.parametrize("rate", ["", "risk_free = 0"])
def test_a_saved_run_opens_and_repeats_without_the_file(rate):
    french(MONTHLY.assign(RF=0.002).rename(columns={"SMB": "status", "Mkt-RF": "=x"}), "study/french.csv")
    write("study/run.toml", f'factors = "french.csv"\nstrategies = ["equal_weight"]\nwindow = 2\n{rate}')
    result = backtest(config="study/run.toml", data=PRICES, out="run", report=False)
    shutil.rmtree("study")
    assert list(result.factors.columns[:5]) == ["alpha", "alpha_t", "r_squared", "=x", "status"]
    for other in (load_run("run"), backtest(config=Path("run/inputs/config.toml"))):
        pd.testing.assert_frame_equal(other.factors, result.factors, check_exact=True)


@pytest.mark.parametrize(("days", "bar_dates"), [(4, "start"), (4, None), (5, None), (-2, None)])
def test_weeks_may_be_dated_on_mondays_or_sundays(days, bar_dates):
    weekly = compounded(DAILY, "W-FRI")
    result = run(weekly.shift(-days, freq="D"), bar_dates=bar_dates)
    whole = slice("2016-01-01", "2019-02-08")
    assert_regressed(result, compounded(EARNED, "W-FRI")[whole], weekly[whole], 52)
    assert not {"bar-dates", "no-effect"} & {warning.code for warning in result.warnings}


@pytest.mark.parametrize("bar_dates", [None, "end"])
def test_mondays_that_the_prices_cannot_place_get_a_warning_until_settled(bar_dates):
    unrelated = compounded(DAILY, "W-MON").apply(np.roll, shift=20)
    codes = [warning.code for warning in run(unrelated, bar_dates=bar_dates).warnings]
    assert ("bar-dates" in codes) == (bar_dates is None)


def test_weeks_that_plainly_start_on_their_dates_get_a_warning_if_said_to_end():
    result = run(compounded(DAILY, "W-FRI").shift(-4, freq="D"), bar_dates="end")
    assert "bar-dates" in [warning.code for warning in result.warnings]


def test_months_that_are_said_to_end_on_their_dates_do_so():
    result = run(MONTHLY.shift(1, freq="D"), bar_dates="end")
    months = slice("2016-01", "2019-01")
    assert_regressed(result, compounded(EARNED, "ME")[months], MONTHLY[months], 12)
