"""What a ledger held on each row, and where each row's return came from."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from backtester.arrays import Bools, Floats, Ints, blocks
from backtester.engine.ledger import Ledger, Trade


@dataclass(frozen=True)
class Paths:
    """Over some `rows` of the ledger's returns. The columns are `assets`, those held or traded in that time.

    `closes` and `positions`, the weights after each close's trades, begin at the close before the first of
    these returns, so they have one row more. The others have a row for each return, and `gains`, `interest`
    and `costs` sum to it. `long` tells which gains are the long side's.
    `fees` are the part of `costs` that the yearly fee and the fee on shorts took.
    """

    rows: slice
    assets: Ints
    closes: Floats
    positions: Floats
    gains: Floats
    interest: Floats
    costs: Floats
    fees: Floats
    long: Bools

    def sides(self) -> Floats:
        """The long and the short exposure at each row's start, each side's gain, and the fees."""
        held = self.positions[:-1]
        parts = (np.maximum(held, 0), np.maximum(-held, 0), self.gains * self.long, self.gains * ~self.long)
        return np.column_stack([*(part.sum(axis=1) for part in parts), self.fees])


def paths_of(ledger: Ledger) -> Paths:
    """All at once. On a wide market that takes much memory, so prefer `paths_in_blocks`."""
    return _paths(ledger, slice(0, ledger.row - ledger.first), np.zeros(len(ledger.shares)))


def paths_in_blocks(ledger: Ledger) -> Iterator[Paths]:
    """A few rows at a time, in which a portfolio has few of all the assets that it ever holds."""
    shares = np.zeros(len(ledger.shares))
    for rows in blocks(ledger.row - ledger.first, len(shares)):
        yield _paths(ledger, rows, shares)
        for trade in _trades_between(ledger, ledger.first + rows.start, ledger.first + rows.stop - 1):
            shares[trade.assets] += trade.shares


def _trades_between(ledger: Ledger, first: int, last: int) -> Sequence[Trade]:
    start = bisect_left(ledger.trades, first, key=attrgetter("row"))
    stop = bisect_right(ledger.trades, last, key=attrgetter("row"))
    return ledger.trades[start:stop]


def _paths(ledger: Ledger, of_returns: slice, opening: Floats) -> Paths:
    """`opening` are the shares that were held before the first close's trades."""
    first, last = ledger.first + of_returns.start, ledger.first + of_returns.stop
    trades, span = _trades_between(ledger, first, last), slice(first, last + 1)
    # An entry for each order that was filled.
    trade_rows = np.array([trade.row - first for trade in trades], dtype=np.intp)
    rows = trade_rows.repeat([len(trade.assets) for trade in trades])
    traded = _joined([trade.assets for trade in trades]).astype(np.intp)
    changes = _joined([trade.shares for trade in trades])
    marks = _joined([trade.marks for trade in trades])
    prices = _joined([trade.prices for trade in trades])
    order_fees = _joined([trade.fees for trade in trades])

    involved = opening != 0
    involved[traded] = True
    assets = np.flatnonzero(involved)
    columns = np.searchsorted(assets, traded)
    closes = ledger.history.closes[span].take(assets, axis=1)
    shares = np.zeros(closes.shape)
    shares[rows, columns] = changes
    shares[0] += opening[assets]
    shares = np.cumsum(shares, axis=0)
    written_off = np.zeros(closes.shape)
    written_off[rows, columns] = changes * (closes[rows, columns] - marks)
    paid = np.bincount(rows, changes * (prices - marks) + order_fees, minlength=len(closes))

    values = ledger.values[span]
    after_trading = (values + ledger.owed[span] + written_off.sum(axis=1) - paid) * (values > 0)
    for trade in trades:
        after_trading[trade.row - first] -= trade.settled

    per_unit = _reciprocal(values[:-1])
    charges = ledger.charges[span][1:]
    gains = (shares[:-1] * np.diff(closes, axis=0) + written_off[:-1]) * per_unit[:, None]
    interest = ledger.interest[span][1:] * per_unit
    costs = -(paid[:-1] + charges) * per_unit
    if ledger.ruin is not None and first < ledger.ruin <= last:  # no more than everything can be lost
        row = ledger.ruin - first - 1
        loss = -(gains[row].sum() + interest[row] + costs[row])
        for parts in (gains, interest, costs):
            parts[row] /= loss
    return Paths(
        rows=of_returns,
        assets=assets,
        closes=closes,
        positions=shares * closes * _reciprocal(after_trading)[:, None],
        gains=gains,
        interest=interest,
        costs=costs + 0.0,  # never -0.0
        fees=charges * per_unit,
        long=(shares[:-1] > 0) | (written_off[:-1] < 0),
    )


def _joined(parts: Sequence[Floats | Ints]) -> Floats:
    return np.concatenate([np.zeros(0), *parts])


def _reciprocal(wealth: Floats) -> Floats:
    return np.divide(1, wealth, out=np.zeros(len(wealth)), where=wealth > 0)
