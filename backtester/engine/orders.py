"""Running the ledger's orders through vectorbt.

The ledger sizes them, because vectorbt's target-percent orders miss their targets once there are fees.
Each is booked on the row after its trade, at the trade's price, so that its cost falls in that row's
return as it does in the ledger.
"""

from typing import Any

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.engine.ledger import Ledger
from backtester.errors import BacktestError

CASH = "(cash)"


def portfolio(ledger: Ledger) -> Any:
    import vectorbt  # takes seconds to import, and more to compile

    history, terms, rows = ledger.history, ledger.terms, slice(ledger.first, ledger.row + 1)
    assets = np.unique(np.concatenate([trade.assets for trade in ledger.trades]))
    assets = assets if assets.size else np.zeros(1, dtype=np.intp)
    closes = pd.DataFrame(history.carried[rows, assets], history.dates[rows], history.assets[assets])
    closes = closes.bfill().fillna(1.0)
    if earns := terms.cash_rate.any():  # vectorbt's cash earns nothing, so it is kept in a deposit that does
        closes[CASH] = np.cumprod(np.append(1, 1 + terms.cash_rate[ledger.first : ledger.row]))
    prices = closes.to_numpy()[:-1]
    sizes = np.full(prices.shape, np.nan)
    fees, fixed_fees, slippage = np.zeros((3, *prices.shape))
    deposit = 0.0
    for trade in ledger.trades:
        row, columns = trade.row - ledger.first, np.searchsorted(assets, trade.assets)
        sizes[row, columns], slippage[row, columns] = trade.shares, terms.slippage
        # vectorbt refuses a price of 0, so a delisting's loss is booked as part of the sale's fee.
        kept = trade.marks / prices[row, columns]
        fees[row, columns] = 1 - kept + kept * terms.cost[trade.assets]
        # It also refuses a sale whose fees exceed its proceeds, if only by rounding.
        swallowed = (trade.shares < 0) & (trade.fees >= np.abs(trade.shares) * trade.prices)
        fees[row, columns[swallowed]] = 1.0
        fixed_fees[row, columns[~swallowed]] = terms.fixed_fee
        if earns:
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
        init_cash=terms.capital,
        cash_sharing=True,
        group_by=True,
        call_seq="auto",
        freq=pd.Timedelta(days=365) / history.calendar.between(ledger.first, ledger.row).periods_per_year,
    )


def replayed_returns(ledger: Ledger) -> Floats:
    """vectorbt's returns, once they are seen to agree with the ledger's."""
    returns: Floats = portfolio(ledger).returns().to_numpy()
    if (differing := np.flatnonzero(~np.isclose(returns, ledger.returns(), rtol=1e-8, atol=1e-8))).size:
        day = ledger.history.dates[ledger.first + 1 + differing[0]]
        raise BacktestError(
            f"vectorbt did not fill the orders as sized, on {day:%Y-%m-%d}. Use --execution ledger."
        )
    return returns
