"""Flows and inflation against hand arithmetic and a plain day-by-day account."""

import numpy as np
import pandas as pd
import pytest
from support import contents, prices, write

from backtester import InputError, backtest, load_run
from backtester.savings.xirr import xirr

FUND = {"fund": {"A": 1.0}}


def market(values, start="2019-12-31", freq="ME"):
    dates = pd.date_range(start, periods=len(values), freq=freq, name="date")
    return pd.DataFrame({"A": values}, dates, dtype=float)


def flat(start, end, freq="B"):
    return pd.DataFrame({"A": 100.0}, pd.date_range(start, end, freq=freq, name="date"))


def run(data, flows=(), capital=1000, **settings):
    return backtest(FUND, data, flows=flows, capital=capital, rebalance="never", **settings)


def paid(result):
    """What moved after the capital, by date."""
    own = result.cash_flows.query("strategy == 'fund'")[1:]
    return dict(zip(own["date"].dt.strftime("%Y-%m-%d"), own["amount"], strict=True))


def codes(result):
    return {caution.code for caution in result.warnings}


@pytest.mark.parametrize(
    ("flows", "capital", "expected"),
    [
        ((), 1000, [1000, 1100, 880, 1320]),
        ("100/month", 1000, [1000, 1200, 1060, 1690]),
        ("100/month", 0, [0, 100, 180, 370]),
        ("-10%/month", 1000, [1000, 990, 712.8, 962.28]),
        (["-10%/month", "100/quarter"], 1000, [1000, 990, 712.8, 1062.28]),
        ("100/month for 2m", 1000, [1000, 1200, 1060, 1590]),
        ("100/month after 1m for 1m", 1000, [1000, 1100, 980, 1470]),
        ("100/month from 2020-02 until 2020-02", 1000, [1000, 1100, 980, 1470]),
        ({"2019-12-31": 500, "2020-02-29": -320}, 0, [500, 550, 120, 180]),
        (["-700/month for 2m", {"2020-03-31": 50}], 1000, [1000, 400, 0, 50]),
    ],
)
def test_balances_match_hand_arithmetic(flows, capital, expected):
    result = run(market([100, 110, 88, 132]), flows, capital)
    assert result.balance["fund"].tolist() == pytest.approx(expected)
    assert result.returns["fund"].tolist() == pytest.approx([0.1, -0.2, 0.5])


def test_only_what_was_there_is_taken_out():
    result = run(market([100, 110, 88, 132]), "-700/month")
    assert paid(result) == pytest.approx({"2020-01-31": -700, "2020-02-29": -320})
    assert "fund: The money ran out on 2020-02-29. Withdrawals of 1,080 in all" in " ".join(result.warnings)
    assert "ran-out" not in codes(run(flat("2019-12-31", "2020-03-31", "ME"), "-0.1/month", 0.3))


@pytest.mark.parametrize(
    ("data", "rule", "dates"),
    [
        (flat("2021-01-15", "2021-03-30"), "1/month", ["2021-01-29", "2021-02-26"]),
        (flat("2021-05-31", "2021-07-30"), "1/month", ["2021-06-30", "2021-07-30"]),
        (flat("2021-05-31", "2021-07-30", "D"), "1/month", ["2021-06-30"]),
        (flat("2021-01-01", "2021-03-26", "W-FRI"), "1/month", ["2021-01-29", "2021-02-26", "2021-03-26"]),
        (flat("2021-01-01", "2021-03-19", "W-FRI"), "1/month", ["2021-01-29", "2021-02-26"]),
        (flat("2021-01-04", "2021-01-21"), "1/week", ["2021-01-08", "2021-01-15"]),
        (flat("2019-06-30", "2020-11-30", "ME"), "1/year", ["2019-12-31"]),
        (flat("2021-04-01", "2021-06-30"), "1/month until 2021-05-31", ["2021-04-30", "2021-05-31"]),
        (flat("2020-04-01", "2020-06-30"), "1/month from 2020-05-31", ["2020-05-29", "2020-06-30"]),
    ],
)
def test_a_rule_pays_at_the_last_close_of_each_whole_period(data, rule, dates):
    assert list(paid(run(data, rule))) == dates


def test_a_month_that_the_data_cut_short_pays_nothing():
    data = flat("2020-01-31", "2020-06-30", "ME")
    data.loc[pd.Timestamp("2020-07-15")] = 100.0
    assert max(paid(run(data, "1/month"))) == "2020-06-30"


def test_rows_slower_than_the_rule_lose_no_payment():
    data = flat("2019-12-31", "2020-12-31", "QE")
    result = run(data, "10/month")
    assert list(paid(result).values()) == [30, 30, 30, 30]
    assert "aligned" in codes(result)
    assert run(data, "-1%/month").balance["fund"].iloc[-1] == pytest.approx(1000 * 0.99**12)


def test_a_flow_between_rows_waits_for_the_next_close():
    data = market([100, 200, 200, 200], "2020-12-31", "BME")
    # January 31 is a Sunday, and belongs to the month that closed on the Friday.
    result = run(data, pd.Series([1.0, 2.0, 4.0], pd.to_datetime(["2021-01-10", "2021-01-31", "2021-02-01"])))
    assert paid(result) == {"2021-01-29": 3, "2021-02-26": 4}
    assert result.balance["fund"].iloc[-1] == pytest.approx(2007)
    assert any("up to 25 days later" in text for text in result.warnings)
    by_month = pd.Series([5.0], pd.PeriodIndex(["2021-01"], freq="M"))
    assert paid(run(flat("2021-01-04", "2021-02-10"), by_month)) == {"2021-01-29": 5}


def test_a_rate_of_inflation_raises_rules_but_not_dated_amounts():
    result = run(market([100, 121, 146.41], freq="YE"), ["-100/year", {"2021-12-31": 7}], inflation=0.1)
    assert paid(result) == pytest.approx({"2020-12-31": -110, "2021-12-31": -114})
    assert result.real_balance["fund"].tolist() == pytest.approx([1000, 1000, 1217 / 1.21])
    assert result.stats["real_return"]["fund"] == pytest.approx(0.1)
    assert list(result.stats.columns[-2:]) == ["money_weighted_return", "real_return"]


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_a_price_index_counts_as_of_its_own_month(freq):
    index = pd.Series([199.0, 200, 202, 203], pd.date_range("2020-12-01", periods=4, freq=freq))
    result = run(flat("2021-01-15", "2021-03-31"), "100/month", inflation=index)
    assert list(paid(result).values()) == pytest.approx([100, 101, 101.5])
    assert result.real_balance["fund"]["2021-02-01"] == pytest.approx(1100 / 1.01)
    assert "as of its own month" in " ".join(repr(result).split())


def test_xirr_gives_the_figure_in_excels_manual():
    dates = pd.to_datetime(["2008-01-01", "2008-03-01", "2008-10-30", "2009-02-15", "2009-04-01"])
    days = (dates - dates[0]).days.to_numpy(dtype=float)
    assert xirr(days, np.array([10000.0, -2750, -4250, -3250, -2750])) == pytest.approx(0.373362535, abs=1e-8)


def test_a_total_loss_leaves_nothing():
    data = market([100, 100, 350, 350]).assign(B=100.0)
    result = backtest({"A": -0.5, "B": 1.5}, data, max_short=0.5, flows="100/month for 1m", capital=1000)
    assert result.balance.iloc[:, 0].tolist() == pytest.approx([1000, 1100, 0, 0])
    assert result.stats["money_weighted_return"].iloc[0] == -1


@pytest.mark.parametrize("seed", range(3))
def test_with_other_settings_flows_change_no_trade_and_match_a_plain_account(seed):
    data, random = prices(90, 4, seed), np.random.default_rng(seed)
    amounts = pd.Series(random.normal(0, 300, 8), random.choice(data.index[45:], 8))
    settings = {"window": 20, "rebalance": 6, "lag": 1, "cost_bps": 20, "band": 0.02, "select": "sharpe"}
    settings |= {"select_window": 12, "sweep": {"capital": [500, 4000]}}
    plain = backtest("equal_weight", data, **settings)
    result = backtest("equal_weight", data, flows=["-60/week", "-2%/week", amounts], **settings)
    pd.testing.assert_frame_equal(result.returns, plain.returns)
    pd.testing.assert_frame_equal(result.weights, plain.weights)

    for label, capital in zip(result.returns.columns, [500, 4000], strict=False):
        balance, worth = capital, capital
        rate, first = result.stats["money_weighted_return"][label], result.balance.index[0]
        for date, own in result.returns[label].items():
            grown = balance * (1 + own)
            balance = max(0, 0.98 * grown - 60 + amounts[amounts.index == date].sum())
            assert result.balance[label][date] == pytest.approx(balance)
            discount = (1 + rate) ** (-(date - first).days / 365)
            worth += (balance - grown) * discount
        assert worth == pytest.approx(balance * discount, abs=1e-6)


def test_size_is_warned_of_and_needs_a_capital():
    data = prices(30, 2)
    settings = {"impact": 0.5, "volume": data * 0 + 1e5, "flows": "500/month", "window": 15}
    assert "account-size" in codes(backtest("equal_weight", data, capital=100, **settings))
    with pytest.raises(InputError, match="cannot be worked out for capital=0"):
        backtest("equal_weight", data, capital=0, **settings)


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"flows": "500/month", "capital": None}, "add --capital 0"),
        ({"flows": "4%/month"}, "pays that share in"),
        ({"flows": "-0.04/month"}, "write -4%"),
        ({"flows": {"2020-01-31": 5, "2020-02-29": None}}, "Rows without an amount move no money"),
        ({"flows": "5/year"}, "never pays"),
        ({"inflation": 0.5}, "For 0.5%, give 0.005"),
        ({"inflation": market([100, 100.2], "2019-11-30")["A"]}, "no value after 2019-12 until 2020-06"),
    ],
)
def test_likely_slips_are_warned_of(settings, phrase):
    assert phrase in " ".join(run(flat("2019-12-31", "2020-06-30", "ME"), **settings).warnings)


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (["--flows", "500"], "week, month, quarter or year"),
        (["--flows", "500/fortnight"], "week, month, quarter or year"),
        (["--flows", "1,000/month"], "without commas"),
        (["--flows", "500/month,-4%/year"], "one rule at a time"),
        (["--flows", "-100%/year"], "less than 100%"),
        (["--flows", "5/month from 2021 until 2020"], "ends before it starts"),
        (["--flows", "5/month from soon"], "take a date"),
        (["--flows", "5/month after 2020"], "take a span"),
        (["--flows", "5/month from 2020 for 2y"], "limit it by dates"),
        (["--flows", "5/month from 2030"], "never pays in the run, from 2019-12-31 to 2020-06-30"),
        (["--flows", "5/month after 9y"], "--project"),
        (["--flows", "monthly"], "neither a file nor a rule"),
        (["--flows", "early.csv"], "early.csv has 1 flow before the first trade, from 2019-06-01"),
        (["--flows", "late.csv"], "late.csv has 1 flow after the last row"),
        (["--capital", "0", "--flows", "-5/month"], "nothing to invest"),
        (["--inflation", "2.5"], "0.025 for 2.5%"),
        (["--inflation", "2.5%"], "0.025 for 2.5%"),
        (["--inflation", "cpi.csv"], "needs it from 2019-12"),
        (["--inflation", "CPI"], "neither a file nor a data set"),
        (["--project", "18m"], "whole years"),
        (["--project", "30y"], "too little to project from"),
    ],
)
def test_bad_input_is_refused(cli, flags, phrase):
    flat("2019-12-31", "2020-06-30", "ME").to_csv("p.csv")
    write("early.csv", "date,amount\n2019-06-01,5\n2020-02-03,5\n")
    write("late.csv", "date,amount\n2020-02-03,5\n2020-08-01,5\n")
    write("cpi.csv", "date,cpi\n2020-02-01,100\n2020-03-01,100.2\n")
    cli("--strategy mix:A=1 --data p.csv --no-report", *flags).refused(phrase)


def test_a_run_reopens_and_repeats_from_its_config(cli, tmp_path):
    data = prices(30, 2, freq="ME")
    index = pd.Series(100 * 1.002 ** np.arange(30), data.index)
    flows = ["-4%/year", "50/month for 1y", pd.Series([100.0, -30.0], data.index[[3, 9]])]
    first = backtest({"S0": 1.0}, data, flows=flows, inflation=index, project=2, out="a", report=False)
    reopened = load_run("a")
    pd.testing.assert_frame_equal(reopened.real_balance, first.real_balance)
    pd.testing.assert_frame_equal(reopened.project().percentiles, first.project().percentiles)

    assert cli("--config a/inputs/config.toml --no-report --out b").code == 0
    ours, repeated = contents("a"), contents("b")
    for name in ("stats", "balance", "real_balance", "cash_flows", "projection", "projection_years"):
        assert ours[f"{name}.csv"] == repeated[f"{name}.csv"]

    write("a/inputs/flows.csv", "date,amount\n2015-04-30,1\n")
    with pytest.raises(InputError, match=r"flows\.csv is missing or damaged"):
        load_run("a")


@pytest.mark.parametrize(
    ("last_row", "closed", "pays"),
    [
        ("2024-03-28", ["2023-04-07"], True),  # before Good Friday
        ("2021-05-28", ["2020-05-25"], True),
        ("2020-08-28", ["2019-08-26"], True),
        ("2020-12-30", ["2019-12-31"], True),
        ("2020-12-30", [], False),
        ("2020-12-29", ["2019-12-31"], False),
    ],
)
def test_the_last_month_pays_before_a_holiday_that_the_rows_have_always_skipped(last_row, closed, pays):
    end = pd.Timestamp(last_row)
    data = flat(end - pd.DateOffset(months=13), end).drop(pd.to_datetime(closed))
    assert (last_row in paid(run(data, "10/month"))) == pays


def test_inflation_may_name_a_column_of_the_data():
    data = market([100, 100, 100]).assign(Living=[200, 202, 204])
    for source in (data, write("data.csv", data.to_csv())):
        result = run(source, "100/month", exclude="Living", inflation="Living")
        assert list(paid(result).values()) == pytest.approx([101, 102])
    with pytest.raises(InputError, match=r"'Living' would be held as an asset.*`exclude`"):
        run(data, inflation="Living")
    with pytest.raises(InputError, match=r"inflation='The cost' is neither .* nor a column of the data"):
        run(data, inflation="The cost")


def test_a_yearly_price_index_under_monthly_rows_is_warned_of():
    yearly = pd.Series([100.0, 103.0], pd.to_datetime(["2020-01-01", "2021-01-01"]))
    assert "inflation" in codes(run(flat("2020-01-31", "2021-12-31", "ME"), inflation=yearly))


@pytest.mark.parametrize("name", ["flows", "inflation"])
def test_a_sweep_of_the_plan_is_refused_with_what_to_do(name):
    with pytest.raises(InputError, match=rf"result.project\(30, {name}="):
        backtest(FUND, market([1, 2, 3]), sweep={name: [0.01, 0.02]})


def test_a_projection_says_what_each_path_pays_in():
    result = run(flat("2019-12-31", "2022-12-31", "ME"), "100/month")
    assert "each path pays in 2,400." in " ".join(repr(result.project(2)).split())
