"""The verdict on whole backtests of made-up markets whose truth is known."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from backtester import backtest
from backtester.analysis.luck import luck_of
from backtester.analysis.ranking import ranked
from backtester.report.verdict import sentences


def market(seed=0, edge=0.0, drift=0.01, rows=121):
    """Twelve equal stocks but for a monthly `edge` in S0 and S1, and an index that lacks their dividends."""
    random = np.random.default_rng(seed)
    returns = drift + random.normal(0, 0.03, (rows, 1)) + random.normal(0, 0.04, (rows, 12))
    index = returns.mean(axis=1) - 0.004 + random.normal(0, 0.003, rows)
    returns[:, :2] += edge
    growth = np.cumprod(1 + np.column_stack([returns, index]), axis=0)
    dates = pd.date_range("2000-01-31", periods=rows, freq="ME")
    return pd.DataFrame(growth, dates, [*(f"S{number}" for number in range(12)), "I"])


def run(strategy, prices, **settings):
    return backtest(strategy, prices, **{"index": "I", "window": 1, "rebalance": 12, **settings})


def judged(result):
    return result.verdict


def pair(window):
    """Weights that never change get no claim, so these do."""
    tilt = 0.05 * (-1) ** window.date.year
    return {"S0": 0.5 + tilt, "S1": 0.5 - tilt}


def darts(window, *, k: int = 0):
    random = np.random.default_rng([k, window.date.toordinal()])
    return pd.Series(0.1, random.choice(window.returns.columns, 10, replace=False))


def diluted(window, *, share: float = 0.1):
    return pd.Series(share / window.returns.shape[1], window.returns.columns)


def test_beating_a_price_index_is_no_skill_when_the_control_does_too():
    result = run(darts, market())
    found, tests = judged(result), result.luck.iloc[0]
    assert tests["adjusted_p_value"] < 0.05 < tests["sharpe_difference"]
    assert found.finding == "no evidence of skill"
    assert "more than luck" not in found.headline
    assert "of that lead" in found.headline


def test_a_planted_edge_is_found_and_the_controls_share_is_stated():
    result = run(pair, market(edge=0.02))
    control = run("equal_weight", market(edge=0.02)).stats["sharpe"].iloc[0]
    own, index = result.stats["sharpe"]
    assert judged(result).headline == (
        "pair had a higher Sharpe ratio than its control, by more than luck would explain. "
        f"It led the index by {own - index:.2f} in Sharpe ratio. "
        f"The control has {(control - index) / (own - index):.0%} of that lead."
    )
    assert (
        "lower Sharpe ratio than its control, by more than luck"
        in judged(run(pair, market(edge=-0.02))).headline
    )


def test_sweeps_of_random_picks_are_seldom_skilled_or_convincing():
    lucks = [luck_of(run(darts, market(seed), sweep={"k": [0, 1, 2, 3]})._record) for seed in range(12)]
    assert sum((luck.against_index["adjusted_p_value"] < 0.05).any() for luck in lucks) >= 10
    assert sum(luck.against_control["beats_control"].any() for luck in lucks) <= 1
    assert sum(luck.deflated_sharpe > 0.95 for luck in lucks) <= 1


@pytest.mark.parametrize(
    ("share", "rates", "flattered"),
    [
        (0.1, {"cash_rate": 0.03}, False),
        (0.1, {"cash_rate": 0.03, "risk_free": 0.0}, True),
        (2.0, {"budget": 2, "cash_rate": 0.0, "risk_free": 0.06}, True),
    ],
)
def test_neither_cash_nor_cheap_leverage_is_skill(share, rates, flattered):
    result = run(diluted, market(), sweep={"share": [share]}, rebalance=1, **rates)
    tests, found = result.luck.iloc[0], judged(result)
    assert (result.stats["sharpe"].iloc[0] > tests["control_sharpe"] + 0.1) == flattered
    assert tests["control_difference"] == pytest.approx(0, abs=1e-6)
    assert "about the same Sharpe ratio as its control" in found.headline
    assert "The control has all of that lead" in found.headline
    assert any("raised by interest" in sentence for sentence in found.evidence) == flattered


def test_borrowing_at_a_dated_risk_free_rate_is_not_taken_for_a_gain():
    prices = market()
    rates = pd.Series(np.linspace(0.01, 0.06, len(prices)), prices.index)
    result = run({"S0": 1, "S1": 1}, prices, budget=2, cash_rate=rates, cost_bps=50)
    assert not any("interest" in sentence for sentence in result.verdict.sentences)
    mean = np.exp(np.log1p(rates[1:-1]).mean()) - 1
    assert f"Risk-free rate: {mean:.2%} a year on average" in repr(result)


def test_losing_less_per_unit_of_risk_is_no_skill():
    result = run(pair, market(edge=0.025, drift=-0.04))
    assert result.luck["beats_control"].all()
    assert judged(result).finding == "no evidence of skill"


@pytest.mark.parametrize("sweep", [{"cost_bps": [0, 200, 20]}, {"fee": [0, 0.02, 0.002]}])
def test_a_sweeps_cheapest_variant_is_not_crowned(sweep):
    result = run([pair, darts], market(edge=0.02), sweep=sweep)
    found, (free, dear, _) = judged(result), result.stats.index[:3]
    assert result.stats["sharpe"].idxmax() == free
    assert found.subject == ranked(result._record)[0] == dear
    assert any(f"{result.stats.at[free, 'annual_return']:.2%} a year, not" in line for line in found.evidence)
    assert result.luck["confidence_set_p_value"].notna().tolist() == [False, True, False] * 2


def test_a_result_that_rests_on_a_suspect_price_says_so_in_the_headline_and_its_row():
    prices = market(edge=0.02)
    prices.loc["2004-06":, "S0"] *= 2.5
    result = run([pair, lambda window: {"S2": 1}], prices)
    assert judged(result).headline.startswith("Do not rely on the result of pair: a suspect price move in S0")
    assert "pair (suspect)" in repr(result)
    assert "<mark>suspect</mark>" in result._repr_html_()


def test_a_bad_tick_that_only_the_control_held_is_named():
    prices = market()
    assert not run(pair, prices).luck["suspect"].any()
    prices.loc["2004-06-30", "S7"] *= 10
    assert "S7 on 2004-06-30 distorts its control" in judged(run(pair, prices)).headline


def test_hiding_in_a_stale_price_is_suspect():
    prices = market()
    prices["S0"] = 1.05 ** (np.arange(121) // 12)
    assert "suspect prices, above all S0" in judged(run(pair, prices, window=24)).headline


def test_an_optimiser_that_chased_a_bad_tick_is_suspect_and_a_fixed_rule_is_not():
    prices = market(rows=73)
    prices.loc["2001-06-30", "S0"] /= 20
    suspect = run(["mean_cvar:lam=0.01", pair], prices, window=36).luck["suspect"]
    assert ["above all S0" in reason for reason in suspect] == [True, False]


def test_the_verdict_uses_offsets_and_subsets_or_suggests_them():
    prices = market(edge=0.02)
    assert re.search("--offsets 10.*--subsets 10", judged(run(darts, prices)).advice)
    result = run(pair, prices, offsets=4)
    earned = result.offsets["annual_return"]
    assert (
        f"from {earned.min():.1%} to {earned.max():.1%} a year. Its Sharpe ratio beat the control's in 4 of 4"
        in " ".join(judged(result).evidence)
    )
    assert judged(result).finding == "evidence of skill"


def test_a_lead_that_needs_the_right_dates_is_not_called_skill():
    prices = market()
    later = prices.drop(columns="I").pct_change(12).shift(-12)

    def lucky(window):
        """It sees a year ahead, but only in February."""
        ahead = later.loc[window.date].fillna(0)
        return pd.Series(1 / 3, (ahead if window.date.month == 2 else -ahead).nlargest(3).index)

    assert judged(run(lucky, prices)).finding == "evidence of skill"
    assert "in only 1 of 4 repeats on other dates" in judged(run(lucky, prices, offsets=4)).headline


def test_the_honest_result_of_tuning_stands_beside_the_best_in_hindsight():
    result = run(darts, market(), sweep={"k": [0, 1, 2]}, select="sharpe", select_window=24)
    stats, best = result.stats, result.stats["sharpe"].drop(["selected", "index"]).idxmax()
    told = judged(result).evidence[-1]
    assert f"hindsight, {best}, earned {stats.at[best, 'annual_return']:.1%}" in told
    assert f"(selected) earned {stats.at['selected', 'annual_return']:.1%}" in told


def test_a_ruined_strategy_is_ranked_last_whatever_its_sharpe_ratio():
    prices = market(edge=0.15, rows=60)
    prices.iloc[-2:, 0] *= 0.6
    result = run({"bold": lambda window: {"S0": 4}, "calm": darts}, prices, budget=4, rebalance=1)
    assert result.stats["sharpe"].idxmax() == "bold"
    assert judged(result).subject == "calm"
    assert "bold (ruined)" in repr(result)
    assert judged(run({"S0": 4}, prices, budget=4, rebalance=1)).headline == "mix:S0=4 lost everything."


@pytest.mark.parametrize(
    ("chances", "words", "explained"),
    [
        ([1, 0.01], "a stands out: the other one is clearly worse", False),
        ([1, 0.5], "either could be the best", False),
        ([1, 0.01, 0.3], "Either of 2 strategies could be the best; the other one is clearly worse", True),
        ([1, 0.4, 0.3, 0.01, 0.02], "Any of 3 strategies could be the best; the other 2 are", False),
    ],
)
def test_who_could_be_the_best_is_told_in_good_english(chances, words, explained):
    labels = list("abcde"[: len(chances)])
    luck = replace(luck_of(run(pair, market(rows=14))._record), rivals=labels)
    vars(luck)["confidence_set"] = pd.Series(chances, labels)
    assert words in next(sentences.among_strategies(luck))
    told = "".join(sentences.out_of_order(luck))
    assert told.startswith("c could be the best though b, which ranks higher, cannot") == explained


@pytest.mark.xdist_group("vectorbt")
@pytest.mark.parametrize("orders", [{"fixed_fee": 20, "lot": 0}, {"lot": 600}])
def test_lots_and_fixed_fees_do_not_cripple_the_control(orders):
    plain = run(pair, market(), rebalance=1)
    traded = run(pair, market(), rebalance=1, execution="orders", capital=1e4, **orders)
    assert traded.luck["control_sharpe"].item() == pytest.approx(plain.luck["control_sharpe"].item())


def test_leverage_that_spreads_a_fee_is_no_skill():
    levered = run(lambda window: diluted(window, share=2), market(), rebalance=1, budget=2, fee=0.03)
    assert abs(levered.luck["control_difference"].item()) < 0.02


@pytest.mark.parametrize(
    "strategy", ["min_variance", lambda window: diluted(window) + 0.9 * (window.weights.index == "B")]
)
def test_a_fund_of_bills_is_cash_and_no_skill(strategy):
    bills = np.cumprod(1 + np.random.default_rng(1).normal(0.0025, 0.0004, 121))
    result = run(strategy, market().assign(B=bills), window=24)
    assert result.stats["sharpe"].iloc[0] > result.luck["control_sharpe"].item() + 1
    assert not result.luck["beats_control"].item()
    assert re.search(r"held mostly cash.*--exclude B\.", str(result.verdict))


def test_interest_is_no_lead_in_the_repeats_either():
    result = run(diluted, market(), cash_rate=0.03, risk_free=0, offsets=3)
    assert "beat the control's in 0 of 3" in " ".join(judged(result).evidence)
