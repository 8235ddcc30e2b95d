"""Market impact, Σ impact·|z|^1.5 for trades z, and the lines that lie below it."""

import numpy as np

from backtester.arrays import Floats


def impact_costs(impacts: Floats, trades: Floats) -> Floats:
    """Of each asset."""
    sizes = np.abs(trades)
    return np.asarray(impacts * sizes * np.sqrt(sizes))


def impact_tangents(impacts: Floats, trades: Floats) -> tuple[Floats, Floats]:
    """Slopes and drops. Any trade z of an asset costs at least slope·z − drop, and these cost just that."""
    slopes = 1.5 * impacts * np.sign(trades) * np.sqrt(np.abs(trades))
    return slopes, impact_costs(impacts, trades) / 2
