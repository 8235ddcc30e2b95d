from pathlib import Path

import pandas as pd
import pytest
from support import contents, prices

from backtester import InputError, backtest

RULES = {"window": 20, "rebalance": 10, "report": False}
DATA = prices(45, 4)


def test_timings_change_no_other_file():
    backtest("cvar", DATA, out="plain", **RULES)
    backtest("cvar", DATA, out="timed", timings=True, **RULES)
    plain, timed = contents("plain"), contents("timed")
    assert {name for name in plain | timed if plain.get(name) != timed.get(name)} == {
        "timings.csv",
        ".manifest.json",  # it lists the files
    }
    backtest("cvar", DATA, out="timed", **RULES)
    assert contents("timed") == plain


def test_each_solve_has_its_size_and_only_a_real_one_has_a_time():
    strategies = ["cvar", "equal_weight"]
    run = backtest(strategies, DATA, sweep={"cost_bps": [0, 5]}, out="run", timings=True, **RULES)
    table = pd.read_csv("run/timings.csv", parse_dates=["date"])
    assert table["date"].tolist() == 2 * run.windows["date"].unique().tolist()
    assert table["source"].tolist() == 3 * ["solved"] + 3 * ["remembered"]
    assert (table["seconds"] > 0).tolist() == (table["source"] == "solved").tolist()
    assert set(zip(table["assets"], table["scenarios"], strict=True)) == {(4, 20)}


def test_draws_repeats_and_infeasible_solves_are_told():
    settings = {"scenarios": "bootstrap:draws=300", "min_return": 50, "on_infeasible": "cash", "offsets": 2}
    backtest("cvar", DATA, out="run", timings=True, **settings, **RULES)
    table = pd.read_csv("run/timings.csv", keep_default_na=False)
    assert set(table["scenarios"]) == {300}
    assert set(table["status"]) == {"infeasible"}
    assert set(table["repeat"]) == {"", "offset 5"}


def test_resumed_solves_are_marked():
    backtest({"cvar": "cvar", "broken": lambda window: 1 / 0}, DATA, out="run", **RULES)
    backtest(["cvar", "gmd"], DATA, out="run", timings=True, **RULES)
    table = pd.read_csv("run/timings.csv")
    assert table["source"].tolist() == 3 * ["resumed"] + 3 * ["solved"]
    assert (table["seconds"] > 0).all()


def test_timings_need_a_folder_and_spare_the_users_own_file():
    with pytest.raises(InputError, match="Name one with out=DIR"):
        backtest("cvar", DATA, timings=True, **RULES)
    Path("run").mkdir()
    Path("run/timings.csv").write_text("mine")
    with pytest.raises(InputError, match=r"holds timings\.csv"):
        backtest("cvar", DATA, out="run", timings=True, **RULES)
