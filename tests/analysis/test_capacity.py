"""A sweep over capital: the table, the words, and a control that size does not hinder."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from backtester import HOLD, backtest
from backtester.analysis import Stress, crossing_of, luck_of, stresses_for
from backtester.analysis.stress import _match_under
from backtester.report.capacity import in_words
from backtester.report.comparisons import marks
from backtester.report.pages.capacity import capacity_section

RANDOM = np.random.default_rng(1)
DATES = pd.bdate_range("2020-01-06", periods=130)
MOVES = pd.DataFrame(RANDOM.normal(0.0005, 0.01, (130, 4)), DATES, list("ABCD"))
FRAME = 100 * (1 + MOVES).cumprod()
# D can hardly be traded, and only equal weights want it.
VOLUME = pd.Series({"A": 1e8, "B": 1e8, "C": 1e8, "D": 1e3}) / FRAME
RULES = {"volume": VOLUME, "window": 20, "rebalance": 5, "cost_bps": 2}


def seer(window):
    row = DATES.get_loc(window.date)
    return {MOVES.iloc[row + 1 : row + 6, :3].sum().idxmax(): 1.0}


@cache
def swept():
    return backtest(seer, FRAME, impact=1, sweep={"capital": [1e9, 1e4, 1e7]}, **RULES)


def sharpe(returns):
    return returns.mean() / returns.std() * np.sqrt(252)


def test_the_table_sets_each_capital_against_equal_weights_without_impact():
    table = swept().capacity
    free = backtest("equal_weight", FRAME, **RULES).returns["equal_weight"]
    assert table["strategy"].tolist() == ["seer"] * 3
    assert table["capital"].tolist() == [1e4, 1e7, 1e9]
    assert table["annual_return"].is_monotonic_decreasing
    leads = sharpe(swept().returns[table["label"]]) - sharpe(free)
    assert table["lead"].to_numpy() == pytest.approx(leads.to_numpy(), rel=0.02)


def test_the_lead_is_gone_about_where_it_is_said_to_be():
    assert "is gone between 10 million and 1 billion." in " ".join(repr(swept()).split())
    (band,) = capacity_section(swept()._record).figures["capacity-sharpe"].layout.shapes
    assert (band.x0, band.x1) == (1e7, 1e9)

    finer = backtest(seer, FRAME, impact=1, sweep={"capital": [1e7, 1e8, 1e9]}, **RULES)
    about = crossing_of(finer.capacity).about
    assert f"is gone at about {in_words(about, 2)} (" in capacity_section(finer._record).sentences[0]
    near = backtest(seer, FRAME, impact=1, sweep={"capital": [about / 1.3, about * 1.3]}, **RULES)
    assert np.sign(near.capacity["lead"]).tolist() == [1, -1]


@pytest.mark.parametrize("control", ["equal_weight", {"A": 0.25, "B": 0.25, "C": 0.25, "D": 0.25}])
def test_a_named_control_is_not_drowned(control):
    rules = RULES | {"impact": 1, "max_participation": 0.5, "control": control}
    result = backtest(seer, FRAME, sweep={"capital": [1e4, 1e7]}, **rules)
    free = backtest("equal_weight", FRAME, **RULES).returns["equal_weight"]
    for label in result.capacity["label"]:
        assert result._record.controls[label].to_numpy() == pytest.approx(free.to_numpy())
    assert set(result.capacity["strategy"]) == {"seer"}


def test_a_strategy_that_serves_as_the_control_hands_out_no_lead_by_drowning():
    sweep = {"capital": [1e4, 1e7]}
    result = backtest([seer, "equal_weight"], FRAME, impact=1, control="equal_weight", sweep=sweep, **RULES)
    leads = result.capacity.query("strategy == 'seer'")["lead"]
    assert leads.to_numpy() == pytest.approx(swept().capacity["lead"][:2].to_numpy())


def test_a_claim_must_hold_against_a_listed_control_that_size_does_not_hinder():
    rules = RULES | {"cost_bps": 0, "impact": 1, "control": "equal_weight"}
    record = backtest([seer, "equal_weight"], FRAME, **rules)._record
    assert Stress(free_control=True) in stresses_for(record, "seer")
    match = _match_under(Stress(free_control=True), record, "seer", luck_of(record).matches["seer"])
    free = backtest("equal_weight", FRAME, **RULES | {"cost_bps": 0})
    assert match.control.returns == pytest.approx(free.returns["equal_weight"].to_numpy())


def test_a_strategy_that_cannot_keep_up_is_said_to():
    result = backtest(seer, FRAME, max_participation=0.1, sweep={"capital": [1e4, 1e9]}, **RULES)
    assert result.capacity["unfilled"].iloc[0] == 0
    assert capacity_section(result._record).sentences[0].startswith("At 1 billion seer cannot keep up")
    assert marks(result._record, luck_of(result._record)) == {result.capacity["label"][1]: "behind"}


def test_unfilled_is_the_mean_over_rows_however_often_a_strategy_is_asked():
    """A tenth of the money fills on each row, so 0.9, 0.8 and so on wait."""
    flat = pd.DataFrame(10.0, DATES[:41], ["A", "B"])

    def once(window):
        return HOLD if window.date > DATES[20] else {"A": 1.0}

    for rebalance in (1, 5, "never"):
        rules = {"volume": flat * 1e4, "max_participation": 0.1, "window": 20, "rebalance": rebalance}
        result = backtest(once, flat, sweep={"capital": [1e3, 1e6]}, **rules)
        assert result.capacity["unfilled"].tolist() == pytest.approx([0, 4.5 / 20])
        assert any("at 1 of 1 rebalance." in text for text in result.warnings)


def test_a_lead_from_waiting_out_a_fall_is_no_skill():
    dates = pd.bdate_range("2020-01-06", periods=420)
    moves = pd.DataFrame(np.random.default_rng(2).normal(0.002, 0.01, (420, 4)), dates, list("ABCD"))
    moves.iloc[:200] -= 0.008
    frame = 100 * (1 + moves).cumprod()
    volume = 1e9 / frame
    volume.iloc[:200] = 0.0

    def in_turn(window):
        return {"ABCD"[window.date.month % 4]: 0.4} | {"ABCD"[(window.date.month + 1) % 4]: 0.6}

    verdict = backtest(in_turn, frame, volume=volume, max_participation=0.1, window=20, rebalance=20).verdict
    assert verdict.finding == "no evidence of skill"
    assert "that does not hold with every order filled at once" in verdict.headline
    assert "It could not keep up with its own weights" in str(verdict)


def test_without_size_there_is_no_capacity():
    result = backtest(seer, FRAME, sweep={"capital": [1e4, 1e9]}, **RULES)
    assert result.capacity.empty
    assert "Capacity" not in repr(result)
    assert any("takes no account of the volume" in text for text in result.warnings)
    assert capacity_section(result._record) is None


def test_money_is_told_in_words():
    told = [in_words(2500), in_words(1.5e6), in_words(9.96e8, 2), in_words(3e12)]
    assert told == ["2,500", "1.5 million", "1 billion", "3 trillion"]
