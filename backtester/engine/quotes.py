"""A market's quotes as the arrays that a walk reads, by row and asset."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from backtester.arrays import Bools, Floats, Ints, blocks, in_row_order
from backtester.data import Market, tradable

# The silence of an asset that has had no quote yet.
_NEVER = 2**30


class Quotes(NamedTuple):
    """`closes` carry the last price through gaps, and are 1 before the asset's row in `first_prices`.

    `quoted` tells where a trade can fill. `counts` has the number of such rows so far, and `silence` the
    number of rows since the last.
    """

    closes: Floats
    first_prices: Ints
    quoted: Bools
    listed: Bools
    counts: NDArray[np.unsignedinteger[Any]]
    silence: NDArray[np.int32]


# A run and its replays share them. Only the latest are kept, as they are twice as large as the prices.
_latest: WeakKeyDictionary[Market, Quotes] = WeakKeyDictionary()


def quotes_of(market: Market) -> Quotes:
    quotes = _latest.get(market)
    if quotes is None:
        _latest.clear()
        quotes = _latest[market] = _prepared(market)
    return quotes


def _prepared(market: Market) -> Quotes:
    """Row by row, which is several times as fast as NumPy's accumulations down the columns."""
    prices = market.prices.to_numpy(dtype=np.float64)
    rows, assets = prices.shape
    can_trade = tradable(market).to_numpy()
    closes = np.empty((rows, assets))
    quoted = np.empty((rows, assets), dtype=bool)
    counts = np.empty((rows, assets), dtype=np.min_scalar_type(rows))
    silence = np.empty((rows, assets), dtype=np.int32)

    last_close = np.ones(assets)
    last_count = np.zeros(assets, dtype=counts.dtype)
    last_quote = np.full(assets, -_NEVER, dtype=np.int32)
    for block in blocks(rows, assets):
        closes[block] = in_row_order(prices[block])
        missing = np.isnan(closes[block])
        quoted[block] = ~missing if market.stale is None else can_trade[block]
        for row in range(block.start, block.stop):
            np.putmask(closes[row], missing[row - block.start], last_close)
            last_close = closes[row]
            last_count = np.add(last_count, quoted[row], out=counts[row])
            np.putmask(last_quote, quoted[row], row)
            np.subtract(row, last_quote, out=silence[row])

    priced = can_trade if market.stale is None else ~np.isnan(prices)
    first_prices = np.where(priced.any(axis=0), priced.argmax(axis=0), rows)
    return Quotes(
        closes=closes,
        first_prices=first_prices,
        quoted=quoted,
        listed=counts > 0,
        counts=counts,
        silence=silence,
    )
