"""What a ledger held on each row, and where each row's return came from."""

from dataclasses import dataclass

import numpy as np

from backtester.arrays import Bools, Floats, Ints
from backtester.engine.ledger import Ledger


@dataclass(frozen=True)
class Paths:
    """The columns of `positions` and `gains` are `assets`, those that were ever traded.

    `positions` are the weights after each close's trades, from the first trade on. The others have a row for
    each return, and `gains`, `interest` and `costs` sum to it. `long` tells which gains are the long side's.
    `fees` are the part of `costs` that the yearly fee and the fee on shorts took.
    """

    assets: Ints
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
    trades, span = ledger.trades, slice(ledger.first, ledger.row + 1)
    # An entry for each order that was filled.
    rows = np.repeat([trade.row - ledger.first for trade in trades], [len(trade.assets) for trade in trades])
    traded = np.concatenate([trade.assets for trade in trades])
    changes = np.concatenate([trade.shares for trade in trades])
    marks = np.concatenate([trade.marks for trade in trades])
    prices = np.concatenate([trade.prices for trade in trades])
    order_fees = np.concatenate([trade.fees for trade in trades])

    assets = np.flatnonzero(np.bincount(traded, minlength=1))
    columns = np.searchsorted(assets, traded)
    closes = ledger.history.closes[span, assets]
    shares = np.zeros(closes.shape)
    shares[rows, columns] = changes
    shares = np.cumsum(shares, axis=0)
    written_off = np.zeros(closes.shape)
    written_off[rows, columns] = changes * (closes[rows, columns] - marks)
    paid = np.bincount(rows, changes * (prices - marks) + order_fees, minlength=len(closes))

    values = ledger.values[span]
    after_trading = (values + ledger.owed[span] + written_off.sum(axis=1) - paid) * (values > 0)
    for trade in trades:
        after_trading[trade.row - ledger.first] -= trade.settled

    per_unit = _reciprocal(values[:-1])
    charges = ledger.charges[span][1:]
    gains = (shares[:-1] * np.diff(closes, axis=0) + written_off[:-1]) * per_unit[:, None]
    interest = ledger.interest[span][1:] * per_unit
    costs = -(paid[:-1] + charges) * per_unit
    if ledger.ruin is not None:  # no more than everything can be lost
        row = ledger.ruin - ledger.first - 1
        loss = -(gains[row].sum() + interest[row] + costs[row])
        for parts in (gains, interest, costs):
            parts[row] /= loss
    return Paths(
        assets=assets,
        positions=shares * closes * _reciprocal(after_trading)[:, None],
        gains=gains,
        interest=interest,
        costs=costs + 0.0,  # never -0.0
        fees=charges * per_unit,
        long=(shares[:-1] > 0) | (written_off[:-1] < 0),
    )


def _reciprocal(wealth: Floats) -> Floats:
    return np.divide(1, wealth, out=np.zeros(len(wealth)), where=wealth > 0)
