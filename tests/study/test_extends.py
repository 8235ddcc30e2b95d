import tomllib
from pathlib import Path

import pandas as pd
from support import prices, write

from backtester import backtest
from backtester.settings import Output, Settings
from backtester.study import read_config


def read(path):
    return read_config(path, Settings, Output)


def test_one_line_adds_a_model_to_the_papers_study():
    paper, mine = (
        read("mansini2007"),
        read(write("mine.toml", 'extends = "mansini2007"\nstrategies = ["mad"]')),
    )
    assert [own.strategy for own in mine.entries] == [*(own.strategy for own in paper.entries), "mad"]
    assert (mine.settings, mine.sweep) == (paper.settings, paper.sweep)
    assert (mine.title, mine.description) == ("mine", "")


def test_the_later_file_wins_whether_it_sets_sweeps_or_lists():
    write(
        "a.toml",
        "data = ['x', 'y']\nout = 'a'\nlag = 1\nfee = 0.01\n[sweep]\ncost_bps = [0, 5]\nband = [0.1]",
    )
    b = read(write("b.toml", "extends = 'a.toml'\ncost_bps = 9\nfee = 0.02\n[sweep]\nlag = [2, 3]"))
    assert b.sweep == {"band": [0.1], "lag": [2, 3]}
    assert (b.settings["cost_bps"], b.settings["fee"], list(b.markets)) == (9, 0.02, ["x", "y"])
    assert "out" not in b.settings
    c = read(write("c.toml", "extends = 'b.toml'\ndata = 'z'"))
    assert (c.settings["data"], c.markets) == ("z", {})
    d = read(write("d.toml", "extends = 'c.toml'\ndata = ['v', 'w']"))
    assert ("data" in d.settings, list(d.markets)) == (False, ["v", "w"])


def test_a_setting_reaches_the_markets_of_the_base():
    write("a.toml", "[[markets]]\ndata = 'x'\ncost_bps = 30\nlag = 1")
    settings = read(write("b.toml", "extends = 'a.toml'\ncost_bps = 0")).overridden(None, None, {}).settings
    assert settings == {"data": "x", "cost_bps": 0, "lag": 1}


def test_paths_are_relative_to_the_file_that_states_them_and_the_saved_config_stands_alone():
    write("base/a.toml", "data = 'p.csv'\nwindow = 20\nstrategies = ['equal_weight']")
    write("mine/b.toml", "extends = '../base/a.toml'\nindex = 'p.csv'\nstrategies = ['cvar']")
    stocks, index = prices(40, 3), prices(40, 1, seed=5)
    stocks.to_csv("base/p.csv")
    index.to_csv("mine/p.csv")
    run = backtest(config="mine/b.toml", out="run", report=False)
    plain = backtest(["equal_weight", "cvar"], stocks, index=index["S0"], window=20)
    pd.testing.assert_frame_equal(run.returns, plain.returns)

    Path("base").rename("gone")
    assert "extends" not in tomllib.loads(Path("run/inputs/config.toml").read_text())
    pd.testing.assert_frame_equal(backtest(config="run/inputs/config.toml").returns, run.returns)


def test_circles_and_faults_in_a_base_are_named(cli):
    write("a.toml", "extends = 'b.toml'")
    for text, *phrases in [
        ("extends = 'a.toml'", "a.toml extends b.toml extends a.toml", "circle"),
        ("[[markets]]\nextends = 'b.toml'", "circle"),
        ("extends = 'mansini207'", "b.toml: extends 'mansini207'", "Did you mean 'mansini2007'"),
        ("extends = ['x', 'y']", "b.toml: extends must name one config"),
        ("windw = 5", "b.toml: unknown key 'windw'"),
        ("extends = 'sawik_cv'", "backtest frontier --config a.toml"),
    ]:
        write("b.toml", text)
        cli("--config a.toml").refused(*phrases)
