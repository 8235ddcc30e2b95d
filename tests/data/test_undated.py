"""Rows that are only numbered, as in the research sets."""

import json

import numpy as np
import pytest
from support import scenarios, write

from backtester import backtest, load_data

RETURNS = scenarios(30, 3).round(5).set_axis(["S1", "S2", "S3"], axis=1)
LABELLED = RETURNS.set_axis([f"T{row + 1}" for row in range(30)]).rename_axis("MySet")


def test_labelled_rows_are_scenarios(cli):
    write("s.csv", "MySet,S1,S2\nT1,0.01,-0.02\nT2,-0.01,0.02\nT3,0.03,0")
    found = json.loads(cli("optimize --strategy minimax --data s.csv --returns --min-return none --json").out)
    assert found["weights"] == pytest.approx({"S1": 2 / 3, "S2": 1 / 3})
    assert "s: 2 assets, 3 rows of returns" in cli("data show s.csv --returns").out


def test_they_are_backtested_once_their_frequency_is_given(refusal):
    LABELLED.to_csv("s.csv")
    LABELLED[["S1"]].to_csv("i.csv")
    assert "--periods-per-year 52" in refusal("s.csv", returns=True)
    result = backtest(
        "equal_weight", "s.csv", returns=True, index="i.csv", periods_per_year=52, window=10, rebalance=1
    )
    expected = RETURNS[10:].mean(axis=1)
    assert result.returns.to_numpy() == pytest.approx(np.column_stack([expected, RETURNS["S1"][10:]]))
    assert result.stats["annual_return"].iloc[0] == pytest.approx((1 + expected).prod() ** (52 / 20) - 1)
    assert any("made up" in line for line in result.warnings)


def test_or_librarys_stream_starts_with_its_index():
    write("track.txt", "2\n3\n 100.0 101.5 102.0\n 103.0\n 1.1 1.2 1.3\n 1.4\n 2.1 2.2 2.3\n 2.4\n")
    market = load_data("track.txt", periods_per_year=52)
    assert market.prices.to_dict("list") == {"S1": [1.1, 1.2, 1.3, 1.4], "S2": [2.1, 2.2, 2.3, 2.4]}
    assert market.index.tolist() == [100, 101.5, 102, 103]


def test_what_needs_dates_is_refused(refusal):
    stated = {"returns": True, "periods_per_year": 52}
    assert "--start needs dates" in refusal(LABELLED, start="2020", **stated)
    assert "the same rows" in refusal(LABELLED, index=LABELLED["S1"][:-1], **stated)
