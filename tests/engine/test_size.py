"""Market impact and the participation limit in the ledger."""

import numpy as np
import pandas as pd
import pytest
from plain_ledger import PlainLedger, PlainMarket, targets_of
from support import prices, table

from backtester import InputError, backtest, load_run
from backtester.portfolio import latest_target
from backtester.study import Request, make_plan


def money_traded(frame, **values):
    """The volume at which each asset trades this much money on every row."""
    return pd.Series(values, dtype=float)[frame.columns] / frame


def flat(rows=12, names="AB"):
    return table("B", **{name: [10] * rows for name in names})


def on_rows(frame, weights):
    """A table of weights, from weights by row."""
    given = pd.DataFrame(weights.values(), frame.index[list(weights)], frame.columns)
    return {"it": given.fillna(0.0)}


def held(result, asset):
    wide = result.positions.pivot(index="date", columns="asset", values="weight")
    return wide.reindex(result.wealth.index).fillna(0.0)[asset].tolist()


def warning(result, code):
    (text,) = [text for text in result.warnings if text.code == code]
    return text


def events(result, *kinds):
    own = result.events[result.events["kind"].isin(kinds)]
    return list(zip(own["kind"], own["asset"], own["size"].round(9), strict=True))


def test_a_neutral_book_whose_shorts_fill_slowly_is_said_to_be_long():
    frame = flat()
    rules = {"volume": money_traded(frame, A=1e8, B=1e6), "max_participation": 0.1, "max_short": 0.5}
    result = backtest(on_rows(frame, {2: {"A": 0.5, "B": -0.5}}), frame, budget=0, **rules)
    assert events(result, "uneven")[0][2] == 0.4
    assert "net exposure was 40% of wealth above its target" in warning(result, "participation")


def test_impact_follows_the_square_root_law_and_is_paid_like_any_cost():
    frame = prices(120, 2, freq="B")
    volume = pd.DataFrame(np.arange(1, 241).reshape(120, 2) * 100.0, frame.index, frame.columns)
    weights = {100: {"S0": 0.75, "S1": 0.25}}
    result = backtest(on_rows(frame, weights), frame, volume=volume, impact=0.7, cost_bps=10, capital=5e6)

    assert frame.index[100] == pd.Timestamp("2015-05-22")
    months = slice("2015-02-23", "2015-05-22")
    deviations, values = frame.pct_change()[months].std(), (frame * volume)[months].mean()
    cost = result.windows["cost"][0] * 5e6
    bought = pd.Series(weights[100]) * (5e6 - cost)
    assert cost == pytest.approx(
        (0.001 * bought + 0.7 * deviations * np.sqrt(bought / values) * bought).sum()
    )
    assert cost > 0.02 * 5e6
    assert [held(result, "S0")[0], held(result, "S1")[0]] == pytest.approx([0.75, 0.25], abs=1e-14)


def test_an_order_fills_at_its_share_of_the_volume_each_row_and_says_so():
    frame = flat()
    volume = money_traded(frame, A=2e6, B=1e9)
    result = backtest(on_rows(frame, {2: {"A": 0.7, "B": 0.3}}), frame, volume=volume, max_participation=0.1)
    assert held(result, "A")[:5] == pytest.approx([0.2, 0.4, 0.6, 0.7, 0.7])
    assert held(result, "B")[:2] == pytest.approx([0.3, 0.3])
    assert result.windows["turnover"].tolist() == pytest.approx([1.0])
    assert events(result, "limited", "waited", "cut_off") == [
        ("limited", "A", 0.5),
        ("waited", "A", 0.9),
    ]
    assert "50.0% of wealth waited (at most 50.0%), and the last of it for 3.0 rows" in warning(
        result, "participation"
    )


@pytest.mark.parametrize("nothing", [0, np.nan])
def test_a_row_without_volume_fills_nothing(nothing):
    frame = flat()
    volume = money_traded(frame, A=1e9, B=1e9)
    volume.iloc[3:5, 0] = nothing
    result = backtest(on_rows(frame, {3: {"A": 0.5, "B": 0.5}}), frame, volume=volume, max_participation=0.1)
    assert held(result, "A")[:3] == [0, 0, 0.5]
    assert events(result, "no_volume") == [("no_volume", "A", 0.5)]
    assert "1 order had to wait" in warning(result, "no-volume")


def test_purchases_wait_for_slow_sales_and_new_weights_replace_what_is_left():
    frame = flat(14)
    volume = money_traded(frame, A=2.5e6, B=1e9)
    weights = {0: {"A": 1}, 6: {"B": 1}, 9: {"A": 0.1, "B": 0.9}}
    result = backtest(on_rows(frame, weights), frame, volume=volume, max_participation=0.1)
    assert held(result, "A")[5:11] == pytest.approx([1, 0.75, 0.5, 0.25, 0.1, 0.1])
    assert held(result, "B")[5:11] == pytest.approx([0, 0.25, 0.5, 0.75, 0.9, 0.9])
    assert events(result, "cut_off") == [("cut_off", "A", 0.5)]


def test_one_short_replaces_another_as_fast_as_it_is_covered():
    frame = flat(20, "ABC")
    volume = money_traded(frame, A=1e9, B=5e5, C=1e6)
    weights = {0: {"A": 1.3, "B": -0.3}, 9: {"A": 1.3, "C": -0.3}}
    rules = {"max_participation": 0.1, "max_short": 0.3, "cost_bps": 10}
    result = backtest(on_rows(frame, weights), frame, volume=volume, **rules)
    long, old, new = (np.array(held(result, name)) for name in "ABC")
    assert (long + old + new <= 1 + 1e-12).all()
    assert (old + new >= -0.301).all()
    assert (old[-1], new[-1]) == pytest.approx((0, -0.3), abs=1e-3)


def test_a_delisted_holding_is_sold_without_impact_or_limit():
    frame = prices(40, 2, freq="B")
    frame.iloc[20:, 0] = np.nan
    volume = money_traded(frame, S0=2e6, S1=1e30)
    weights = {5: {"S0": 1}, 30: {"S1": 1}}
    result = backtest(on_rows(frame, weights), frame, volume=volume, impact=1, max_participation=0.1)
    assert held(result, "S1")[25] == pytest.approx(1)
    assert result.windows["cost"][1] == pytest.approx(0, abs=1e-12)


def test_a_band_does_not_let_an_order_go_on_that_the_strategy_has_dropped():
    frame = flat(14)
    volume = money_traded(frame, A=2e5, B=1e9)
    weights = {0: {"A": 0.5, "B": 0.5}, 3: {"A": 0.07, "B": 0.5}}
    result = backtest(on_rows(frame, weights), frame, volume=volume, max_participation=0.1, band=0.05)
    assert held(result, "A")[-1] == pytest.approx(0.07)


def test_the_yearly_fee_is_paid_though_orders_are_never_done():
    frame = flat(30)
    volume = money_traded(frame, A=1e4, B=1e9)
    rules = {"max_participation": 0.1, "fee": 0.5, "rebalance": 10}
    result = backtest({"it": {"A": 0.5, "B": 0.5}}, frame, volume=volume, **rules)
    ledger = result._record.ledger("it")
    assert [trade.row for trade in ledger.trades if trade.settled] == [10, 20]
    assert result.returns["it"].to_numpy() == pytest.approx(0.5 ** (1 / 252) - 1, rel=0.05)


def test_the_first_rows_are_not_traded_free_for_lack_of_a_deviation():
    frame = prices(20, 2, freq="B")
    result = backtest({"it": {"S0": 1}}, frame, volume=money_traded(frame, S0=1e6, S1=1e6), impact=1)
    assert held(result, "S0")[:3] == pytest.approx([0, 0, 1])
    assert result.windows["cost"][0] > 0
    assert "too few returns" in warning(result, "no-volume")


def test_selling_into_a_ruinous_market_loses_no_more_than_everything():
    frame = prices(40, 2, freq="B")
    volume = money_traded(frame, S0=1e9, S1=1e9)
    volume.iloc[:, 0] = 1e-6
    result = backtest(on_rows(frame, {10: {"S0": 1}, 20: {"S1": 1}}), frame, volume=volume, impact=1)
    assert result.returns["it"].min() == pytest.approx(-1, abs=1e-9)
    assert result.returns["it"].notna().all()


def thin_market(seed, rows=110):
    random, frame = np.random.default_rng(seed), prices(rows, 5, seed, "B")
    frame.iloc[:, 2:] = frame.iloc[:, 2:].mask(random.random((rows, 3)) < 0.05)
    frame.iloc[: random.integers(60), 3] = frame.iloc[random.integers(70, rows) :, 4] = np.nan
    shares = random.lognormal(0, 0.7, frame.shape) * random.permutation(np.geomspace(4e3, 2e5, 5))
    volume = pd.DataFrame(shares, frame.index, frame.columns)
    return frame, volume.mask(random.random(frame.shape) < 0.04, 0.0).mask(random.random(frame.shape) < 0.03)


def restless(window):
    random = np.random.default_rng(window.date.toordinal())
    return random.dirichlet(np.full(len(window.weights), 0.5))


def long_and_short(window):
    weights = 1.3 * restless(window)
    weights[weights.argmin()] -= 0.3
    return weights


@pytest.mark.parametrize("seed", range(12))
def test_the_ledger_agrees_with_a_plain_loop(seed):
    frame, volume = thin_market(seed)
    impact, participation = [(1.0, None), (0.0, 0.1), (0.8, 0.2)][seed % 3]
    max_short = 0.3 * (seed % 2)
    result = backtest(
        long_and_short if max_short else restless,
        frame,
        volume=volume,
        impact=impact,
        max_participation=participation,
        window=40,
        rebalance=9,
        lag=seed // 6,
        cost_bps=20,
        max_short=max_short,
        delisting_loss=0.3,
    )
    market = PlainMarket(frame, volume, 1e6, impact, participation)
    plain = PlainLedger(frame, cost=0.002, loss=0.3, max_short=max_short, budget=1, market=market)
    assert result.returns.iloc[:, 0].to_numpy() == pytest.approx(
        plain.returns(targets_of(result, frame)), abs=1e-11
    )
    assert bool(events(result, "limited")) == bool(participation)


SIZED = {"impact": 1, "max_participation": 0.1, "window": 40, "rebalance": 9, "cost_bps": 10}


@pytest.mark.parametrize("more", [{"fee": 0.02, "cash_rate": 0.03}, {"tranches": 3, "lag": 1}])
def test_stored_weights_trade_again_to_the_same_returns(more, tmp_path):
    frame, volume = thin_market(3)
    strategies = {"own": restless, "mix": {"S0": 0.5, "S1": 0.5}}
    result = backtest(strategies, frame, volume=volume, select="sharpe", select_window=10, **SIZED, **more)
    loaded = load_run(result.save(tmp_path / "run", report=False))
    parts = loaded.contributions.groupby(["date", "strategy"])["contribution"].sum().unstack()
    assert parts.to_numpy() == pytest.approx(result.returns[parts.columns].to_numpy(), abs=1e-12)
    assert loaded.positions.groupby(["date", "strategy"])["weight"].sum().max() <= 1 + 1e-9
    for label in parts:
        assert (loaded.events.query("kind == 'limited'")["strategy"] == label).any()


@pytest.mark.xdist_group("vectorbt")
def test_orders_are_whole_lots_within_the_limit_and_vectorbt_agrees():
    frame, volume = thin_market(4)
    rules = {"execution": "orders", "lot": 100, "fixed_fee": 5, "slippage_bps": 3, "fee": 0.01}
    result = backtest(restless, frame, volume=volume, **SIZED, **rules)
    market = PlainMarket(frame, volume, 1.0, impact=1, participation=0.1)
    for day, orders in result.orders.groupby("date"):
        rates, most = market.on(frame.index.get_loc(day))
        for order in orders[frame.loc[day, orders["asset"]].notna().to_numpy()].itertuples():
            amount = abs(order.shares) * frame.loc[day, order.asset]
            assert order.shares % 100 == 0
            assert amount <= most[order.asset]
            linear = 5 + 0.001 * abs(order.shares) * order.price
            assert order.fees == pytest.approx(linear + rates[order.asset] * amount**1.5)
    assert result.to_vectorbt().returns().to_numpy() == pytest.approx(result.returns["restless"].to_numpy())


def test_a_plugin_sees_the_money_traded_in_its_window():
    (frame, volume), seen = thin_market(1), []

    def watcher(window):
        seen.append((window.returns, window.traded_value))
        return {"S0": 1}

    backtest(watcher, frame, volume=volume, window=40, max_windows=1)
    backtest(watcher, frame, window=40, max_windows=1)
    (returns, traded), (_, without_volume) = seen
    np.testing.assert_allclose(traded, (frame * volume).loc[returns.index, returns.columns])
    assert without_volume is None


def target(strategy, frame, holdings, **rules):
    plan = make_plan(Request().overridden(strategy, None, {"data": frame, **rules}), only_latest=True)
    return latest_target(plan, holdings)


def test_a_target_shows_what_fills_now_and_what_waits():
    frame = flat()
    holdings = pd.DataFrame({"asset": ["A"], "value": [2e6]})
    volume = money_traded(frame, A=5e6, B=1e9)
    found = target({"it": {"B": 1}}, frame, holdings, volume=volume, max_participation=0.1)
    assert found.table[["amount", "waiting"]].to_numpy().ravel() == pytest.approx([-5e5, -1.5e6, 5e5, 1.5e6])
    assert "the slowest, A, takes 3 more rows" in warning(found, "participation")


def test_a_target_pays_the_impact_of_the_money_that_is_held():
    frame = prices(30, 2, freq="B")
    holdings = pd.DataFrame({"asset": ["cash"], "value": [4e7]})
    found = target({"it": {"S0": 1}}, frame, holdings, volume=money_traded(frame, S0=1e7, S1=1), impact=1)
    bought = found.table["amount"][0]
    assert found.cost == pytest.approx(frame["S0"].pct_change().std() * np.sqrt(bought / 1e7) * bought)
    assert bought + found.cost == pytest.approx(4e7)


@pytest.mark.parametrize("setting", [{"impact": 1}, {"max_participation": 0.1}])
def test_missing_volume_is_refused(setting):
    frame = prices(30, 2, freq="B")
    volume = money_traded(frame, S0=1e7, S1=np.nan)
    with pytest.raises(InputError, match="needs the volume traded, and the data have none"):
        backtest("equal_weight", frame, window=10, **setting)
    with pytest.raises(InputError, match="none for S1"):
        backtest("equal_weight", frame, volume=volume, window=10, **setting)
    with pytest.raises(InputError, match="the data are returns"):
        backtest("equal_weight", frame.pct_change().dropna(), returns=True, window=10, **setting)
    assert len(backtest({"it": {"S0": 1}}, frame, volume=volume, **setting).returns) == 29
