"""Bands, alone and where they meet turnover limits, membership and delistings."""

import json

import numpy as np
import pandas as pd
import pytest
from support import plugin, prices, table, write

from backtester import CVaR, InputError, backtest

MIX = {"A": 0.6, "B": 0.4}
# A gains 2% a week on B, which takes a 60/40 that is left alone to 98/2.
RUNAWAY = table(A=1.02 ** np.arange(180), B=np.ones(180))


def trading_rows(result, frame):
    return frame.index.get_indexer(result.windows.query("turnover > 1e-12")["trade_date"]).tolist()


@pytest.mark.parametrize("strategy", [MIX, lambda window: MIX], ids=["mix", "plugin"])
@pytest.mark.parametrize("limit", [0.02, 0.1])
def test_a_turnover_limit_below_the_band_does_not_stop_all_trading(strategy, limit):
    result = backtest(strategy, RUNAWAY, window=1, rebalance=1, band=0.05, max_turnover=limit)
    assert result.positions.query("asset == 'A'")["weight"].max() < 0.655
    assert result.windows["turnover"][1:].max() == pytest.approx(limit)


def blended(window):
    return (window.optimize(CVaR(0.2)).weights + window.optimize(CVaR(0.5)).weights) / 2


@pytest.mark.parametrize("strategy", ["cvar:beta=0.2", blended])
def test_an_optimiser_is_judged_by_where_it_would_go_without_the_turnover_limit(strategy):
    frame, rules = prices(60, 4), {"window": 10, "rebalance": 3, "min_return": None}
    wishes = backtest(strategy, frame, **rules).weights.pivot(index="date", columns="asset", values="weight")
    result = backtest(strategy, frame, band=0.15, max_turnover=0.1, **rules)
    held = result.positions.pivot(index="date", columns="asset", values="weight").reindex(
        columns=frame.columns
    )
    drifted = held.fillna(0.0).shift() * frame / frame.shift()
    off = (drifted.div(drifted.sum(axis=1), axis=0) - wishes.fillna(0.0)).abs().max(axis=1)
    later = result.windows.set_index("date")["status"][1:]
    assert (later != "hold").tolist() == (off[later.index] > 0.15).tolist()
    assert (later != "hold").sum() > 3


@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("rows", [slice(10, None), slice(0, 170)], ids=["delisted", "listed late"])
def test_an_asset_that_cannot_be_held_breaches_no_band(rows, lag):
    frame = table(A=np.ones(180), B=np.ones(180))
    frame.iloc[rows, 1] = np.nan
    statuses = backtest(MIX, frame, rebalance=1, band=0.05, lag=lag).windows["status"]
    assert (statuses != "hold").sum() <= 2  # the first purchase, and that at the listing


@pytest.mark.parametrize("strategy", ["equal_weight", dict.fromkeys([f"S{k}" for k in range(30)], 1 / 30)])
def test_a_band_never_keeps_an_asset_that_has_left_the_index(strategy):
    frame = prices(20, 30) * 0 + 1
    members = pd.DataFrame(True, frame.index[[0, 10]], frame.columns)
    members.iloc[1, 0] = False
    result = backtest(strategy, frame, window=2, rebalance=1, band=0.2, membership=members)
    assert result.positions.query("asset == 'S0'")["date"].max() == frame.index[9]
    assert trading_rows(result, frame) == [2, 10]


def test_a_band_that_skips_a_whole_swap_says_so_and_its_advice_makes_the_swap():
    frame = prices(12, 50)
    weights = pd.DataFrame(0.0, frame.index[[0, 1]], frame.columns)
    weights.iloc[0, :25] = weights.iloc[1, 25:] = 0.04
    skipped = backtest(weights, frame, band=0.05)
    assert any("--relative-band" in line for line in skipped.warnings)
    swapped = backtest(weights, frame, band=0.05, relative_band=0.25)
    assert swapped.returns.equals(backtest(weights, frame).returns)
    assert not any("band" in line for line in swapped.warnings)


@pytest.mark.parametrize(
    ("bands", "first_breach"),
    [
        # After t weeks B has 0.4 / (0.4 + 0.6 × 1.02^t), and A is as far above its target as B is below.
        ({"band": 0.05}, 11),
        ({"relative_band": 0.25}, 23),
        ({"relative_band": 0.25, "band": 0.05}, 11),
        ({"relative_band": 0.05, "band": 0.05}, 5),
        ({"band": {"B": 0.02, "*": 0.2}}, 5),
        ({"band": "A=0.1"}, 23),
    ],
)
def test_each_kind_of_band_trades_when_hand_arithmetic_says(bands, first_breach):
    result = backtest(MIX, RUNAWAY, rebalance=1, **bands)
    assert trading_rows(result, RUNAWAY)[:3] == [0, first_breach, 2 * first_breach]


def test_bands_by_asset_are_checked_saved_and_swept(cli):
    with pytest.raises(InputError, match=r"band.*C, which is not in the data"):
        backtest(MIX, RUNAWAY, band={"C": 0.1})
    assert any("no band" in line for line in backtest(MIX, RUNAWAY, band={"A": 0.1}).warnings)
    RUNAWAY.to_csv("p.csv")
    flags = "--band A=0.2 --band 0.1 --sweep relative_band=none,0.1 --no-report --out run"
    assert cli(f"--strategy mix:A=0.6,B=0.4 --data p.csv {flags}").code == 0
    repeated = backtest(config="run/inputs/config.toml").returns
    alone = backtest(MIX, RUNAWAY, band={"A": 0.2, "*": 0.1}, relative_band=0.1).returns
    assert repeated.iloc[:, 1].tolist() == alone.iloc[:, 0].tolist() != repeated.iloc[:, 0].tolist()


@pytest.mark.parametrize("strategy", ["equal_weight", "flat"])
def test_a_target_invests_an_account_that_is_nearly_all_cash(cli, strategy):
    prices(30, 25).to_csv("p.csv")
    plugin("flat", "return np.full(25, 0.04)")
    write("held.csv", "asset,value\nS0,10000\ncash,990000\n")
    ran = cli(f"target --strategy {strategy} --data p.csv --window 5 --band 0.05 --holdings held.csv --json")
    assert len(json.loads(ran.out)["trades"]) == 25
