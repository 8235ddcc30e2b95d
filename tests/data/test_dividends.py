import numpy as np
import pandas as pd
import pytest
from support import prices, table, write

from backtester import InputError, backtest, load_data

CLOSES = table("B", A=[100, 98, np.nan, 99, 101], B=[50, 51, 52, 50, 49])  # from Friday 3 January 2020
EXPORT = "Date,Close,Dividends\n2024-01-15,100,0\n2024-01-16,98,3\n2024-01-17,99,0"


def paid(**by_asset):
    columns = {name: pd.Series(own.values(), pd.to_datetime(list(own))) for name, own in by_asset.items()}
    return pd.DataFrame(columns, dtype=float)


def close(found, wanted):
    np.testing.assert_allclose(found, wanted, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("seed", range(3))
def test_a_return_is_price_and_dividend_over_the_last_price(seed):
    random = np.random.default_rng(seed)
    closes = prices(rows=60, assets=4, seed=seed, freq="B")
    closes = closes.mask(random.random(closes.shape) < 0.15)
    amounts = pd.DataFrame(0.2 * (random.random(closes.shape) < 0.1), closes.index, closes.columns)
    market = load_data(closes, dividends=amounts)
    for name in closes:
        quotes = closes[name].dropna()
        since_last_quote = amounts[name].cumsum()[quotes.index].diff()
        close(market.returns[name].dropna(), ((quotes + since_last_quote) / quotes.shift() - 1).dropna())
    assert market.prices.ffill().iloc[-1].equals(closes.ffill().iloc[-1])
    monthly = load_data(closes, dividends=amounts, resample="monthly")
    close(monthly.prices, market.prices.resample("ME").last())
    close(monthly.share_prices, closes.resample("ME").last())


def test_a_payment_waits_for_its_assets_next_quote():
    # Too early, on a Saturday, on a day without a quote, and too late.
    amounts = paid(A={"2020-01-03": 9, "2020-01-04": 1, "2020-01-07": 2, "2020-02-03": 9})
    market = load_data(CLOSES, dividends=amounts)
    close(market.returns["A"], [99 / 100 - 1, np.nan, 101 / 98 - 1, 101 / 99 - 1])
    assert market.prices["B"].equals(CLOSES["B"])
    assert "Added 2 dividends of 1 asset, from a table." in market.how_read


def test_a_months_last_day_stands_for_its_row():
    closes = table("BME", A=[100, 100, 100])  # February 2020 ends on a Saturday
    close(load_data(closes, dividends=paid(A={"2020-02-29": 1})).returns["A"], [0.01, 0])


def test_ex_dates_meet_bars_at_their_true_dates():
    closes = table("MS", A=[100, 100, 100, 100])
    market = load_data(closes, dividends=paid(A={"2020-03-16": 1}), bar_dates="start")
    assert market.returns["A"].idxmax() == pd.Timestamp("2020-03-31")


@pytest.mark.parametrize(
    "text",
    [
        "Date,A\n2024-01-16,3",
        "Date,Dividends\n2024-01-16 00:00:00-05:00,3",
        "Ticker,Date,Amount\nA,2024-01-16,3",
        "Symbol,Pay Date,Ex-Date,Dividend,Currency\nA,2024-01-17,2024-01-16,3,USD",
        "Ex/EFF Date,Type,Cash Amount,Record Date,Payment Date\n01/16/2024,Cash,$3.00,01/17/2024,01/30/2024",
        EXPORT,
    ],
)
def test_a_list_of_dividends_may_have_any_layout(text):
    closes = load_data(write("A.csv", EXPORT)).prices
    close(load_data(closes, dividends=write("paid/A.csv", text)).returns["A"], [0.01, 99 / 98 - 1])
    close(load_data(closes, dividends="paid").returns["A"], [0.01, 99 / 98 - 1])


def test_funds_may_be_named_like_fields():
    names = {"A": "High Dividend", "B": "Bond Total Return"}
    amounts = paid(A={"2020-01-06": 1}, B={"2020-01-06": 2}).rename(columns=names)
    market = load_data(CLOSES.rename(columns=names), dividends=amounts)
    close(market.returns.iloc[0], [-0.01, 0.06])


def test_an_exports_own_column_is_added_only_if_asked(cli):
    write("A.csv", EXPORT)
    assert "--dividends" in cli("data show A.csv").err
    assert cli("data add mine A.csv --dividends").err == ""
    close(load_data("mine").returns["A"], [0.01, 99 / 98 - 1])
    cli("data show mine --dividends").refused("added already")


@pytest.mark.parametrize(
    "text",
    [
        "Date,Close,Adj Close,Dividends\n2024-01-15,100,97,0\n2024-01-16,98,98,3",
        "Date,Close,Volume,Dividends,Stock Splits\n2024-01-15,97,1,0,0\n2024-01-16,98,1,3,0",
        "Date,Close,Volume,Dividends,Stock Splits\n2024-01-15,97,1,0,0\n2024-01-16,98,1,0,0",
        "Date,Ticker,Adj Close\n2024-01-15,A,97\n2024-01-16,A,98",
        "Date,PX_LAST,TOT_RETURN_INDEX_GROSS_DVDS\n2024-01-15,100,97\n2024-01-16,98,98",
        "Price,Close,High,Low,Open,Volume\nTicker,A,A,A,A,A\nDate,,,,,\n2024-01-15,9,9,9,9,1\n2024-01-16,8,8,8,8,1",
    ],
)
def test_dividends_never_count_twice(cli, text):
    write("A.csv", text)
    assert cli("data add mine A.csv").err == ""
    for data in ("A.csv", "mine", load_data("A.csv")):
        for dividends in (True, paid(A={"2024-01-16": 3})):
            with pytest.raises(InputError, match="count them twice"):
                load_data(data, dividends=dividends)


def test_the_close_beside_an_adjusted_one_takes_them():
    write("A.csv", "Date,Close,Adj Close,Dividends,Stock Splits\n2024-01-15,100,49,0,0\n2024-01-16,98,98,3,2")
    close(load_data("A.csv", column="Close", dividends=True).returns["A"], [0.01])


def test_a_close_that_jumps_with_a_split_is_refused():
    write("A.csv", "date,close,divCash,splitFactor\n2024-01-15,100,0,1\n2024-01-16,51,0,2\n2024-01-17,50,1,1")
    with pytest.raises(InputError, match=r"row 3.* a split of 2 for 1"):
        load_data("A.csv", dividends=True)


def test_prices_that_do_not_fall_on_ex_dates_are_doubted():
    adjusted = prices(rows=250, assets=8, freq="B") ** 0.2
    amounts = 0.015 * adjusted.iloc[20::60]
    (warning,) = load_data(adjusted, dividends=amounts).warnings
    assert "count twice" in warning
    closes = adjusted * (1 - amounts / adjusted).fillna(1).cumprod()
    assert not load_data(closes, dividends=amounts).warnings


def test_a_yearly_rate_on_every_row_is_doubted():
    closes = table("ME", A=[100] * 13)
    (warning,) = load_data(closes, dividends=closes * 0.04).warnings
    assert "48% of the price a year" in warning


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dividends": True}, "no column known as dividends"),
        ({"dividends": paid(A={"2020-01-06": -1})}, "cannot be negative"),
        ({"dividends": paid(A={"2020-01-06": 150})}, "A by 2020-01-06 is 150"),
        ({"dividends": paid(C={"2020-01-06": 1})}, "none of the data's assets"),
        ({"dividends": pd.DataFrame({"Date": ["2020-01-06"], "A": ["£1"]}), "currencies": "GBp"}, "in GBP"),
        ({"data": CLOSES / 1e4, "returns": True, "dividends": paid(A={"2020-01-06": 1})}, "has returns"),
    ],
)
def test_bad_dividends_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        load_data(**{"data": CLOSES, **given})


def test_the_index_gets_its_own_dividends_or_a_caveat():
    amounts = paid(A={"2020-01-06": 1}, B={"2020-01-06": 2})
    for index in ("B", CLOSES["B"], "mix:B=1"):
        market = load_data(CLOSES, dividends=amounts, index=index)
        close(market.index.pct_change().iloc[1], 53 / 50 - 1)
        assert not market.caveats
    assert "the index does not" in load_data(CLOSES, dividends=amounts[["A"]], index="B").caveats[0]
    market = load_data(write("A.csv", EXPORT), dividends=True, index=write("I.csv", EXPORT))
    close(market.index, market.prices["A"])
    write("B.csv", "Date,Adj Close\n2020-01-03,50\n2020-01-06,53")
    assert load_data(CLOSES, dividends=amounts, index="B.csv").index.tolist() == [50, 53]


def test_the_last_price_stays_real_when_a_market_is_cut():
    market = load_data(CLOSES, dividends=paid(A={"2020-01-06": 1, "2020-01-09": 5}))
    shorter = load_data(market, end="2020-01-08")
    close(shorter.prices.iloc[-1], [99, 50])
    close(shorter.returns, market.returns.iloc[:-1])
    assert load_data(market).sha256 == market.sha256


def test_a_short_pays_the_dividend_and_the_run_repeats(cli):
    closes = table("B", A=[100] * 4, B=[50] * 4)
    given = {"dividends": paid(A={"2020-01-07": 2}), "max_short": 0.5, "report": False}
    result = backtest({"A": -0.5, "B": 1.5}, closes, **given)
    close(result.returns.iloc[:, 0], [0, -0.01, 0])
    result.save("run", report=False)
    assert cli("--config run/inputs/config.toml --out again --no-report").code == 0
    assert pd.read_csv("again/returns.csv").equals(pd.read_csv("run/returns.csv"))


def test_two_payments_on_one_date_are_to_be_added_up():
    paid = pd.DataFrame({"A": [0.5, 2.0]}, pd.to_datetime(["2020-01-06", "2020-01-06"]))
    with pytest.raises(InputError, match="add them up in one row"):
        load_data(table("B", A=[100, 98, 99]), dividends=paid)


@pytest.mark.parametrize("flag", ["--dividends", "--volume"])
def test_a_bare_flag_that_took_the_datas_path_says_so(cli, flag):
    assert f"'fund.csv' was taken for the table of {flag}" in cli(f"data show {flag} fund.csv").err
