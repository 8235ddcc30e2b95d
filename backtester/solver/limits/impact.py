"""Market impact, Σ impact·|z|^1.5 for trades z, and the lines that lie below it."""

import numpy as np

from backtester.arrays import Floats


def impact_costs(impacts: Floats, trades: Floats) -> Floats:
    """Of each asset."""
    sizes = np.abs(trades)
    return np.asarray(impacts * sizes * np.sqrt(sizes))


def impact_tangents(impacts: Floats, trades: Floats) -> tuple[Floats, Floats]:
    """Slopes and drops. Any trade z of an asset costs at least slope·z − drop, and these cost just that."""
    slopes = 1.5 * impacts * root_of(trades)
    return slopes, impact_costs(impacts, trades) / 2


def impact_below(impacts: Floats, touching: Floats, held: Floats) -> tuple[Floats, float]:
    """By the tangents at the `touching` trades, the impact of any weights x is at least slopes·x − drop."""
    slopes, drops = impact_tangents(impacts, touching)
    return slopes, float(slopes @ held + drops.sum())


def impact_missed(impacts: Floats, touching: Floats, trades: Floats) -> Floats:
    """How far each asset's tangent at the `touching` trade lies below its impact at these trades."""
    slopes, drops = impact_tangents(impacts, touching)
    return impact_costs(impacts, trades) - (slopes * trades - drops)


def root_of(trades: Floats) -> Floats:
    """±√|z|, which is in proportion to the marginal cost."""
    return np.asarray(np.sign(trades) * np.sqrt(np.abs(trades)))


def trade_of(roots: Floats) -> Floats:
    return np.asarray(roots * np.abs(roots))
