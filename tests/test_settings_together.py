"""What a user expects of the outcome, whichever settings meet."""

import os
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from backtester import backtest
from backtester.engine import Manager
from backtester.portfolio import latest_target
from backtester.study import Request, make_plan

ROWS, ASSETS = 70, list("ABCDEF")
LONG_MIX = {"A": 0.4, "B": 0.25, "C": 0.15, "D": 0.1}
LONG_SHORT_MIX = {"A": 0.7, "B": 0.4, "C": -0.15, "D": -0.15, "E": 0.2}
EXAMPLES = int(os.environ.get("BACKTESTER_EXAMPLES", 10))


class Case(NamedTuple):
    frame: pd.DataFrame
    rules: dict
    mix: dict

    @property
    def members(self):
        given = self.rules.get("membership", pd.DataFrame(True, self.frame.index[:1], ASSETS))
        return given.reindex(self.frame.index, method="ffill")


def case_of(seed):
    random = np.random.default_rng(seed)

    def one_of(*options):
        return options[random.integers(len(options))]

    # Each asset trends, so that a mix which is left alone ends far from its weights.
    moves = random.normal(0, 0.004, (ROWS, 6)) + random.permutation(np.linspace(-0.006, 0.006, 6))
    dates = pd.bdate_range("2020-01-06", periods=ROWS)
    frame = pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), dates, ASSETS)
    if one_of(False, True):
        for asset in (1, 2, 4):
            first = random.integers(10, ROWS - 5)
            frame.iloc[first : first + random.integers(1, 5), asset] = np.nan
    if one_of(False, True):
        frame.iloc[random.integers(20, ROWS) :, 3] = np.nan
    lag = one_of(0, 1, 2)
    rules = {
        "window": 8,
        "min_return": None,
        "lag": lag,
        "rebalance": max(lag, one_of(1, 2, 3)),
        "band": one_of(None, 0.02, 0.05, {"A": 0.05, "*": 0.02}),
        "relative_band": one_of(None, None, 0.25),
        "max_turnover": one_of(None, 0.06, 0.2),
        "max_short": one_of(0, 0.3),
        "cost_bps": one_of(0, 20),
    }
    if one_of(False, True):
        members = pd.DataFrame(True, frame.index[[0, 25, 45]], ASSETS)
        members.iloc[1, random.integers(1, 6)] = members.iloc[2, random.integers(1, 6)] = False
        rules["membership"] = members
    return Case(frame, rules, LONG_SHORT_MIX if rules["max_short"] else LONG_MIX)


def seeds(first, share):
    return pytest.mark.parametrize("seed", range(first, first + int(share * EXAMPLES)))


def momentum(window):
    ranks = window.returns.sum().rank(method="first")
    return ranks**2 / (ranks**2).sum()


def wide(table, label):
    own = table[table["strategy"] == label].pivot(index="date", columns="asset", values="weight")
    return own.reindex(columns=ASSETS).fillna(0.0)


def days_of(result, label, *kinds):
    events = result.events
    return set(events["date"][(events["strategy"] == label) & events["kind"].isin(kinds)])


@seeds(0, 2)
def test_a_mix_stays_near_its_weights_and_holds_nothing_else(seed):
    case = case_of(seed)
    held = wide(backtest({"mix": case.mix}, case.frame, **case.rules).positions, "mix")
    assert not held.drop(columns=list(case.mix)).any(axis=None)

    # A limit of 0.06 takes many trades to replace an asset, so only days long after any change are judged.
    holdable = case.members & case.frame.notna()
    wanted = (holdable * pd.Series(case.mix)).fillna(0.0)
    calm = (holdable.ne(holdable.shift()).any(axis=1).rolling(20).sum() == 0) & (wanted.sum(axis=1) < 1.001)
    rules = case.rules
    if rules["max_short"] and rules["max_turnover"]:
        calm[:45] = False  # the first purchase may exceed the limit, but not to open shorts
    band = np.inf if rules["band"] is None else 0.05
    if rules["relative_band"]:
        band = min(band, 0.25 * max(case.mix.values()))
    drift = 0.01 * (rules["rebalance"] + rules["lag"])
    assert ((held - wanted).abs().max(axis=1)[calm] <= (0 if band == np.inf else band) + drift + 0.01).all()


@seeds(1000, 1)
def test_limits_hold_after_each_trade(seed):
    case, statistic = case_of(seed), ("sharpe", "cumulative")[seed % 2]
    strategies, rules = {"mix": case.mix, "cvar": "cvar:beta=0.3", "own": momentum}, case.rules
    result = backtest(strategies, case.frame, select=statistic, select_window=6, **rules)
    assert not (result.windows["status"] == "held").any()
    for label, windows in result.windows.groupby("strategy"):
        held, decided = wide(result.positions, label), wide(result.weights, label)
        assert not decided[~case.members.loc[decided.index]].fillna(0.0).any(axis=None)

        traded = windows[windows["status"] != "hold"].set_index("trade_date")
        after = held.reindex(traded.index, fill_value=0.0)
        # A halted position cannot be brought back from where it has drifted.
        slack = np.where(case.frame.loc[traded.index].isna().any(axis=1), 0.03, 1e-8)
        assert (-after.clip(upper=0).sum(axis=1) <= rules["max_short"] + slack).all()
        assert (after.sum(axis=1) <= 1 + slack + 0.15 * (slack > 0.01) * bool(rules["max_short"])).all()

        if label != "selected":
            last_decision = windows["date"].iloc[-4]
            gone = ~case.members.loc[last_decision]
            assert not held.iloc[-1][gone & case.frame.iloc[-8:].notna().all()].any()
        if rules["max_turnover"] and label != "selected":
            usual = traded[~traded["date"].isin(days_of(result, label, "limit_eased"))]
            # A delisting may come after the decision, and a waiting order may fill before the next trade.
            for day in days_of(result, label, "delisted", "delayed"):
                usual = usual[abs(usual.index - day) > pd.Timedelta(days=7)]
            # Prices move between a decision and its fills.
            exact = not rules["lag"] and case.frame.notna().all(axis=None)
            assert (usual["turnover"] <= rules["max_turnover"] + (1e-8 if exact else 0.04)).all()


@seeds(2000, 1)
def test_a_target_agrees_with_the_backtest_given_its_holdings(seed):
    case, number = case_of(seed), 2 + seed % 16
    strategy = {"it": (case.mix, "cvar:beta=0.3", momentum)[seed % 3]}
    accounts, choose = [], Manager.choose

    def noting_the_account(manager, start, row, drifted, pending=None):
        accounts.append(drifted)
        return choose(manager, start, row, drifted, pending)

    with mock.patch.object(Manager, "choose", noting_the_account):
        result = backtest(strategy, case.frame, **case.rules)
    day, status = result.windows.loc[number, ["date", "status"]]
    plan = make_plan(Request().overridden(strategy, None, {"data": case.frame[:day], **case.rules}))
    account = pd.Series([*accounts[number], 1 - accounts[number].sum()], [*ASSETS, "cash"])
    choice = latest_target(plan, account).choice
    assert choice.status == status
    if status != "hold":
        assert choice.weights == pytest.approx(wide(result.weights, "it").loc[day].to_numpy(), abs=1e-7)


@seeds(4000, 0.3)
def test_size_holds_whatever_else_is_set(seed):
    case = case_of(seed)
    values = pd.Series(np.random.default_rng(seed).permutation(np.geomspace(2e5, 2e7, 6)), ASSETS)
    rules = case.rules | {"volume": values / case.frame, "impact": 1, "max_participation": 0.1}
    rules |= {"cost_weight": 0.1 * (seed % 2), "tranches": min(rules["rebalance"], 1 + seed % 3)}
    strategies = {"mix": case.mix, "cvar": "cvar:beta=0.3", "own": momentum}
    result = backtest(strategies, case.frame, select="sharpe", select_window=6, **rules)
    assert not result.windows["status"].isin(["held", "unproven"]).any()
    for label in [*strategies, "selected"]:
        ledger = result._record.ledger(label)
        assert ledger.returns() == pytest.approx(result.returns[label].to_numpy(), abs=1e-12)
        assert ledger.backlogs or label != "own"
        assert len({trade.row for trade in ledger.trades}) == len(ledger.trades)
        for trade in ledger.trades:
            quoted = case.frame.iloc[trade.row, trade.assets].notna().to_numpy()
            shares_of_volume = np.abs(trade.shares) * trade.prices / values.to_numpy()[trade.assets]
            assert (shares_of_volume[quoted] <= 0.1 + 1e-12).all()
            assert trade.cash_after >= 0 or rules["max_short"]


@seeds(3000, 0.4)
def test_a_sweeps_cell_equals_the_single_run(seed):
    case, name = case_of(seed), ("band", "max_turnover", "cost_bps", "relative_band")[seed % 4]
    strategies = {"mix": case.mix, "cvar": "cvar:beta=0.3"}
    fixed = {key: value for key, value in case.rules.items() if key != name}
    swept = backtest(strategies, case.frame, sweep={name: [0.11, case.rules[name]]}, **fixed)
    single = backtest(strategies, case.frame, **case.rules)
    assert swept.returns.iloc[:, [1, 3]].to_numpy().tolist() == single.returns.iloc[:, :2].to_numpy().tolist()
    np.testing.assert_array_equal(swept.stats.iloc[[1, 3]], single.stats.iloc[:2])
