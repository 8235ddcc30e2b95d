"""--assets and --exclude, and columns that serve as the index or as a rate."""

import json

import numpy as np
import pandas as pd
import pytest
from support import prices, write

from backtester import backtest, load_data
from backtester.data import load_dated, load_market
from backtester.settings import DataSettings

NAMES = ["A", "Acme, Inc", "7203", "D"]
TRUTH = prices(30, 4).round(3).set_axis(NAMES, axis=1)


def given_as(kind, frame, cli):
    """The same table in each form that data can take."""
    long = frame.rename_axis(columns="Ticker").stack().rename("Close").reset_index()
    if kind == "wide":
        return write("x.csv", frame.to_csv())
    if kind == "long":
        return write("x.csv", long.to_csv(index=False))
    if kind == "fields":
        return write("x.csv", pd.concat({"Open": frame, "Close": frame}, axis=1).to_csv())
    if kind == "blocks":
        blocks = [frame[name].rename_axis("Date").reset_index() for name in frame]
        return write("x.csv", pd.concat(blocks, axis=1).to_csv(index=False))
    if kind == "folder":
        for name in frame:
            write(f"x/{name}.csv", frame[name].rename("Close").to_csv())
        return "x"
    if kind == "periods":
        write("x/early.csv", frame[:9].to_csv())
        write("x/late.csv", frame[9:].to_csv())
        return "x"
    if kind == "card":
        write("x.csv", frame.to_csv())
        write("datasets/mine.toml", '[prices]\npath = "../x.csv"')
        return "mine"
    if kind == "stored":
        cli("data add mine", write("x.csv", frame.to_csv()))
        return "mine"
    return load_data(frame) if kind == "market" else frame.rename(columns={"7203": 7203})


UNREAD = ["wide", "long", "fields", "blocks", "folder", "periods", "card", "frame"]


@pytest.mark.parametrize("kind", [*UNREAD, "stored", "market"])
def test_columns_are_chosen_before_their_values_are_checked(kind, cli, refusal):
    frame = TRUTH.assign(D=[0, "broken", -1] * 10) if kind in UNREAD else TRUTH
    data = given_as(kind, frame, cli)
    for choice in (
        {"assets": ["Acme, Inc", 7203]},
        {"assets": "7203,Acme, Inc"},
        {"exclude": "A, D"},
        {"assets": pd.Index(NAMES[:3]), "exclude": ["A"]},
    ):
        market = load_data(data, **choice)
        assert market.prices.to_dict() == TRUTH[["Acme, Inc", "7203"]].to_dict()
        assert "Left out as asked: A, D." in market.how_read
        assert not market.warnings
    market = load_data(data, assets=7203, index="A")
    assert (list(market.prices), market.index.tolist()) == (["7203"], TRUTH["A"].tolist())
    market = load_data(data, assets=7203, index="mix:A=1")
    assert list(market.prices) == ["7203"]
    assert market.index.pct_change()[1:].tolist() == pytest.approx(TRUTH["A"].pct_change()[1:].tolist())

    source = data if isinstance(data, pd.DataFrame) or kind == "market" else str(data)
    assert "'7230' for --assets. Did you mean '7203'?" in refusal(source, assets="A,7230")
    assert "'7230' for --exclude. Did you mean '7203'?" in refusal(source, exclude="D,7230")
    assert "no asset left" in refusal(source, exclude=NAMES)


@pytest.mark.parametrize("names", [[], "", [1.5], [None]])
def test_an_empty_or_odd_list_is_refused(names, refusal):
    assert "--assets cannot be" in refusal(TRUTH, assets=names)


def test_a_column_that_is_left_out_has_no_say_in_the_layout():
    frame = TRUTH[["A", "D"]].assign(Volume=900)
    assert list(load_data(frame, exclude="Volume").prices) == ["A", "D"]
    assert list(load_data(frame, assets="A,D").prices) == ["A", "D"]
    write("x.csv", "Date,A,,B,B\n2024-01-15,1.5,7.5,1.5,2.5")
    assert list(load_data("x.csv", exclude="column 3,B").prices) == ["A"]


def test_a_file_named_like_a_field_is_chosen_as_a_file():
    for name in ("LOW", "KO"):
        write(f"x/{name}.csv", "DATE,HIGH,LOW,CLOSE\n2024-01-15,3.5,1.5,2.5")
    assert load_data("x", assets="LOW").prices.iloc[0].to_dict() == {"LOW": 2.5}
    assert load_data("x", exclude="LOW").prices.iloc[0].to_dict() == {"KO": 2.5}


def test_a_card_chooses_too_and_the_user_may_choose_again():
    write("x.csv", TRUTH.to_csv())
    write("datasets/mine.toml", '[prices]\npath = "../x.csv"\nexclude = [7203, "D"]')
    assert list(load_data("mine").prices) == ["A", "Acme, Inc"]
    assert list(load_data("mine", exclude="A", index="D").prices) == ["Acme, Inc"]
    assert list(load_data("mine", assets="D").prices) == ["D"]


def test_scenarios_keep_their_probabilities_and_their_index():
    write("s.csv", "prob,A,B,C\n0.5,0.01,0.03,9\n0.3,-0.01,0.02,9\n0.2,0.02,-0.01,9")
    settings = DataSettings.checked({"data": "s.csv", "returns": True, "assets": "A,B"})
    read = load_market(settings, undated=True)
    assert (list(read.returns), read.probabilities.tolist()) == (["A", "B"], [0.5, 0.3, 0.2])
    write("r.csv", "Index,S1,S2,S3\n10.5,1.5,2.5,3.5\n10.6,1.6,2.4,3.6\n10.7,1.7,2.3,3.7")
    for choice in ({"assets": "S1,S3"}, {"exclude": "S2"}):
        market = load_data("r.csv", periods_per_year=52, **choice)
        assert (list(market.prices), market.index.tolist()) == (["S1", "S3"], [10.5, 10.6, 10.7])


def test_members_that_are_left_out_are_not_missed():
    members = pd.DataFrame(True, TRUTH.index[:1], NAMES)
    run = backtest("equal_weight", TRUTH, membership=members, exclude="A,D", window=4, rebalance=1)
    expected = TRUTH[NAMES[1:3]].pct_change().mean(axis=1)[5:]
    assert run.returns["equal_weight"].tolist() == pytest.approx(expected.tolist())
    assert not load_data(TRUTH, membership=members, exclude="A,D").warnings


def test_a_run_from_a_config_with_a_choice_can_be_repeated(cli):
    write("x.csv", TRUTH.to_csv())
    write("c.toml", 'data = "x.csv"\nassets = ["Acme, Inc", 7203]\nwindow = 4\nstrategies = ["equal_weight"]')
    assert cli("--config c.toml --no-report --out one").code == 0
    assert cli("--config one/inputs/config.toml --no-report --out two").code == 0
    for run in ("one", "two"):
        assert set(pd.read_csv(f"{run}/weights.csv")["asset"]) == {"Acme, Inc", "7203"}
    assert pd.read_csv("one/returns.csv").equals(pd.read_csv("two/returns.csv"))
    cli("data add mine x.csv --exclude A,7203")
    assert list(json.loads(cli("data show mine --json").out)["last"].popitem()[1]) == ["Acme, Inc", "D"]


def test_assets_without_values_in_the_dates_are_named():
    frame = TRUTH.assign(A=TRUTH["A"][:3])
    assert load_data(frame, start="2015-03").warnings == ("Left out for having no values in these dates: A.",)


@pytest.mark.parametrize("choice", [{}, {"assets": "S0,S1"}, {"exclude": "RF"}, {"index": "RF"}])
def test_a_rate_is_cut_and_resampled_with_the_assets_and_is_none_of_them(choice):
    returns = prices(90, 2, freq="B").pct_change()[1:].assign(RF=np.linspace(1e-4, 2e-4, 89))
    values = {"data": returns, "returns": True, "start": "2015-02", "resample": "monthly", **choice}
    market = load_dated(DataSettings.checked(values), rate_columns=["RF", "rates.csv"])
    assert (list(market.prices), list(market.rate_levels), market.warnings) == (["S0", "S1"], ["RF"], ())
    assert market.rate_levels["RF"].index.equals(market.prices.index)
    expected = (1 + returns.loc["2015-02":, "RF"]).resample("ME").prod() - 1
    assert market.rate_levels["RF"].pct_change()[1:].tolist() == pytest.approx(expected.tolist())


def test_a_rate_may_stand_on_every_row_of_a_long_table():
    rows = [f"2024-0{month}-28,{name},0.0{month},0.00{month}" for month in (1, 2) for name in "AB"]
    write("x.csv", "\n".join(["Date,Ticker,Return,RF", *rows]))
    market = load_dated(DataSettings.checked({"data": "x.csv", "returns": True}), rate_columns=["RF"])
    assert list(market.prices) == ["A", "B"]
    assert market.rate_levels["RF"].tolist() == pytest.approx([100, 100.1, 100.1 * 1.002])


def test_a_yield_named_as_the_rate_among_prices_is_doubted():
    frame = TRUTH.assign(Bills=[5.1, 4.9, 5.0] * 10)
    market = load_dated(DataSettings.checked({"data": frame}), rate_columns=["Bills"])
    assert "as a yield does" in market.warnings[0]
