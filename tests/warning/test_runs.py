import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, prices, scenarios, write

from backtester import InputError, Market, backtest, frontier, load_data, load_run, optimize
from backtester.report import merged_warnings

MIX = {"S0": 0.5, "S1": 0.5}
DIVIDENDS = "The stocks include dividends and the index does not, which flatters any strategy too."


def codes(result):
    return [caution.code for caution in result.warnings]


@pytest.mark.parametrize("strategy", ["equal_weight", "cvar", {"AAPL": 0.6, "MSFT": 0.4}])
def test_a_clean_run_on_sp500_has_two_warnings(strategy):
    assert codes(backtest(strategy, "sp500", end="2001")) == ["survivors", "index-dividends"]


def test_a_clean_file_has_two_warnings_and_the_terminal_folds_the_minor_one(cli):
    prices(120, 10).to_csv("p.csv")
    ran = cli("--strategy equal_weight --data p.csv --no-report --out run")
    grave, minor = [line for line in ran.err.splitlines() if "arning" in line]
    assert grave.startswith("Warning: This looks like a survivor sample")
    assert grave.endswith("[survivors]")
    assert minor == f"1 minor warning [no-index]: see {Path('run/run.json')}"
    assert codes(load_run("run")) == ["survivors", "no-index"]


def test_an_ignored_code_goes_and_stays_gone_when_the_run_is_repeated(cli):
    prices(120, 10).to_csv("p.csv")
    flags = "--data p.csv --strategy equal_weight --ignore-warning survivors --ignore-warning target"
    assert cli(f"{flags} --no-report --out run").code == 0
    assert codes(backtest(config="run/inputs/config.toml")) == ["no-index"]
    assert json.loads(cli(f"target {flags} --json").out)["warnings"] == []
    assert json.loads(cli(f"optimize {flags} --json").out)["warnings"] == []
    assert "Did you mean 'survivors'?" in cli(f"{flags} --ignore-warning survivor").err


def test_the_functions_ignore_codes_too(caplog):
    for function in (optimize, frontier):
        function(scenarios(30, 3), "cvar:beta=0.95", min_return=None, ignore_warning="setting-unit")
    rates = prices(30, 2).assign(DGS10=[4.1, 4.3, 4.2] * 10)
    assert not load_data(rates, ignore_warning=["not-an-asset"]).warnings
    assert caplog.text == ""
    assert codes(frontier(scenarios(30, 3), "cvar:beta=0.95", points=2)) == ["setting-unit"]
    assert codes(load_data(rates)) == ["not-an-asset"]
    assert not load_data(load_data(rates), assets=list(rates)).warnings


def test_a_mix_is_not_warned_of_a_third_asset():
    frame = prices(30, 3).assign(DGS10=[4.1, 4.3, 4.2] * 10)
    frame.iloc[15:, 2] /= 10
    rules = {"cost_bps": dict.fromkeys(MIX, 5), "ignore_warning": "no-index"}
    assert codes(backtest(MIX, frame, **rules)) == []
    everything = backtest("equal_weight", frame, window=5, **rules)
    assert codes(everything) == ["not-an-asset", "free-trading", "suspect", "windfall"]


@pytest.mark.parametrize(("row", "expected"), [(20, ["faulty-prices"]), (3, [])])
def test_a_split_in_a_small_holding_is_warned_of_only_if_it_came_while_held(row, expected):
    frame = prices(30, 2)
    frame.iloc[row:, 1] *= frame.iloc[row - 1, 1] / frame.iloc[row, 1] / 2
    result = backtest({"S0": 0.99, "S1": 0.01}, frame, window=5, ignore_warning="no-index")
    assert codes(result) == expected


def test_only_the_data_sets_own_index_is_said_to_lack_dividends():
    frame = prices(30, 3)
    market = Market(frame, frame["S2"].rename("Own"), caveats=(DIVIDENDS,))
    assert backtest(MIX, market).warnings == [DIVIDENDS]
    for index in (MIX, "S2", frame["S1"].rename("Given")):
        assert backtest(MIX, market, index=index).warnings == []
    stored_with_a_mix = Market(frame, frame["S2"].rename("100% S2"), caveats=(DIVIDENDS,))
    assert backtest(MIX, stored_with_a_mix).warnings == []


def test_a_card_can_clear_its_data_and_the_run_remembers():
    frame = prices(120, 10)
    frame.iloc[110:, 0] /= 3
    frame.to_csv("p.csv")
    write("datasets/plain.toml", '[prices]\npath = "../p.csv"')
    write("datasets/funds.toml", 'survivors = false\nsound_assets = ["S0"]\n[prices]\npath = "../p.csv"')
    assert codes(backtest(MIX, "plain")) == ["survivors", "windfall", "no-index"]
    assert codes(backtest(MIX, "funds", out="run", report=False)) == ["no-index"]
    assert json.loads(Path("run/run.json").read_text())["data"]["survivors"] is False
    assert codes(backtest(config="run/inputs/config.toml")) == ["no-index"]


def test_data_that_is_added_can_be_cleared_of_survivors(cli):
    prices(120, 10).to_csv("p.csv")
    assert cli("data add funds p.csv --no-survivors").code == 0
    assert codes(backtest(MIX, "funds")) == ["no-index"]


def test_a_run_without_codes_shows_its_warnings_as_grave():
    folder = ROOT / "tests/formats/run-1.1"
    result = load_run(folder)
    assert result.warnings == json.loads((folder / "run.json").read_text())["warnings"]
    merged = merged_warnings(result._record.info)
    assert merged
    assert all(caution.grave and caution.with_code == caution for caution in merged)


def test_rates_that_are_named_for_their_unit_settle_the_doubt():
    frame = prices(30, 2)
    rate = pd.Series(np.full(30, 2.0), frame.index)
    rules = {"cash_rate": rate.rename("cash"), "rate_unit": "percent", "ignore_warning": "no-index"}
    assert codes(backtest(MIX, frame, risk_free=rate.rename("bills"), **rules)) == ["rate-unit"]
    assert codes(backtest(MIX, frame, risk_free=rate.rename("percent"), **rules)) == []


def test_all_offsets_of_a_large_sweep_are_refused_before_it_is_expanded():
    # Expanding would refuse the last value instead.
    sweep = {"cost_bps": [*range(1999), -1]}
    with pytest.raises(InputError, match="make 26,000 backtests"):
        backtest("equal_weight", prices(60, 2), window=5, rebalance=13, offsets="all", sweep=sweep)
