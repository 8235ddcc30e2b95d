"""The verdict's four rules: a fitting yardstick, replays, no claim for fixed weights, and risk."""

import re

import numpy as np
import pandas as pd
import pytest
from no_skill import dice, insider, lazy, market, skilled_run, unskilled_run

from backtester import InputError, backtest, load_run

SKILL = "evidence of skill"
TIPS = market("rising", 0, edge=0.3)
YEARLY = {"window": 1, "rebalance": 12}


def sharpe(returns):
    return returns.mean() / returns.std() * np.sqrt(12)


@pytest.mark.parametrize(
    ("strategy", "name"),
    [
        ("dice, neutral", "falling"),
        ("dice, 130/30", "rising"),
        ("dice, levered", "bill fund"),
        ("random timing", "falling"),
        ("cash mix", "survivors"),
    ],
)
def test_no_skill_is_seldom_called_skilled_or_safer(strategy, name):
    runs = [unskilled_run(strategy, name, seed) for seed in range(8)]
    assert sum(run.verdict.finding == SKILL for run in runs) <= 1
    assert sum(run.luck["lowers_risk"].item() for run in runs) <= 1


def test_a_market_neutral_edge_is_found_by_what_the_market_does_not_explain():
    runs = [skilled_run(seed, 0.0765, neutral=True) for seed in range(16)]
    assert sum(run.verdict.finding == SKILL for run in runs) >= 11
    own, tests = runs[0].returns.iloc[:, 0], runs[0].luck.iloc[0]
    control = backtest("equal_weight", market("rising", 0, edge=0.0765, short_edge=0.0765), **YEARLY)
    control = control.returns["equal_weight"]
    assert tests["control_difference"] == pytest.approx(
        sharpe(own - np.polyfit(control, own, 1)[0] * control)
    )
    assert tests["hedged"] and np.isnan(tests["risk_ratio"])


def test_noise_that_lifts_a_negative_sharpe_ratio_is_no_lead():
    prices = market("falling", 1) * 0.98 ** np.arange(122)[:, None]
    result = backtest(dice, prices, sweep={"longs": [1.5], "shorts": [0.85]}, max_short=1, **YEARLY)
    tests = result.luck.iloc[0]
    assert tests["control_difference"] > 3 * tests["control_error"]
    assert not (tests["hedged"] or tests["beats_control"])


def test_the_bounce_between_bid_and_ask_is_named_and_no_skill():
    result = unskilled_run("reversal on a bounce", "rising", 0)
    assert result.luck["beats_control"].item()
    assert result.verdict.finding != SKILL
    assert "a day later" in result.verdict.headline


def test_saving_the_costs_that_the_control_pays_is_no_skill():
    prices = market("rising", 0, daily=True)
    result = backtest(lazy, prices, window=1, rebalance=1, cost_bps=100)
    assert result.luck["beats_control"].item()
    assert "against a control that trades free" in result.verdict.headline


@pytest.mark.parametrize("token", [0, 0.001])
def test_a_calm_bond_is_no_skill_once_cash_earns_something(token):
    bonds = np.cumprod(1 + np.random.default_rng(0).normal(0.025 / 12, 0.013 / 12**0.5, (122, 2)), axis=0)
    prices = market("rising", 3).assign(B0=bonds[:, 0], B1=bonds[:, 1])
    result = backtest(lambda window: {f"B{window.date.year % 2}": 1.0}, prices, cash_rate=token, **YEARLY)
    assert result.luck["beats_control"].item()
    assert "rates of 3%" in result.verdict.headline


def test_at_the_stated_cost_the_lead_is_gone():
    found = backtest(insider, TIPS, **YEARLY).verdict
    assert found.finding == SKILL
    bps = float(re.search(r"costs of about ([\d,]+) bp", str(found))[1].replace(",", ""))
    leads = [
        backtest(insider, TIPS, cost_bps=bps * k, **YEARLY).luck["control_difference"] for k in (0.8, 1.2)
    ]
    assert leads[0].item() > 0 > leads[1].item()


@pytest.mark.parametrize(
    "strategy",
    [
        {"S0": 1.0},
        lambda window: {"S0": 0.9 + 1e-4 * window.date.month, "S1": 0.05},
        lambda window: window.weights if window.weights.any() else {"S0": 0.9, "S1": 0.1},
        pd.DataFrame({"S0": 1.0}, TIPS.index[1::24]),
    ],
    ids=["mix", "plugin", "buy and hold", "table"],
)
def test_weights_that_never_change_get_no_claim(strategy):
    result = backtest(strategy, TIPS.assign(S0=TIPS["S0"] * 1.04 ** np.arange(122)), window=1, rebalance=5)
    assert result.luck["beats_control"].item()
    assert result.verdict.finding == "a comparison"


def test_the_control_may_be_a_label_a_spec_a_mix_the_index_or_cash():
    rules = {"window": 1, "rebalance": 12, "risk_free": 0.02, "cash_rate": 0.02, "index": TIPS["S5"]}
    mix, rate = {"S1": 0.6, "S2": 0.4}, 1.02 ** (1 / 12) - 1
    returns = backtest({"it": insider, "mix": mix, "equal_weight": "equal_weight"}, TIPS, **rules).returns
    sharpes = sharpe(returns - rate)
    for strategies, control, rival in (
        ({"it": insider, "other": mix}, "other", sharpes["mix"]),
        ({"it": insider}, "equal_weight", sharpes["equal_weight"]),
        ({"it": insider}, mix, sharpes["mix"]),
        ({"it": insider}, "index", sharpes["index"]),
        ({"it": insider}, "cash", 0.0),
    ):
        result = backtest(strategies, TIPS, control=control, **rules)
        assert result.luck.at["it", "control_difference"] == pytest.approx(sharpes["it"] - rival)
        assert (result.verdict.subject, result.verdict.finding) == ("it", SKILL)


def test_a_control_is_swept_saved_and_repeated_with_the_run_and_never_selected():
    rules = {"window": 12, "rebalance": 12, "sweep": {"cost_bps": [0, 50]}, "select": "sharpe", "offsets": 2}
    result = backtest("gmd", TIPS, control="cvar", out="run", report=False, **rules)
    sharpes = result.stats["sharpe"]
    for bps in (0, 50):
        rival = sharpes[f"cvar (control) [cost_bps={bps}]"]
        assert result.luck.at[f"gmd [cost_bps={bps}]", "control_sharpe"] == pytest.approx(rival)
    assert not result.events.query("kind == 'selected'")["detail"].str.contains("control").any()
    assert str(load_run("run").verdict) == str(result.verdict)
    assert backtest(config="run/inputs/config.toml").luck.equals(result.luck)


def test_a_control_that_cannot_be_found_or_matched_is_refused():
    with pytest.raises(InputError, match=r"control.*equal_wieght.*equal_weight"):
        backtest(insider, TIPS, control="equal_wieght", **YEARLY)
    with pytest.raises(InputError, match="swept over beta"):
        backtest(["gmd", "cvar"], TIPS, control="cvar", sweep={"beta": [0.1, 0.2]}, window=12)


def test_risk_is_compared_per_unit_invested_and_a_models_promise_is_counted():
    random = np.random.default_rng(0)
    moves = random.normal(0.002, np.linspace(0.01, 0.06, 12), (420, 12))
    prices = pd.DataFrame(np.cumprod(1 + moves, axis=0), pd.date_range("2000", periods=420, freq="W-FRI"))
    half = {"half": lambda window: np.full(12, 1 / 24)}
    result = backtest(
        {"cvar": "cvar", "flat": "equal_weight", **half}, prices, window=20, rebalance=4, min_return=None
    )
    returns, luck = result.returns, result.luck
    tails = returns.apply(lambda own: own.nsmallest(len(own) // 20).mean())
    assert luck.at["cvar", "risk_ratio"] == pytest.approx(tails["cvar"] / tails["flat"], rel=0.005)
    assert luck.at["half", "risk_ratio"] == pytest.approx(1, abs=0.01)

    # Twelve assets fit twenty rows far too well.
    promised = result.windows.query("strategy == 'cvar'").set_index("trade_date")["var"]
    exceeded = returns["cvar"] < promised.reindex(result.wealth.index).ffill().shift()[1:]
    assert luck.loc["cvar", ["var_exceeded", "var_expected"]].tolist() == pytest.approx(
        [exceeded.mean(), 0.05]
    )
    assert luck["var_exceeded"].notna().tolist() == [True, False, False]
    assert "did not hold" in backtest("cvar", prices, window=20, rebalance=4).verdict.promise

    calm = backtest("inverse_volatility", prices, window=20, rebalance=4)
    assert calm.luck["lowers_risk"].item() and not luck["lowers_risk"][1:].any()
    assert calm.verdict.risk.startswith("It was safer")


def test_two_tables_are_not_taken_for_one_at_two_costs():
    tables = {name: pd.DataFrame({name: [1.0]}, TIPS.index[:1]) for name in ("S0", "S1")}
    result = backtest(tables, TIPS, sweep={"cost_bps": [0, 10]})
    free = result.stats["annual_return"][result.verdict.subject.replace("=10", "=0")]
    assert f"would earn {free:.2%} a year" in str(result.verdict)


def test_ongoing_figures_leave_out_the_first_purchase_and_count_the_fee():
    stats = backtest({"S0": 1.0}, TIPS * 0 + 1, rebalance="never", cost_bps=100, fee=0.01).stats.iloc[0]
    assert stats["turnover"] == pytest.approx(12 / 121)
    assert stats["ongoing_turnover"] == 0
    assert stats["ongoing_cost"] == pytest.approx(12 * (1 - 0.99 ** (1 / 12)), rel=1e-3)


def test_dates_that_matter_call_for_tranches_which_narrow_the_spread():
    def run(**more):
        return backtest(dice, market("rising", 2), offsets=6, **YEARLY, **more)

    alone = run()
    assert "--tranches 12" in alone.verdict.advice
    assert f"this run earned {alone.offsets['annual_return'][0]:.1%}" in str(alone.verdict)
    assert run(tranches=6).offsets["annual_return"].std() < alone.offsets["annual_return"].std() / 2


@pytest.mark.parametrize(("costs", "replayed"), [(0.1, True), ({"S0": 1}, True), (2, False)])
def test_a_token_cost_does_not_spare_a_lead_the_usual_one(costs, replayed):
    assert ("at costs of 10 bp" in str(backtest(insider, TIPS, cost_bps=costs, **YEARLY).verdict)) == replayed


def test_a_timer_is_judged_alike_whether_it_waits_in_cash_or_in_a_fund_of_bills():
    prices = market("bill fund", 0)[["S0", "BILLS"]]
    soars = prices["S0"].pct_change().shift(-1) > 0.08
    findings = [
        backtest(lambda w, rest=rest: {"S0": 1} if soars[w.date] else rest, prices, window=1, rebalance=1)
        for rest in ({}, {"BILLS": 1})
    ]
    assert [result.verdict.finding for result in findings] == [SKILL, SKILL]


def test_a_tables_control_buys_young_assets_as_the_table_can():
    prices = market("rising", 0)
    prices.iloc[:50, 3:] = np.nan
    weights = pd.DataFrame(1 / 30, prices.index[60::6], prices.columns)
    assert backtest(weights, prices, window=60).luck["risk_ratio"].item() == pytest.approx(1)


@pytest.mark.parametrize("limits", [{"bounds": (0, 0.3)}, {"budget": 0, "max_short": 1}])
def test_the_runs_limits_do_not_move_a_mix_that_is_the_control(limits):
    mix, rules = {"S0": 0.8, "S1": 0.2}, {"window": 12, "rebalance": 12}
    result = backtest("max_sharpe", TIPS, control=mix, out="run", report=False, **rules, **limits)
    assert result.luck["control_sharpe"].iloc[0] == pytest.approx(
        backtest(mix, TIPS, **rules).stats["sharpe"].iloc[0]
    )
    assert backtest(config="run/inputs/config.toml").returns.equals(result.returns)


@pytest.mark.parametrize("settings", [{"tranches": 4}, {"max_turnover": 0.03}])
def test_sleeves_and_limits_do_not_make_fixed_weights_change(settings):
    prices = TIPS.assign(S0=TIPS["S0"] * 1.04 ** np.arange(122))
    result = backtest(lambda window: {"S0": 0.5, "S1": 0.5}, prices, window=1, rebalance=8, **settings)
    assert result.luck["beats_control"].item()
    assert result.verdict.finding == "a comparison"
