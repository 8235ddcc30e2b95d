"""Each test of luck, by simulation. The bands allow about 2.5 standard errors around the stated rate."""

import numpy as np
import pandas as pd
import pytest

from backtester.analysis.luck import assess_luck
from backtester.analysis.overfitting import deflated_sharpe, overfitting_probability

MEAN, DEVIATION = 0.002, 0.02


def equals(seed, rows=260, strategies=4):
    """Correlated returns with fat tails and calm and wild spells, in which none is better."""
    random = np.random.default_rng(seed)
    shocks = random.standard_t(6, (rows, strategies + 2)) * np.sqrt(4 / 6)
    spells = np.exp(0.3 * np.convolve(random.normal(size=rows + 9), np.full(10, 10**-0.5), "valid") - 0.09)[
        :, None
    ]
    returns = MEAN + DEVIATION * spells * (0.8 * shocks[:, :1] + 0.6 * shocks[:, 1:])
    return pd.DataFrame(returns, columns=[*map(str, range(strategies)), "index"])


def test_false_alarms_come_at_about_the_stated_rate():
    tables = [assess_luck(equals(seed), 52, 0, seed, swept=False, resamples=199).table for seed in range(300)]
    sharpe, growth = MEAN / DEVIATION * np.sqrt(52), np.expm1(52 * (MEAN - DEVIATION**2 / 2))
    rates = {
        "against the index": [table["p_value"].iloc[0] <= 0.05 for table in tables],
        "any of four against the index": [(table["adjusted_p_value"] <= 0.05).any() for table in tables],
        "confidence set": [(table["confidence_set_p_value"] < 0.05).any() for table in tables],
        "Sharpe interval": [
            not table["sharpe_low"].iloc[0] < sharpe < table["sharpe_high"].iloc[0] for table in tables
        ],
        "return interval": [
            not table["return_low"].iloc[0] < growth < table["return_high"].iloc[0] for table in tables
        ],
    }
    assert {name: np.mean(alarms) for name, alarms in rates.items()} == pytest.approx(
        dict.fromkeys(rates, 0.05), abs=0.033
    )


def test_pure_luck_is_seldom_convincing_and_overfits_half_the_time():
    noise = [np.random.default_rng(seed).normal(0, DEVIATION, (160, 12)) for seed in range(300)]
    chances = [deflated_sharpe(sample) for sample in noise]
    assert np.mean(chances) == pytest.approx(0.5, abs=0.05)
    assert np.mean(np.array(chances) > 0.95) <= 0.05
    assert np.mean([overfitting_probability(sample) for sample in noise[:40]]) == pytest.approx(0.5, abs=0.09)


def test_real_skill_is_found_and_the_seed_fixes_the_answer():
    returns = equals(0).assign(
        skilled=lambda frame: frame["0"] + 0.008, copy=lambda frame: frame["1"], cash=0.0
    )
    luck = assess_luck(returns, 52, 0, 7, swept=True)
    assert list(luck.table.index[luck.table["adjusted_p_value"] < 0.05]) == ["skilled"]
    assert list(luck.table.index[luck.table["confidence_set_p_value"] >= 0.05]) == ["skilled"]
    assert luck.deflated_sharpe > 0.95
    assert luck.overfitting < 0.05
    assert luck.table.equals(assess_luck(returns, 52, 0, 7, swept=True).table)


def test_a_short_sample_is_not_tested():
    luck = assess_luck(equals(0, rows=40), 52, 0, 0, swept=True)
    assert luck.too_short
    assert luck.table.isna().all(axis=None)
