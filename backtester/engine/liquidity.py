"""How much the market can take on a row, and what a large trade costs there."""

from typing import NamedTuple
from weakref import WeakKeyDictionary, proxy

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.dates import window_starts
from backtester.engine.history import History
from backtester.errors import InputError
from backtester.settings import Span

_LOOKBACK = Span(3, "m")
# Three months of quarterly rows would hold one return, which has no deviation.
_LEAST_ROWS = 3


class Depth(NamedTuple):
    """By asset: a trade of q in money costs a further `impact` × q^1.5, and fills up to `most` in money."""

    impact: Floats
    most: Floats

    def costs(self, amounts: Floats) -> Floats:
        sizes = np.abs(amounts)
        return np.asarray(self.impact * sizes * np.sqrt(sizes))


class Liquidity:
    """Its figures are worked out for the rows and assets that trade, as whole tables would be large."""

    def __init__(self, history: History) -> None:
        traded_value = history.market.traded_value
        if traded_value is None:
            raise InputError("--impact and --max-participation need the volume traded. Add --volume.")
        self.traded: Floats = traded_value.to_numpy(dtype=np.float64)
        self._history: History = proxy(history)  # it is kept only as long as the history is
        rows = np.arange(len(history.dates))
        starts = np.minimum(window_starts(history.dates, rows, _LOOKBACK), rows - _LEAST_ROWS)
        # For each row, the first of its three months. It is negative while the data are younger than that.
        self._first_rows: list[int] = (starts + 1).tolist()

    def usual_value(self, row: int, assets: Ints) -> Floats:
        """V, the mean of the money traded in a row. Blanks are left out, and with only blanks it is 0."""
        traded = self.traded[max(self._first_rows[row], 0) : row + 1, assets]
        known = ~np.isnan(traded)
        return np.asarray(np.where(known, traded, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1))

    def deviation(self, row: int, assets: Ints) -> Floats:
        """σ, the sample deviation of the returns at carried prices. It is NaN with fewer than two."""
        prices = self._history.carried_in(slice(max(self._first_rows[row] - 1, 0), row + 1), assets)
        returns = prices[1:] / prices[:-1] - 1
        known = ~np.isnan(returns)
        counts = known.sum(axis=0)
        means = np.where(known, returns, 0.0).sum(axis=0) / np.maximum(counts, 1)
        squares = (np.where(known, returns - means, 0.0) ** 2).sum(axis=0)
        return np.where(counts > 1, np.sqrt(squares / np.maximum(counts - 1, 1)), np.nan)

    def usual_depth(self, row: int, assets: Ints, impact: float, participation: float | None) -> Depth:
        """Of these assets alone. What cannot be priced cannot be traded."""
        value = self.usual_value(row, assets)
        deviation = self.deviation(row, assets) if impact else np.zeros(len(assets))
        known = (value > 0) & ~np.isnan(deviation)
        depth = Depth(impact=np.zeros(len(assets)), most=np.zeros(len(assets)))
        depth.impact[known] = impact * deviation[known] / np.sqrt(value[known])
        depth.most[known] = np.inf if participation is None else participation * value[known]
        return depth

    def depth(self, row: int, assets: Ints, impact: float, participation: float | None) -> Depth:
        """For the orders of this row, over the whole market. All but these assets trade freely."""
        usual = self.usual_depth(row, assets, impact, participation)
        count = self.traded.shape[1]
        depth = Depth(impact=np.zeros(count), most=np.full(count, np.inf))
        depth.impact[assets] = usual.impact
        depth.most[assets] = usual.most
        if participation is not None:
            has_volume = self.traded[row, assets] > 0
            depth.most[assets[~has_volume]] = 0.0
        return depth


_known: WeakKeyDictionary[History, Liquidity] = WeakKeyDictionary()


def liquidity_of(history: History) -> Liquidity:
    if history.whole not in _known:
        _known[history.whole] = Liquidity(history.whole)
    return _known[history.whole]
