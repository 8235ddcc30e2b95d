import numpy as np
import pandas as pd
import pytest
from support import panel

from backtester import backtest, load_data
from backtester.data.market import tradable
from backtester.engine.history import History


def daily(seed=0, rows=800):
    """Four assets on one market."""
    random = np.random.default_rng(seed)
    moves = random.normal(0, 0.01, (rows, 1)) + random.normal(0, 0.005, (rows, 4))
    dates = pd.bdate_range("2018-01-01", periods=rows, name="date", unit="us")
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), dates, list("ABCD"))


def joined(*parts):
    return pd.concat(parts, axis=1, sort=True)


def on(weekday, frame):
    return frame[frame.index.day_of_week == weekday]


def said(market, text):
    return any(text in line for line in market.warnings)


@pytest.mark.parametrize(("first", "second"), [(0, 4), (1, 3), (2, 4), (3, 4)])
def test_weekly_series_share_a_row_and_no_quote_comes_early(first, second):
    frame = daily()
    market = load_data(joined(on(first, frame["A"]), on(second, frame["B"])))
    assert said(market, "put on one row")
    assert market.periods_per_year == 52
    assert market.prices[1:-1].notna().all(axis=None)
    for asset, weekday in (("A", first), ("B", second)):
        found = market.prices[asset].dropna()
        assert found.tolist() == on(weekday, frame[asset]).tolist()
        assert (found.index >= on(weekday, frame).index).all()
        assert (found.index - on(weekday, frame).index).days.max() <= 4


def test_trading_and_calendar_month_ends_share_a_row_as_prices_and_as_returns():
    ends = daily().resample("BME").last()
    parts = ends["A"], ends["B"].set_axis(ends.index + pd.offsets.MonthEnd(0))
    found = load_data(joined(*parts)).prices
    assert np.array_equal(found, ends[["A", "B"]])
    assert found.index.is_month_end.all()
    returns = joined(parts[0].pct_change()[1:], parts[1].pct_change()[3:])
    expected = ends[["A", "B"]].pct_change()[1:].to_numpy(copy=True)
    expected[:2, 1] = np.nan
    assert load_data(returns, returns=True).returns.to_numpy() == pytest.approx(expected, nan_ok=True)


def test_a_last_quote_in_mid_month_joins_its_row_as_a_stale_one():
    frame = daily(rows=130)
    frame.loc["2018-04-13":, "A"] = np.nan
    ends = [own.groupby(own.index.to_period("M")).tail(1) for own in (frame["A"].dropna(), frame["B"])]
    market = load_data(joined(*ends))
    assert tradable(market)["A"].tolist() == [True] * 3 + [False] * 3
    assert market.prices.at[pd.Timestamp("2018-04-30"), "A"] == frame.at["2018-04-12", "A"]


def test_daily_series_and_those_in_step_are_left_alone():
    frame = daily()
    for given in (joined(frame["A"], on(4, frame["B"])), on(0, frame), frame.resample("MS").last()):
        market = load_data(given)
        assert np.array_equal(market.prices, given, equal_nan=True)
        assert market.prices.index.equals(given.index)
        assert not market.warnings


@pytest.mark.parametrize("days", [-2, 2])
def test_a_weekly_index_on_another_day_meets_the_assets(days):
    weekly = on(4, daily())
    market = load_data(weekly[["A"]], index=weekly["B"].shift(days, "D"))
    assert market.index.index.equals(weekly.index)
    assert market.prices.index.equals(weekly.index)


def bars(frame, kind):
    """As a vendor dates them, and as they should be."""
    ends = (
        frame[:"2020-12-25"].resample("W-FRI").last()
        if kind in (4, 5)
        else frame[:"2020"].resample(kind).last()
    )
    return ends.set_axis(
        ends.index - pd.Timedelta(days=kind) if kind in (4, 5) else ends.index.to_period().start_time
    ), ends


@pytest.mark.parametrize("kind", [4, 5, "ME"])
@pytest.mark.parametrize("against", ["a daily index", "assets", "the index is the bars"])
def test_bars_dated_at_their_start_are_moved_to_their_end(kind, against):
    frame = daily(1)
    early, right = bars(frame, kind)
    if against == "a daily index":
        market = load_data(early[["A", "B"]], index=frame["D"], extra={"x": early[["C"]]})
        assert market.extra["x"].index.equals(right.index)
    elif against == "assets":
        market = load_data(joined(early["A"], right["B"]))
    else:
        market = load_data(right[["A", "B"]], index=early["D"])
        assert market.index.index.equals(right.index)
    assert np.array_equal(market.prices, right[["A", "B"]])
    assert market.prices.index.equals(right.index)
    assert said(market, "--bar-dates end keeps")


@pytest.mark.parametrize("seed", range(5))
def test_true_closes_on_a_periods_first_day_stay(seed):
    frame = daily(seed)
    for closes in (on(0, frame), frame.groupby(frame.index.to_period("M")).head(1)):
        market = load_data(closes[["A", "B"]], index=frame["D"])
        assert market.prices.index.equals(closes.index)
        assert not market.warnings


def test_without_evidence_a_warning_names_the_flag_that_settles_it(cli):
    frame = daily()
    early, right = bars(frame, "ME")
    assert said(load_data(frame, extra={"x": early}), "pass --bar-dates start")
    assert said(load_data(early, extra={"x": frame}), "pass --bar-dates start")
    for choice, dates in (("start", right.index), ("end", early.index)):
        market = load_data(frame, extra={"x": early}, bar_dates=choice)
        assert (market.extra["x"].index.equals(dates), market.warnings) == (True, ())
    early.to_csv("p.csv"), frame["D"].to_csv("i.csv")
    cli("data add kept p.csv --index i.csv --bar-dates end")
    assert load_data("kept").prices.index.equals(early.index)


def test_a_stale_quote_values_a_holding_but_is_no_close():
    frame = daily(rows=66)
    frame.loc["2018-02-15":, "A"] = np.nan  # dies
    frame.loc["2018-01-29":"2018-02-02", "B"] = np.nan  # halted over a month's end
    frame.loc["2018-02-28", "C"] = np.nan  # its exchange has a holiday
    frame["E"] = 2 * frame["C"]  # and so has this one's
    frame["F"] = frame["D"].drop(pd.Timestamp("2018-01-31"))  # misses a day alone
    frame["D"] = on(4, frame["D"])  # a weekly fund
    market = load_data(frame, resample="monthly", end="2018-03")
    assert tradable(market).astype(int).to_dict("list") == {
        "A": [1, 0, 0],
        "B": [0, 1, 1],
        "C": [1, 1, 1],
        "D": [1, 1, 1],
        "E": [1, 1, 1],
        "F": [0, 1, 1],
    }
    assert np.array_equal(market.prices, frame[:"2018-03"].resample("ME").last(), equal_nan=True)
    assert market.returns["A"].iloc[0] == frame.at["2018-02-14", "A"] / frame.at["2018-01-31", "A"] - 1
    assert said(market, "A last quote came too early to be the month's close, in A, B, F")
    again = load_data(market, resample="quarterly")
    assert (again.stale["A"].item(), again.prices["A"].item()) == (
        True,
        frame.at["2018-02-14", "A"],
    )


@pytest.mark.parametrize("frequency", ["weekly", "monthly"])
def test_later_rows_change_no_earlier_close(frequency):
    frame = daily(rows=200).mask(np.random.default_rng(0).random((200, 4)) < 0.45)
    whole = load_data(frame, resample=frequency)
    for rows in (60, 111, 150):
        part = load_data(frame[:rows], resample=frequency)
        size = len(part.prices) - 1
        assert np.array_equal(part.prices[:size], whole.prices[:size], equal_nan=True)
        assert tradable(part)[:size].equals(tradable(whole)[:size])


@pytest.mark.parametrize("seed", range(3))
def test_quotes_that_are_missing_at_random_are_never_traded_at_a_day_late(seed):
    full = joined(*(daily(k).add_suffix(str(k)) for k in range(3)))
    frame = full.mask(np.random.default_rng(seed).random(full.shape) < 0.1)[60:]
    market = load_data(frame, resample="W")
    rows = market.prices.index[12:]
    assert tradable(market).loc[rows].equals(frame.loc[rows].notna())


def test_each_asset_is_judged_by_its_own_days_of_the_week():
    days = pd.date_range("2018-01-01", "2018-03-04")
    frame = pd.DataFrame(
        {"coin": 1.0, "other": 2.0, "share": np.where(days.day_of_week < 5, 3, np.nan)}, days
    )
    frame.loc["2018-02-25", "coin"] = np.nan
    stale = load_data(frame, resample="W").stale.stack()
    assert stale[stale].index.tolist() == [(pd.Timestamp("2018-02-25"), "coin")]


def test_a_dead_holdings_carried_price_is_not_called_stale():
    frame = daily(rows=200)
    frame.iloc[100:, 0] = np.nan
    frame.iloc[100:, 1] = frame.iloc[100, 1]
    found = History(load_data(frame)).suspects(0, 199, np.arange(4))
    assert [(finding.kind, finding.asset) for finding in found] == [("stale", 1)]


@pytest.mark.xdist_group("vectorbt")
def test_a_dead_stock_is_not_bought_at_its_last_months_end(shared):
    path = panel(shared, "ftsemib_daily_prices")
    orders = backtest(
        "equal_weight", path, resample="monthly", rebalance=1, end="2019", execution="orders"
    ).orders
    own = orders[(orders["asset"] == "YNAP.MI") & (orders["date"] > "2018-06-01")]
    assert (own["shares"] < 0).all()
    assert own["price"].tolist() == [load_data(path).prices["YNAP.MI"].dropna().iloc[-1]]
