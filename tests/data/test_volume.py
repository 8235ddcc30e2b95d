import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from support import prices, write

from backtester import InputError, Market, backtest, load_data

PRICES = prices(rows=70, assets=3, freq="B")
VOLUME = (PRICES * 0 + np.random.default_rng(0).integers(100, 900, PRICES.shape)).round()


def same(found, wanted):
    assert list(found) == list(wanted)
    np.testing.assert_allclose(found, wanted, rtol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Close,Adj Close,Volume\n2024-01-15,10,5,1200\n2024-01-16,20,11,0",
        "Date,Ticker,Close,Adj Close,Volume\n2024-01-16,A,20,11,0\n2024-01-15,A,10,5,1200",
        "Date,A_Adj Close,A_Close,A_Volume\n2024-01-15,5,10,1200\n2024-01-16,11,20,0",
        "Price,Close,Volume\nTicker,A,A\nDate,,\n2024-01-15,10,1200\n2024-01-16,20,0",
        "date,close,volume,adjClose,adjVolume\n2024-01-15,10,1200,5,2400\n2024-01-16,20,0,11,0",
        'Date,Price,Open,High,Low,Vol.\n2024-01-15,10,10,10,10,"1.20K"\n2024-01-16,20,20,20,20,0',
        "Data;Ultimo;Apertura;Massimo;Minimo;Vol.\n15.01.2024;10,0;10;10;10;1,200K\n16.01.2024;20;20;20;20;0",
        'Date,Close/Last,Volume\n01/15/2024,$10.00,"1,200"\n01/16/2024,$20.00,0',
        "A,,,B,,\nDate,PX_LAST,PX_VOLUME,Date,PX_LAST,PX_VOLUME\n2024-01-15,10,1200,2024-01-16,3,4\n2024-01-16,20,0,,,",
    ],
)
def test_an_exports_own_volume_is_valued_at_its_unadjusted_close(text):
    market = load_data(write("A.csv", text), volume=True, missing="0")
    assert market.volume["A"].tolist() == [1200, 0]
    assert market.traded_value["A"].tolist() == [12000, 0]
    assert load_data("A.csv").volume is None
    # The export serves as a table of volume too.
    assert load_data(market.prices, volume="A.csv").volume["A"].tolist() == [1200, 0]


def test_crsps_returns_are_valued_at_the_price_beside_them():
    write("x.csv", "PERMNO,date,PRC,VOL,RET\n7,2024-01-15,-10,3,0.01\n7,2024-01-16,20,4,0.02")
    assert load_data("x.csv", returns=True, volume=True).traded_value["7"].tolist()[1:] == [30, 80]


def test_a_table_is_valued_at_the_unadjusted_close_too():
    write("x/A.csv", "Date,Close,Adj Close\n2024-01-15,10,5\n2024-01-16,20,11")
    write("x/B.csv", "Date,Adj Close\n2024-01-15,3\n2024-01-16,4")
    write("v.csv", "Date,Ticker,Volume\n2024-01-15,A,1\n2024-01-16,A,2\n2024-01-15,B,3\n2024-01-16,B,4")
    assert load_data("x", volume="v.csv").traded_value.to_dict("list") == {"A": [10, 40], "B": [9, 16]}


def test_the_volume_of_a_row_without_a_price_goes_to_no_other():
    write("A.csv", "Date,Close,Volume\n2024-01-15,,1\n2024-01-16,10,2\n2024-01-17,,4\n2024-01-18,11,8")
    assert load_data("A.csv", volume=True).volume["A"].tolist() == [2, 8]


def test_a_days_bars_are_added_up():
    write("A.csv", "Date,Close,Volume\n2024-01-15 10:00,9,1\n2024-01-15 11:00,10,2\n2024-01-16 10:00,11,4")
    assert load_data("A.csv", volume=True, resample="daily").volume["A"].tolist() == [3, 4]


@pytest.mark.parametrize(("resample", "period"), [("weekly", "W"), ("monthly", "M")])
def test_resampling_adds_up_shares_and_money(resample, period):
    cut = {"start": "2015-01-14", "end": "2015-03-18", "exclude": "S1", "resample": resample}
    volume = VOLUME.mask(VOLUME > 800)
    for market in (
        load_data(PRICES, volume=volume.iloc[::-1, ::-1], **cut),
        load_data(Market(PRICES, volume=volume), **cut),
    ):
        for found, daily in ((market.volume, volume), (market.traded_value, volume * PRICES)):
            kept = daily.loc["2015-01-14":"2015-03-18", ["S0", "S2"]]
            same(found, kept.groupby(kept.index.to_period(period)).sum(min_count=1))
            assert found.index.equals(market.prices.index)


def test_a_table_meets_slower_prices_by_their_periods():
    monthly = PRICES.groupby(PRICES.index.to_period("M")).tail(1).iloc[1:]
    wanted = VOLUME.groupby(VOLUME.index.to_period("M")).sum()
    same(load_data(monthly, volume=VOLUME).volume, wanted.iloc[1:])
    # February 2015 ends on a Saturday, and April's label is long after the last price.
    same(load_data(monthly.iloc[:2], volume=wanted).volume, wanted.iloc[1:3])


def test_volume_moves_with_bars_that_are_dated_at_their_start():
    bars = pd.DataFrame({"Close": [1.0, 2, 3, 4], "Volume": [5, 6, 7, 8]})
    for monday in ("2024-01-01", "2023-12-31"):
        bars.index = pd.date_range(monday, periods=4, freq="7D")
        market = load_data(bars, volume=True, bar_dates="start")
        assert market.traded_value.iloc[:, 0].to_dict() == {
            pd.Timestamp(2024, 1, day): money for day, money in [(5, 5), (12, 12), (19, 21), (26, 32)]
        }


def test_volume_is_stored_with_data_sets_and_runs(cli):
    for name in PRICES:
        export = {"Close": 2 * PRICES[name], "Adj Close": PRICES[name], "Volume": VOLUME[name]}
        write(f"x/{name}.csv", pd.DataFrame(export).to_csv())
    assert "Volume from 'Volume', valued at 'Close'." in cli("data add mine x --volume").out
    same(load_data("mine").traded_value, 2 * PRICES * VOLUME)
    backtest("equal_weight", "mine", volume=True, window=5, report=False).save("run", report=False)
    assert_frame_equal(load_data("run/inputs/data").traded_value, load_data("mine").traded_value)
    assert load_data("run/inputs/data").sha256 == load_data("mine").sha256 != load_data("x").sha256


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"volume": True}, "no column known as a volume"),
        ({"volume": VOLUME.assign(S1=-VOLUME["S1"])}, "'S1'.* cannot be negative"),
        ({"volume": VOLUME.add_prefix("X")}, "none of the data's assets"),
        ({"volume": VOLUME.shift(500, freq="D")}, "no value for these assets"),
        ({"volume": VOLUME.resample("ME").sum()}, "is monthly, and the prices are daily"),
        ({"data": PRICES.pct_change(), "returns": True, "volume": VOLUME}, "has only returns"),
        ({"data": Market(PRICES, volume=-VOLUME)}, "volume of S0 on 2015-01-02 is -"),
        ({"data": PRICES.reset_index(drop=True), "periods_per_year": 52, "volume": VOLUME}, "needs dates"),
    ],
)
def test_bad_volume_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        load_data(**{"data": PRICES, **given})


def test_missing_volume_is_named():
    market = load_data(PRICES, volume=VOLUME[["S0"]].assign(S1=VOLUME["S1"].iloc[:9]))
    assert market.traded_value["S2"].isna().all()
    assert {(text.code, *text.assets) for text in market.warnings} == {
        ("no-volume", "S1"),
        ("no-volume", "S2"),
    }


def test_real_exports_give_the_volume_that_pandas_reads(shared):
    for name, heading in [("yahoo_classic", "Close"), ("long_tidy", "Close"), ("yfinance_history", "Close")]:
        path = shared / f"data/layouts/{name}.csv"
        table = pd.read_csv(path)
        found = load_data(path, volume=True).traded_value.sum().sum()
        assert found == pytest.approx((table[heading] * table["Volume"]).sum())
    italian = load_data(shared / "data/layouts/investing_it.csv", volume=True)
    assert italian.volume.iloc[-1, 0] == 349_280_000
