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
    """

    assets: Ints
    positions: Floats
    gains: Floats
    interest: Floats
    costs: Floats
    long: Bools

    def sides(self) -> Floats:
        """The long and the short exposure at each row's start, then each side's gain."""
        held = self.positions[:-1]
        parts = (np.maximum(held, 0), np.maximum(-held, 0), self.gains * self.long, self.gains * ~self.long)
        return np.column_stack([part.sum(axis=1) for part in parts])


def paths_of(ledger: Ledger) -> Paths:
    trades, span = ledger.trades, slice(ledger.first, ledger.row + 1)
    traded, changes, marks, prices, fees = map(
        np.concatenate, zip(*((t.assets, t.shares, t.marks, t.prices, t.fees) for t in trades), strict=True)
    )
    rows = np.repeat([trade.row - ledger.first for trade in trades], [len(trade.assets) for trade in trades])
    assets = np.flatnonzero(np.bincount(traded, minlength=1))
    columns, closes, values = (
        np.searchsorted(assets, traded),
        ledger.history.closes[span, assets],
        ledger.values[span],
    )
    shares, written_off = np.zeros((2, *closes.shape))
    shares[rows, columns] = changes
    shares = np.cumsum(shares, axis=0)
    written_off[rows, columns] = changes * (closes[rows, columns] - marks)
    paid = np.bincount(rows, changes * (prices - marks) + fees, minlength=len(closes))

    wealth = (values + ledger.owed[span] + written_off.sum(axis=1) - paid) * (values > 0)
    for trade in trades:
        wealth[trade.row - ledger.first] -= trade.settled
    per_unit = _reciprocal(values[:-1])
    gains = (shares[:-1] * np.diff(closes, axis=0) + written_off[:-1]) * per_unit[:, None]
    interest, costs = ledger.interest[span][1:] * per_unit, -(paid[:-1] + ledger.charges[span][1:]) * per_unit
    if ledger.ruin is not None:  # no more than everything can be lost
        row = ledger.ruin - ledger.first - 1
        loss = -(gains[row].sum() + interest[row] + costs[row])
        gains[row], interest[row], costs[row] = gains[row] / loss, interest[row] / loss, costs[row] / loss
    long = (shares[:-1] > 0) | (written_off[:-1] < 0)
    return Paths(assets, shares * closes * _reciprocal(wealth)[:, None], gains, interest, costs + 0.0, long)


def _reciprocal(wealth: Floats) -> Floats:
    return np.divide(1, wealth, out=np.zeros(len(wealth)), where=wealth > 0)
