"""Each test of luck, by simulation. The bands allow about 2.5 standard errors around the stated rate."""

import numpy as np
import pandas as pd
import pytest

from backtester.analysis.luck import Luck
from backtester.analysis.matches import Match, Side
from backtester.analysis.overfitting import deflated_sharpe, overfitting_probability
from backtester.dates.calendar import Calendar

MEAN, DEVIATION = 0.002, 0.02


def equals(seed, rows=104, strategies=4):
    """Correlated returns with fat tails and calm and wild spells, in which none is better."""
    random = np.random.default_rng(seed)
    shocks = random.standard_t(6, (rows, strategies + 2)) * np.sqrt(4 / 6)
    spells = np.exp(0.3 * np.convolve(random.normal(size=rows + 9), np.full(10, 10**-0.5), "valid") - 0.09)
    returns = MEAN + DEVIATION * spells[:, None] * (0.8 * shocks[:, :1] + 0.6 * shocks[:, 1:])
    return pd.DataFrame(returns, columns=[*map(str, range(strategies)), "index"])


def luck_in(returns, seed=0, **options):
    """The index serves as every strategy's control."""
    labels, rows = list(returns.columns.drop("index")), len(returns)
    sides = {name: Side(own.to_numpy(), own.to_numpy()) for name, own in returns.items()}
    return Luck(
        returns=returns,
        matches={label: Match(sides[label], sides["index"]) for label in labels},
        calendar=Calendar.counted(pd.date_range("2000", periods=rows + 1), 52),
        risk_free=np.zeros(rows),
        rivals=labels,
        seed=seed,
        **options,
    )


def test_false_alarms_come_at_about_the_stated_rate():
    sharpe, growth = MEAN / DEVIATION * np.sqrt(52), np.expm1(52 * (MEAN - DEVIATION**2 / 2))
    alarms = []
    for seed in range(250):
        luck = luck_in(equals(seed), seed, resamples=99)
        (low, high, least, most), (*_, alone, for_all) = (
            luck.ranges.to_numpy().T,
            luck.against_index.to_numpy().T,
        )
        alarms.append(
            {
                "against the index": np.mean(alone <= 0.05),
                "any of four against the index": (for_all <= 0.05).any(),
                "any of four ahead of the control": (luck.against_control["control_p_value"] <= 0.1).any(),
                "Sharpe interval": np.mean((sharpe < least) | (most < sharpe)),
                "return interval": np.mean((growth < low) | (high < growth)),
            }
        )
    rates = pd.DataFrame(alarms).mean().to_dict()
    assert rates == pytest.approx(dict.fromkeys(rates, 0.05), abs=0.033)


def test_the_confidence_set_seldom_drops_an_equal():
    """The rate is taken at 20%, where fewer samples can tell a right test from a wrong one."""
    least = [luck_in(equals(seed), seed, resamples=49).confidence_set.min() for seed in range(120)]
    assert np.mean(np.array(least) < 0.2) == pytest.approx(0.15, abs=0.08)


def test_pure_luck_is_seldom_convincing_and_overfits_half_the_time():
    noise = [np.random.default_rng(seed).normal(0, DEVIATION, (160, 12)) for seed in range(300)]
    chances = [deflated_sharpe(sample) for sample in noise]
    # A little above a half, as the trials' spread is capped.
    assert 0.48 < np.mean(chances) < 0.6
    assert np.mean(np.array(chances) > 0.95) <= 0.05
    assert np.mean([overfitting_probability(sample) for sample in noise[:40]]) == pytest.approx(0.5, abs=0.09)


def test_a_true_edge_does_not_raise_its_own_bar():
    samples = [np.random.default_rng(seed).normal(0, DEVIATION, (160, 6)) for seed in range(50)]
    edge = 0.35 * DEVIATION * np.array([1, 0, 0, 0, -1, -1])
    assert np.mean([deflated_sharpe(sample + edge) > 0.95 for sample in samples]) > 0.8


def test_real_skill_is_found_and_the_seed_fixes_the_answer():
    returns = equals(0, 260).assign(
        skilled=lambda frame: frame["0"] + 0.008, copy=lambda frame: frame["1"], cash=0.0
    )
    table = luck_in(returns, 7, swept=True, resamples=199).table
    for found in (
        table["adjusted_p_value"] < 0.05,
        table["confidence_set_p_value"] >= 0.05,
        table["beats_control"],
    ):
        assert list(table.index[found]) == ["skilled"]
    assert table["deflated_sharpe"].min() > 0.95
    assert table["overfitting"].max() < 0.05
    assert table.equals(luck_in(returns, 7, swept=True, resamples=199).table)
    sharpe = returns.mean() / returns.std() * np.sqrt(52)
    assert table.loc["skilled", ["control_sharpe", "control_difference"]].tolist() == pytest.approx(
        [sharpe["index"], sharpe["skilled"] - sharpe["index"]]
    )


def test_a_rising_market_does_not_make_a_sweep_convincing():
    returns = equals(1, 260, 10) + 0.01
    assert deflated_sharpe(returns.to_numpy()) > 0.99
    assert luck_in(returns, swept=True).deflated_sharpe < 0.9


def test_a_steady_but_trivial_lead_is_no_skill():
    returns = equals(2, 520)
    returns["0"] = 0.1 * returns["index"] + 2e-6 + 1e-5 * returns["1"]
    luck = luck_in(returns[["0", "index"]])
    assert luck.against_index.at["0", "p_value"] < 0.01
    assert luck.against_control.at["0", "control_p_value"] > 0.5


def test_a_strategy_that_seldom_leaves_its_control_does_not_hide_anothers_skill():
    returns = equals(0, 260, 1)
    returns["0"] += 0.008
    for name, shock in (("unlucky", -0.05), ("lucky", 0.05)):
        returns[name] = returns["index"] + shock * (returns.index == 100)
    assert luck_in(returns).against_control["beats_control"].tolist() == [True, False, False]


def test_a_ruined_strategy_never_beats_its_control():
    returns = equals(0, 260, 1)
    returns["0"] += 0.2
    returns.loc[257:, "0"] = [-1, 0, 0]
    tests = luck_in(returns).table.loc["0"]
    assert tests["control_difference"] > 3
    assert not tests["beats_control"]
    assert np.isnan(tests["return_low"])


def test_a_short_sample_is_not_tested():
    luck = luck_in(equals(0, rows=40), swept=True)
    assert luck.too_short
    assert luck.table.select_dtypes("float").drop(columns="control_sharpe").isna().all(axis=None)
    assert not luck.table["beats_control"].any()


def test_equal_risks_are_seldom_told_apart_and_never_on_a_short_sample():
    def alarms(rows):
        lucks = (luck_in(equals(seed, rows), seed, resamples=99) for seed in range(60))
        return np.mean([luck.against_controls_risk["lowers_risk"].any() for luck in lucks])

    assert alarms(104) <= 0.09
    assert alarms(60) == 0
