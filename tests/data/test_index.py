import numpy as np
import pandas as pd
import pytest
from support import prices, write

from backtester import InputError, load_data
from backtester.data.mix import is_mix, parse_mix

DAILY = prices(90, 3, freq="B")


@pytest.mark.parametrize(
    "mix", [{"S0": 0.6, "S2": 0.4}, pd.Series({"S0": 0.6, "S2": 0.4}), "mix:S0=0.6, S2=40%"], ids=type
)
def test_a_mix_is_rebalanced_at_month_ends_and_its_assets_stay(mix):
    market = load_data(DAILY, index=mix, start="2015-01-14")
    shares, levels = None, [100.0]
    for day, row in market.prices[["S0", "S2"]].iterrows():
        if shares is not None:
            levels.append(shares @ row.to_numpy())
        if shares is None or (day + pd.offsets.BDay()).month != day.month:
            shares = levels[-1] * np.array([0.6, 0.4]) / row.to_numpy()
    assert market.index.tolist() == pytest.approx(levels, rel=1e-13)
    assert (market.index.name, list(market.prices)) == ("60% S0, 40% S2", list(DAILY))


def test_a_mix_waits_for_a_halted_asset_and_may_hold_cash():
    days = pd.to_datetime(["2020-01-29", "2020-01-30", "2020-01-31", "2020-02-03", "2020-02-04"])
    frame = pd.DataFrame({"A": [10, 20, np.nan, 30, 60], "B": 5.0}, days)
    market = load_data(frame, index={"A": 0.5, "cash": 0.5})
    assert market.index.tolist() == pytest.approx([100, 150, 150, 200, 300])
    assert not market.warnings


def test_a_mix_runs_only_while_all_its_assets_trade():
    frame = DAILY.copy()
    frame.iloc[:10, 0] = frame.iloc[70:, 1] = frame.iloc[40, 1] = np.nan
    assert load_data(frame, index={"S0": 0.5, "S1": 0.5}).index.index.equals(frame.index[10:70])


@pytest.mark.parametrize(
    ("mix", "message"),
    [
        ({"S0": 0.6, "S22": 0.4}, "names S22, which is not in the data. Did you mean 'S2'?"),
        ("mix:S0=60,S1=40", "0.6 for 60%"),
        ("mix:S0=0.7,S1=0.4", "sum to 1.1"),
        ("mix:S0=0.5,S0=0.5", "S0 twice"),
        ("mix:S0,S1", "with no asset"),
        ({"S0": np.nan}, "the weight 'nan'"),
    ],
)
def test_a_wrong_mix_is_refused(mix, message, refusal):
    assert message in refusal(DAILY, index=mix)


def test_a_mix_is_told_from_a_dated_series_and_from_strategies():
    assert is_mix(pd.Series({2002: 0.5, 1803: 0.5}))
    assert parse_mix({2002: 1.3, "EURUSD=X": -0.3}) == parse_mix("mix:2002=1.3,EURUSD=X=-0.3")
    assert not any(
        map(is_mix, [DAILY["S0"], pd.Series({2002: 90.0, 2003: 95.0}), {"mine": "cvar"}, "mix.csv"])
    )
    with pytest.raises(InputError, match="no asset"):
        parse_mix("mix:")


def test_a_mix_in_a_config(cli):
    DAILY.to_csv("p.csv")
    write("c.toml", 'data = "p.csv"\nwindow = 5\nstrategies = ["equal_weight"]\n[index]\nS0 = 0.6\nS2 = 0.4')
    assert cli("--config c.toml --no-report --out run").code == 0
    assert load_data("run/inputs/data").index.name == "60% S0, 40% S2"


def test_the_indexs_sheet_is_the_one_left_or_the_one_named(refusal):
    with pd.ExcelWriter("p.xlsx") as book:
        DAILY[["S0", "S1"]].to_excel(book, sheet_name="Stocks")
        DAILY[["S2"]].to_excel(book, sheet_name="Market")
    assert load_data("p.xlsx", sheet="Stocks", index="p.xlsx").index.name == "S2"
    assert "Choose one with --index-sheet" in refusal(DAILY, index="p.xlsx")
    assert "--index-column" in refusal(DAILY, index="p.xlsx", index_sheet="Stocks")
    found = load_data(DAILY, index="p.xlsx", index_sheet="Stocks", index_column="S1").index
    assert (found.name, found.iloc[0]) == ("S1", pytest.approx(DAILY.iloc[0, 1]))


def test_the_indexs_column_may_be_a_field_or_an_asset_of_a_long_table(refusal):
    write("i.csv", "Date,Open,Close\n2015-01-02,1.5,2.5\n2015-01-05,1.6,2.6")
    assert load_data(DAILY, index="i.csv", index_column="Open").index.tolist() == [1.5, 1.6]
    assert "no column 'Mid' for --index-column" in refusal(DAILY, index="i.csv", index_column="Mid")
    write("l.csv", "date,ticker,close\n2015-01-02,X,1.5\n2015-01-02,Y,2.5")
    assert load_data(DAILY, index="l.csv", index_column="Y").index.tolist() == [2.5]
