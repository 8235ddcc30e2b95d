"""Running the ledger's orders through vectorbt.

The ledger sizes them, because vectorbt's target-percent orders miss their targets once there are fees.
Each is booked on the row after its trade, at the trade's price, so that its cost falls in that row's
return as it does in the ledger.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.engine.history import History
from backtester.engine.ledger import Ledger, Trade
from backtester.engine.schedule import Period
from backtester.errors import BacktestError
from backtester.settings import BacktestSettings

CASH = "(cash)"


def retrade(
    history: History, settings: BacktestSettings, targets: Sequence[tuple[int, Floats | None]]
) -> list[Trade]:
    """The trades that reach these (row, weights), as the backtest made them."""
    ledger, trades = Ledger(history, settings, targets[0][0]), []
    for row, weights in targets:
        ledger.advance(row)
        trades.append(ledger.trade(weights))
    return trades


def portfolio(history: History, settings: BacktestSettings, period: Period, trades: Sequence[Trade]) -> Any:
    import vectorbt  # takes seconds to import, and more to compile

    assets = np.unique(np.concatenate([trade.assets for trade in trades]))
    assets = assets if assets.size else np.zeros(1, dtype=np.intp)
    rows = slice(period.first_trade, period.end + 1)
    closes = (
        pd.DataFrame(history.carried[rows, assets], history.dates[rows], history.assets[assets])
        .bfill()
        .fillna(1.0)
    )
    if settings.cash_rate:  # vectorbt's cash earns nothing, so it is kept in a deposit that does
        closes[CASH] = (1 + settings.cash_rate) ** (np.arange(len(closes)) / history.market.periods_per_year)
    prices = closes.to_numpy()[:-1]
    sizes = np.full(prices.shape, np.nan)
    fees, fixed_fees, slippage = np.zeros((3, *prices.shape))
    deposit = 0.0
    for trade in trades:
        row, columns = trade.row - period.first_trade, np.searchsorted(assets, trade.assets)
        slip, amounts = settings.slippage_bps / 1e4, np.abs(trade.shares) * trade.prices
        sizes[row, columns], slippage[row, columns] = trade.shares, slip
        # vectorbt refuses a price of 0, so a delisting's loss is booked as part of the sale's fee.
        kept = trade.prices / (prices[row, columns] * (1 + slip * np.sign(trade.shares)))
        kept = np.where(np.isin(trade.assets, list(trade.delisted)), kept, 1.0)
        fees[row, columns] = 1 - kept + kept * settings.cost_bps / 1e4
        # It also refuses a sale whose fees exceed its proceeds, if only by rounding.
        swallowed = (trade.shares < 0) & (trade.fees >= amounts)
        fees[row, columns[swallowed]] = 1.0
        fixed_fees[row, columns[~swallowed]] = settings.fixed_fee
        if settings.cash_rate:
            sizes[row, -1] = trade.cash_after / prices[row, -1] - deposit
            deposit += sizes[row, -1]
    return vectorbt.Portfolio.from_orders(
        closes.iloc[1:],
        size=sizes,
        price=prices,
        val_price=prices,
        fees=fees,
        fixed_fees=fixed_fees,
        slippage=slippage,
        min_size=1e-12,
        direction="longonly",
        init_cash=settings.capital,
        cash_sharing=True,
        group_by=True,
        call_seq="auto",
        freq=pd.Timedelta(days=365) / history.market.periods_per_year,
    )


def replayed_returns(
    history: History,
    settings: BacktestSettings,
    period: Period,
    trades: Sequence[Trade],
    ledger_returns: Floats,
) -> Floats:
    """vectorbt's returns, once they are seen to agree with the ledger's."""
    returns: Floats = portfolio(history, settings, period, trades).returns().to_numpy()
    if not np.allclose(returns, ledger_returns, rtol=1e-8, atol=1e-8):
        row = (
            period.first_trade
            + 1
            + int(np.argmax(~np.isclose(returns, ledger_returns, rtol=1e-8, atol=1e-8)))
        )
        raise BacktestError(
            f"vectorbt did not fill the orders as sized, on {history.dates[row]:%Y-%m-%d}. "
            "Use --execution ledger."
        )
    return returns
