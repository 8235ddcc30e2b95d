"""The passes over the whole matrix, which go a block at a time, beside plain versions of them."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from messy import CALENDARS, messy_market

from backtester import arrays, backtest
from backtester.analysis.statistics import rolling_sharpe, sharpe_ratio, takes_risk
from backtester.data import Market
from backtester.data.audit import audit, market_moves
from backtester.dates import rows_since_quote
from backtester.engine import History, Ledger, Terms
from backtester.engine.index import index_returns
from backtester.engine.paths import paths_in_blocks, paths_of
from backtester.settings import BacktestSettings


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(arrays, "_CELLS_IN_A_BLOCK", 45)
    monkeypatch.setattr(arrays, "_COLUMNS_IN_A_TILE", 4)


def market_with_stale_closes(seed, calendar="weekdays"):
    prices = messy_market(seed, calendar, years=2 if calendar == "monthly" else 0.5).seen
    stale = prices.notna() & (np.random.default_rng(seed).random(prices.shape) < 0.05 * (seed % 2))
    return Market(prices, stale=stale if seed % 2 else None)


@pytest.mark.parametrize("seed", range(4))
def test_a_history_carries_prices_and_counts_quotes_as_pandas_does(seed):
    market = market_with_stale_closes(seed)
    history, carried = History(market), market.prices.ffill()
    quoted = market.prices.notna() & (True if market.stale is None else ~market.stale)
    np.testing.assert_array_equal(history.carried, carried)
    np.testing.assert_array_equal(history.closes, carried.fillna(1.0))
    np.testing.assert_array_equal(history.listed, quoted.cummax())
    np.testing.assert_array_equal(history.silence, rows_since_quote(quoted.to_numpy()))
    np.testing.assert_array_equal(
        history.carried_in(slice(3, 70), np.array([1, 3])), carried.iloc[3:70, [1, 3]]
    )


def test_more_than_127_quotes_in_a_window_count_in_full():
    prices = pd.DataFrame({"A": np.linspace(1, 2, 250)}, pd.bdate_range("2020", periods=250))
    assert History(Market(prices)).eligible(0, 200, BacktestSettings()).all()


def test_a_fund_of_bills_is_like_cash_whichever_row_it_is_listed_on():
    prices = messy_market(0, years=0.5).seen
    for row in range(16):
        prices[f"bills {row}"] = np.where(
            np.arange(len(prices)) < row, np.nan, 50 + 0.01 * np.arange(len(prices))
        )
    prices["flat"] = 5.0
    like_cash = History(Market(prices)).like_cash(2, len(prices) - 1)
    assert like_cash.tolist() == prices.columns.str.startswith("bills").tolist()


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize(("seed", "max_gap", "loss"), [(0, None, 0.3), (1, 2, 1.0), (2, 0, 0.0)])
def test_the_equal_weight_index_is_what_a_ledger_earns(calendar, seed, max_gap, loss):
    history = History(market_with_stale_closes(seed, calendar))
    settings = BacktestSettings(max_gap=max_gap, delisting_loss=loss)
    ledger = Ledger(history, Terms.of(history, settings), 0)
    for row in range(len(history.dates) - 1):
        chosen = history.available(row, settings)
        ledger.rebalance(chosen / max(1, chosen.sum()))
        ledger.advance(row + 1)
    found = np.nan_to_num(index_returns(history, settings)[1:])
    assert found == pytest.approx(ledger.returns(), abs=1e-13)


def test_the_index_starts_again_after_all_its_members_were_lost():
    gone, late = [1, 2, *[np.nan] * 6], [*[np.nan] * 4, 1, 1.5, np.nan, 3]
    prices = pd.DataFrame({"A": gone, "B": late}, pd.bdate_range("2020", periods=8))
    returns = index_returns(History(Market(prices)), BacktestSettings(max_gap=0, delisting_loss=1.0))
    assert returns.tolist() == pytest.approx([np.nan, 1, 0, -1, np.nan, 0.5, 0, -1], nan_ok=True)


@pytest.mark.parametrize(("seed", "size"), [(0, 0.2), (1, 0.3), (2, 0.2), (3, 40.0)])
def test_the_blocks_of_paths_are_the_whole_paths_in_pieces(seed, size):
    history, random = History(market_with_stale_closes(seed)), np.random.default_rng(seed)
    settings = BacktestSettings(
        cost_bps=20, fee=0.01, cash_rate=0.02, delisting_loss=0.3, max_short=200, budget=200
    )
    ledger = Ledger(history, Terms.of(history, settings), 3)
    for row in range(3, len(history.dates) - 1, 9 + seed):
        ledger.advance(row)
        ledger.rebalance(size * random.integers(-1, 2, 6) * history.available(row, settings))
    ledger.finish(len(history.dates) - 1)
    assert (ledger.ruin is not None) == (size > 1)

    whole, pieces = paths_of(ledger), list(paths_in_blocks(ledger))
    positions, gains = np.zeros_like(whole.positions), np.zeros_like(whole.gains)
    for piece in pieces:
        columns = np.searchsorted(whole.assets, piece.assets)
        positions[piece.rows.start : piece.rows.stop + 1, columns] = piece.positions
        gains[piece.rows, columns] = piece.gains
    assert len(pieces) > 10
    assert positions == pytest.approx(whole.positions, abs=1e-12)
    assert gains == pytest.approx(whole.gains, abs=1e-12)
    assert np.concatenate([piece.sides() for piece in pieces]) == pytest.approx(whole.sides(), abs=1e-12)
    totals = np.concatenate([piece.gains.sum(axis=1) + piece.interest + piece.costs for piece in pieces])
    assert totals == pytest.approx(ledger.returns(), abs=1e-12)


def faulty_prices(seed):
    prices = messy_market(seed, assets=12).seen
    prices.iloc[30, [4, 9]] *= 3
    prices.iloc[100:, [0, 5]] /= 2
    prices.iloc[50:110, [6, 10]] = 20.0
    prices.iloc[:, 7] = prices.iloc[:, 7].round(-2) + 1
    prices.iloc[200:] *= 0.7
    return prices


@pytest.mark.parametrize("seed", range(3))
def test_the_audit_does_not_depend_on_its_blocks(seed, monkeypatch):
    prices = faulty_prices(seed)
    in_blocks = audit(prices, look_for_survivors=True)
    monkeypatch.setattr(arrays, "_CELLS_IN_A_BLOCK", prices.size)
    pd.testing.assert_frame_equal(in_blocks, audit(prices, look_for_survivors=True))
    assert {"spike", "split", "stale", "gap", "late"} <= set(in_blocks["kind"])


def test_the_markets_move_is_the_median_where_that_is_large():
    prices = faulty_prices(0)
    medians = np.log(prices).diff().median(axis=1)
    assert market_moves(prices.to_numpy()) == pytest.approx(medians.where(medians.abs() > 0.05, 0.0))


@pytest.mark.parametrize("order", ["C", "F"])
def test_the_hash_is_that_of_the_whole_table_as_in_earlier_releases(order):
    seen = messy_market(0, years=0.2).seen
    values = np.array(seen, order=order)
    values[5, :3] = np.inf, -np.inf, -0.0
    plain = hashlib.sha256(repr(("prices", seen.columns.tolist())).encode())
    plain.update(seen.index.to_numpy().astype("datetime64[D]").astype("<i8").tobytes())
    plain.update(np.nan_to_num(values, nan=-np.inf).tobytes())
    prices = pd.DataFrame(values, seen.index, seen.columns, copy=False)
    assert Market(prices).sha256 == plain.hexdigest()


def test_a_result_does_not_depend_on_the_blocks(monkeypatch):
    def rotating(window):
        order = window.returns.sum().sort_values().index
        return {order[0]: -0.3, order[-1]: 0.6, order[-2]: 0.5}

    def tables():
        costs = {"cost_bps": 10, "fee": 0.01, "cash_rate": 0.02, "risk_free": 0.0, "delisting_loss": 0.3}
        result = backtest(rotating, faulty_prices(0), window=5, rebalance=9, lag=1, max_short=0.5, **costs)
        assert "windfall" in set(result.events["kind"])
        return result.stats, result.events, result.positions, result.contributions, result.attribution()

    in_blocks = tables()
    monkeypatch.setattr(arrays, "_CELLS_IN_A_BLOCK", 10**6)
    for found, whole in zip(in_blocks, tables(), strict=True):
        pd.testing.assert_frame_equal(found, whole, rtol=1e-9, atol=1e-13)


def test_the_rolling_sharpe_ratio_is_that_of_each_window_that_takes_risk():
    random = np.random.default_rng(0)
    rate, returns, exposure = random.uniform(0, 0.002, 60), random.normal(0, 0.01, 60), np.ones(60)
    returns[10:18] = 0.0
    returns[25:33] = (1 + rate[25:33]) * 0.999 - 1  # cash, less a fee
    exposure[40:48] = 0.0
    plain = np.full(60, np.nan)
    for end in range(5, 61):
        span = slice(end - 5, end)
        if takes_risk(returns[span], rate[span], exposure[span]):
            plain[end - 1] = sharpe_ratio(returns[span] - rate[span], 52)
    assert np.isnan(plain).sum() == 4 + 3 * 4
    assert rolling_sharpe(returns, rate, exposure, rows=5, periods=52) == pytest.approx(plain, nan_ok=True)
