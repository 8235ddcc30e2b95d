"""Market impact in the restricted dual. The cost lies above its tangents, so any of them keep the bound true.

A piece is a column that takes an asset's marginal cost from one tangent's slope to the next one's. More
tangents split the pieces, and add no row. A tangent is known by its root: the trade is root·|root|.
"""

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.limits.impact import impact_below, impact_missed, root_of, trade_of
from backtester.solver.limits.region import Region
from backtester.solver.programs.highs import Highs

_PIECE = np.dtype([("asset", np.intp), ("row", np.intp), ("sign", float), ("low", float), ("high", float)])
# The first tangents, as multiples of the guessed root.
_AROUND_GUESS = (0.5, 0.85, 0.97, 1.03, 1.15, 1.5)
# Later ones, on the line from the root that the LP charges for (0) to that of its trade (1).
_AROUND_TRIAL = (-0.5, 0.0, 0.25, 0.5, 1.0, 2.0)
# Roots that are closer than this are the same.
_APART = 1e-9


class Tangents:
    """The LP measures gains in `scale`s, and its columns in `unit`s."""

    def __init__(self, lp: Highs, region: Region, scale: float, unit: float) -> None:
        self._lp = lp
        self._region = region
        self._scale = scale
        self._unit = unit
        self._pieces = np.zeros(0, dtype=_PIECE)
        self._roots = np.zeros(region.size)
        self.columns: Ints = np.zeros(0, dtype=np.intp)

    def admit(self, assets: Ints, rows: Ints) -> None:
        """A piece for buying and one for selling, each as far as the asset's bound."""
        region = self._region
        for sign, bounds in ((1.0, region.upper), (-1.0, region.lower)):
            reach = sign * (bounds - region.held)[assets]
            costly = (reach > 0) & (region.impacts[assets] > 0)
            pieces = np.zeros(int(costly.sum()), dtype=_PIECE)
            pieces["asset"] = assets[costly]
            pieces["row"] = rows[costly]
            pieces["sign"] = sign
            pieces["high"] = np.sqrt(reach[costly])
            self._add(pieces)

    def seed(self, weights: Floats) -> None:
        roots = root_of(weights - self._region.held)
        for multiple in _AROUND_GUESS:
            self._split(multiple * roots)

    def charges(self, values: Floats) -> tuple[Floats, float]:
        """The tangent that these columns amount to: impact is at least slopes·x − constant."""
        region = self._region
        pieces = self._pieces
        rises = values[self.columns] * self._scale / (1.5 * region.impacts[pieces["asset"]])
        rises = np.clip(rises, 0.0, pieces["high"] - pieces["low"])
        self._roots = np.bincount(pieces["asset"], pieces["sign"] * rises, region.size).astype(np.float64)
        return impact_below(region.impacts, trade_of(self._roots), region.held)

    def refine(self, weights: Floats, tolerance: float) -> bool:
        """Add tangents where the last charges miss the true cost of these weights. False if none are new."""
        region = self._region
        trades = weights - region.held
        missed = impact_missed(region.impacts, trade_of(self._roots), trades)
        is_coarse = missed > tolerance / max(1, int(np.count_nonzero(trades)))
        before = len(self._pieces)
        for stride in _AROUND_TRIAL:
            roots = self._roots + stride * (root_of(trades) - self._roots)
            self._split(np.where(is_coarse, roots, 0.0))
        return len(self._pieces) > before

    def _split(self, roots: Floats) -> None:
        """A tangent for each asset. That at 0 is there already."""
        pieces = self._pieces
        cuts = pieces["sign"] * roots[pieces["asset"]]
        split = np.flatnonzero((pieces["low"] + _APART < cuts) & (cuts < pieces["high"] - _APART))
        outer = pieces[split]
        outer["low"] = cuts[split]
        pieces["high"][split] = cuts[split]
        self._lp.change_columns(self.columns[split], *self._terms(pieces[split]))
        self._add(outer)

    def _add(self, pieces: np.ndarray) -> None:
        costs, widths = self._terms(pieces)
        entries = np.arange(len(pieces)), pieces["row"], pieces["sign"]
        self.columns = np.append(self.columns, self._lp.add_columns(costs, 0.0, widths, entries))
        self._pieces = np.append(self._pieces, pieces)

    def _terms(self, pieces: np.ndarray) -> tuple[Floats, Floats]:
        """A piece costs the weight at which its two tangents cross, and is as wide as their slopes differ."""
        low, high = pieces["low"], pieces["high"]
        crossing = (low**2 + low * high + high**2) / 3
        costs = pieces["sign"] * self._region.held[pieces["asset"]] + crossing
        widths = 1.5 * self._region.impacts[pieces["asset"]] * (high - low)
        return costs, widths / (self._scale * self._unit)
