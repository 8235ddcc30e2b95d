import numpy as np
import pandas as pd
import pytest
from support import prices, table, write

from backtester import InputError, backtest, load_data

CLOSES = table("B", US=[110, 120, 125], UK=[800, 900, 850], DE=[10, 11, 12])  # 3, 6 and 7 January 2020
FX = table("B", EURUSD=[1.1, np.nan, 1.25], EURGBP=[0.8, 0.9, 0.85])
QUOTED = {"US": "USD", "UK": "GBp", "*": "EUR"}
IN_EUROS = table("B", US=[100, 120 / 1.1, 100], UK=[10, 10, 10], DE=[10, 11, 12])
TO_EUROS = {"currency": "EUR", "currencies": QUOTED, "fx": FX}
ECB = """
    Date,USD,JPY,CYP,GBP,
    2020-01-07,1.25,120.5,N/A,0.85,
    2020-01-06,N/A,121.5,N/A,0.9,
    2020-01-03,1.1,122.5,N/A,0.8,
"""


def close(found, wanted):
    np.testing.assert_allclose(found, wanted, rtol=1e-12)


def test_prices_are_converted_at_the_last_rate_known():
    market = load_data(CLOSES, **TO_EUROS)
    close(market.prices, IN_EUROS)
    assert (market.currency, market.currencies) == ("EUR", {"US": "USD", "UK": "GBp", "DE": "EUR"})
    assert "Converted to EUR: US in USD; UK in GBp." in market.how_read
    assert not market.warnings


def test_rates_may_come_in_any_layout_and_direction():
    for name in FX:
        write(f"rates/{name}=X.csv", FX[name].dropna().rename("Close").to_csv())
    for fx in (
        write("ecb.csv", ECB),
        "rates",
        (1 / FX).set_axis(["usd/eur", "GBPEUR Curncy"], axis=1),
        FX.stack().rename("rate"),
        pd.DataFrame({"EUR=X": 1 / FX["EURUSD"], "EURGBP": FX["EURGBP"]}),
    ):
        market = load_data(CLOSES, **TO_EUROS | {"fx": fx})
        close(market.prices, IN_EUROS)
        assert not market.warnings


def test_a_third_currency_links_two_others():
    market = load_data(CLOSES, **TO_EUROS | {"currency": "usd"})
    close(market.prices, IN_EUROS.mul([1.1, 1.1, 1.25], axis=0))


def test_pence_need_no_rates_to_become_pounds():
    close(load_data(CLOSES[["UK"]], currency="GBP", currencies="GBX").prices["UK"], [8, 9, 8.5])


@pytest.mark.parametrize("seed", range(3))
def test_dividends_volume_and_the_index_are_converted_before_resampling(seed):
    random = np.random.default_rng(seed)
    closes = prices(rows=70, assets=3, seed=seed, freq="B")
    days = pd.date_range("2014-12-30", periods=110)
    rates = pd.Series(random.uniform(1.1, 1.3, len(days)), days, name="EURUSD").iloc[::2]
    paid, volume = closes.iloc[[20, 45]] * 0.01, closes * 0 + 7
    market = load_data(
        closes,
        index="S2",
        dividends=paid,
        volume=volume,
        currency="EUR",
        currencies=["S1=EUR", "USD"],
        fx=rates,
        resample="monthly",
    )
    known = rates.reindex(closes.index, method="ffill")
    divisors = pd.DataFrame({"S0": known, "S1": 1.0, "S2": known})
    growth = (
        (closes + paid.reindex(closes.index, fill_value=0)) / divisors / (closes / divisors).shift()
    ).fillna(1)
    wealth = growth.cumprod()
    close(market.returns, wealth.resample("ME").last().pct_change().iloc[1:, :2])
    close(market.index / market.index.iloc[0], wealth["S2"])
    close(market.traded_value, (7 * closes / divisors).resample("ME").sum().iloc[:, :2])
    close(market.prices.iloc[-1], (closes / divisors).iloc[-1, :2])


def test_stated_currencies_are_recorded_and_converted(cli):
    write("x.csv", "Date,US,UK\n2020-01-03,$110,800 GBp\n2020-01-06,$120,900 GBp\n2020-01-07,$125,850 GBp")
    assert "US in USD; UK in GBP" in cli("data add mine x.csv").err
    mixed = load_data("mine")
    assert mixed.currencies == {"US": "USD", "UK": "GBp"}
    assert "--fx" in mixed.warnings[0]
    market = load_data(mixed, currency="EUR", fx=FX)
    close(market.prices, IN_EUROS[["US", "UK"]])
    assert not market.warnings
    assert "overrules" in load_data("x.csv", currencies={"US": "CAD"}, assets="US").warnings[0]
    assert "No asset was taken to be in CAD" in load_data("x.csv", currencies="CAD", assets="US").warnings[0]


def test_the_index_has_a_currency_of_its_own():
    index = pd.Series([5.0, 110, 120, 125], pd.to_datetime(["2010-01-04", *CLOSES.index]), name="S&P")
    for named in ("index", "S&P"):
        market = load_data(CLOSES, index=index, **TO_EUROS | {"currencies": QUOTED | {named: "USD"}})
        close(market.index, IN_EUROS["US"])
    close(load_data(CLOSES, index="mix:US=1", **TO_EUROS).index, IN_EUROS["US"])
    dollars = write("i.csv", "Date,Close\n2020-01-03,$110\n2020-01-06,$120\n2020-01-07,$125")
    close(load_data(CLOSES, index=dollars, **TO_EUROS).index, IN_EUROS["US"])
    assert "The index is in USD" in load_data(CLOSES, index=dollars, currencies="EUR").warnings[0]


def test_what_was_assumed_is_said():
    market = load_data(CLOSES[["US"]], index=CLOSES["DE"], **TO_EUROS | {"currencies": "US=USD"})
    assert "The index was taken to be in USD" in market.warnings[0]
    market = load_data(CLOSES, **TO_EUROS | {"currencies": "US=USD,UK=GBp"})
    assert "Taken to be in EUR, as nothing says otherwise: DE." in market.warnings[0]


def test_a_rate_of_interest_is_not_converted():
    returns = table("B", US=[np.nan, 0.01, 0.02], RF=[np.nan, 0.0001, 0.0001])
    given = TO_EUROS | {"currencies": "USD", "returns": True, "cash_rate": "RF", "report": False}
    result = backtest({"US": 0.5}, returns, **given, rebalance=1)
    close(result.returns.iloc[:, 0], [0.00505, 0.5 * (1.02 * 1.1 / 1.25 - 1) + 0.00005])


def test_nothing_is_converted_twice(cli):
    market = load_data(CLOSES, index=CLOSES["US"], **TO_EUROS)
    assert load_data(market).sha256 == load_data(market, **TO_EUROS).sha256 == market.sha256
    for index in ("US", CLOSES["US"], market.index, market.prices["US"]):
        close(load_data(market, index=index, **TO_EUROS).index, IN_EUROS["US"])
    close(load_data(market, currency="USD", fx=FX).prices["US"], CLOSES["US"])
    with pytest.raises(InputError, match="is in EUR already"):
        load_data(market, **TO_EUROS | {"currencies": {"DE": "USD"}})

    backtest({"US": 0.5, "UK": 0.5}, CLOSES, report=False, **TO_EUROS).save("run", report=False)
    FX.to_csv("fx.csv")
    flags = "--currency EUR --currencies US=USD,UK=GBp --currencies *=EUR --fx fx.csv"
    assert cli(f"--config run/inputs/config.toml --out again --no-report {flags}").code == 0
    assert pd.read_csv("again/returns.csv").equals(pd.read_csv("run/returns.csv"))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"fx": None}, "Converting USD to EUR needs rates"),
        ({"fx": FX[["EURUSD"]]}, "no rate between GBP and EUR"),
        ({"fx": FX.iloc[1:]}, "no EURUSD rate for 2020-01-03: the first is of 2020-01-07"),
        (
            {"fx": FX.shift(-60, freq="D")},
            "no EURUSD rate for 2020-01-03: the last before it is of 2019-11-08",
        ),
        ({"fx": FX.rename(columns={"EURGBP": "cable"})}, "'cable', which names no pair"),
        ({"fx": FX.assign(EURUSD=[1.1, 0, 1.2])}, "not a positive"),
        ({"fx": FX.assign(JPYUSD=110.0)}, "JPYUSD .* upside down"),
        ({"fx": FX.assign(USDEUR=FX["EURUSD"])}, "contradict"),
        ({"fx": FX.assign(GBPUSD=FX["EURUSD"] * FX["EURGBP"] * 1.2)}, "contradict"),
        ({"currency": None}, "Say to which currency"),
        ({"currency": "euro"}, "three letters"),
        ({"currencies": {}}, "nothing to convert"),
        ({"currencies": {"USS": "USD"}}, "Did you mean 'US'"),
        ({"data": pd.DataFrame({"Date": ["2020-01-03"], "A": ["5 kr"]}), "currencies": {}}, "A in kr"),
    ],
)
def test_bad_rates_and_currencies_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        load_data(**{"data": CLOSES, **TO_EUROS, **given})


@pytest.mark.parametrize(
    ("fx", "message"),
    [
        (FX.assign(EURUSD=1 / FX["EURUSD"]), "looks upside down"),
        (FX.shift(-20, freq="D"), "at old EUR"),
        (FX.set_axis(["USD", "GBP"], axis=1), "read as the ECB's"),
    ],
)
def test_doubtful_rates_are_warned_of(fx, message):
    assert message in load_data(CLOSES, **TO_EUROS | {"fx": fx}).warnings[0]


def test_rates_are_needed_only_where_there_are_prices():
    late = CLOSES.assign(US=[np.nan, np.nan, 125])
    close(
        load_data(late, **TO_EUROS | {"fx": FX.assign(EURUSD=[np.nan, np.nan, 1.25])}).prices["US"].iloc[-1],
        100,
    )
    close(load_data(CLOSES, start="2020-01-07", **TO_EUROS | {"fx": FX.iloc[2:]}).prices, IN_EUROS.iloc[2:])


def test_the_ecbs_own_file_is_read(shared):
    path = shared / "data/published/eurofxref-hist.csv"
    rates = pd.read_csv(path, index_col=0, parse_dates=True).sort_index()
    closes = prices(rows=300, assets=1, freq="D")
    market = load_data(closes, currency="PLN", currencies="JPY", fx=path)
    close(
        market.prices["S0"],
        closes["S0"] * (rates["PLN"] / rates["JPY"]).reindex(closes.index, method="ffill"),
    )
    assert not market.warnings
    with pytest.raises(InputError, match="no EURISK rate for 2015-01-02"):
        load_data(closes, currency="EUR", currencies="ISK", fx=path)


def test_a_rate_dated_on_a_weekend_that_ends_the_month_meets_the_months_last_close():
    rows = pd.date_range("2020-01-31", periods=5, freq="BME")  # February and May end at a weekend
    fx = pd.Series([1.1, 1.2, 1.3, 1.4, 1.5], rows + pd.offsets.MonthEnd(0), name="EURUSD")
    dollars = pd.DataFrame({"US": 100.0}, rows)
    market = load_data(dollars, currency="EUR", currencies="USD", fx=fx)
    close(market.prices["US"], 100 / fx.to_numpy())
    assert not market.warnings

    daily = pd.Series(np.linspace(1.1, 1.5, 122), pd.date_range("2020-01-31", periods=122), name="EURUSD")
    close(load_data(dollars, currency="EUR", currencies="USD", fx=daily).prices["US"], 100 / daily[rows])


@pytest.mark.parametrize("flag", ["fx", "dividends", "volume"])
def test_bars_dated_at_their_start_are_doubted_beside_a_table_of_other_days(flag):
    bars = pd.DataFrame({"US": 100.0}, pd.date_range("2020-01-01", periods=6, freq="MS"))
    fx = pd.Series(1.1, pd.date_range("2020-01-01", "2020-06-30"), name="EURUSD")
    dividends = pd.DataFrame({"US": 1.0}, pd.to_datetime(["2020-03-16"]))
    given = {"fx": {"currency": "EUR", "currencies": "USD", "fx": fx}, "dividends": {"dividends": dividends}}
    given["volume"] = {"volume": pd.DataFrame({"US": 500.0}, fx.index)}

    (doubt,) = load_data(bars, **given[flag]).warnings
    assert f"unlike --{flag}" in doubt
    assert "--bar-dates start" in doubt
    for said in ("start", "end"):
        assert not load_data(bars, bar_dates=said, **given[flag]).warnings


def test_a_rate_column_in_another_currency_is_warned_of():
    data = CLOSES.assign(BILL=[100, 100.01, 100.02])
    for code, is_warned in (("USD", True), ("EUR", False)):
        settings = TO_EUROS | {"currencies": QUOTED | {"BILL": code}}
        result = backtest({"US": 0.5}, data, cash_rate="BILL", **settings)
        assert any("as if it were earned in EUR" in caution for caution in result.warnings) == is_warned
