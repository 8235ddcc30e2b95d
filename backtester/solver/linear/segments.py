"""Each asset's range, cut at 0 and at what is held. Along a segment, turnover and shorts are linear."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from backtester.arrays import Floats, Ints
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Linear


@dataclass(frozen=True)
class Segments:
    """A segment takes its asset up to `lengths` further from the base, upwards if its sign is 1.

    It begins at the weight `starts`, after a trade of the size `traded`. The `base` has a weight for each
    asset: the nearest to resting that the bounds allow.
    """

    base: Floats
    assets: Ints
    signs: Floats
    starts: Floats
    lengths: Floats
    traded: Floats

    @classmethod
    def of(cls, region: Region) -> Self:
        base = np.clip(region.resting_weights, region.lower, region.upper)
        zero = np.clip(0.0, region.lower, region.upper)
        above = np.maximum(base, zero)
        below = np.minimum(base, zero)
        starts = np.concatenate([base, above, below])
        ends = np.concatenate([zero, region.upper, region.lower])
        kept = np.flatnonzero(starts != ends)
        assets = kept % region.size
        moves = (ends - starts)[kept]
        return cls(
            base=base,
            assets=assets,
            signs=np.sign(moves),
            starts=starts[kept],
            lengths=np.abs(moves),
            traded=np.abs(starts[kept] - region.held[assets]),
        )

    def limits(self, region: Region) -> tuple[Floats, Floats]:
        """The linear limits as rows over the segments, and the room that each has. The budget is first."""
        base = self.base
        rows = [self.signs]
        room = [region.budget - base.sum()]
        for rule in region.of_kind(Linear):
            rows.append(self.signs * rule.coefficients[self.assets])
            room.append(rule.limit - rule.coefficients @ base)
        if region.limits_shorts:
            is_short = self.starts + self.signs * self.lengths / 2 < 0
            rows.append(-self.signs * is_short)
            room.append(region.max_short + base[base < 0].sum())
        if region.max_turnover < np.inf:
            rows.append(np.ones(len(self.assets)))
            room.append(region.max_turnover - region.turnover(base))
        return np.array(rows), np.array(room)

    def weights(self, amounts: Floats) -> Floats:
        return self.base + np.bincount(self.assets, self.signs * amounts, len(self.base))

    def effects_on(self, matrix: NDArray[np.float32]) -> NDArray[np.float32]:
        """A row for each segment: what a unit of it adds to matrix·weights."""
        effects = matrix.T[self.assets]
        effects *= self.signs[:, None].astype(np.float32)
        return effects
