"""mib30-sim: made-up weekly prices in the shape of the weighted-CVaR paper's Milan panel.

It must be the same on every machine and NumPy version. So it has its own generator, and uses only
arithmetic that IEEE 754 rounds exactly: no exp, no log, no matrix products, no pairwise sums.
"""

from functools import reduce

import numpy as np
import pandas as pd

from backtester.arrays import Floats

_STOCKS, _WEEKS, _SECTORS, _IN_INDEX = 157, 313, 8, 30


class _Random:
    """SplitMix64 over a counter."""

    def __init__(self, seed: int) -> None:
        self._used = seed << 32

    def uniform(self, *shape: int) -> Floats:
        size = int(np.prod(shape))
        state = np.arange(self._used + 1, self._used + size + 1, dtype=np.uint64) * np.uint64(
            0x9E3779B97F4A7C15
        )
        self._used += size
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
        return ((state >> np.uint64(11)).astype(np.float64) / 2.0**53).reshape(shape)

    def normal(self, *shape: int) -> Floats:
        """Near enough: the sum of three uniforms, with variance 1."""
        return 2 * (self.uniform(*shape) + self.uniform(*shape) + self.uniform(*shape)) - 3

    def fat_tailed(self, *shape: int) -> Floats:
        """Like Student's t with five degrees of freedom, with a variance of about 1."""
        squares = reduce(np.add, (np.square(self.normal(*shape)) for _ in range(5)))
        return self.normal(*shape) * np.sqrt(3 / squares)


def simulate() -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """The prices, and an index of the 30 largest weighted by their size."""
    random, steps = _Random(1994), _WEEKS - 1
    wild, turbulence = False, []
    for draw in random.uniform(steps):
        wild = bool(draw > 0.12 if wild else draw < 0.035)
        turbulence.append(1.8 if wild else 0.85)
    spell = np.array(turbulence)[:, None]

    market = 0.003 + 0.024 * spell * random.fat_tailed(steps, 1)
    sectors = 0.013 * spell * random.fat_tailed(steps, _SECTORS)[:, np.arange(_STOCKS) % _SECTORS]
    rank = np.arange(_STOCKS) / _STOCKS
    beta = 0.75 - 0.45 * rank + 0.55 * random.uniform(_STOCKS)
    own = (
        (0.018 + 0.012 * rank + 0.02 * random.uniform(_STOCKS))
        * np.sqrt(spell)
        * random.fat_tailed(steps, _STOCKS)
    )
    growth = 1 + np.clip(beta * market + sectors + own, -0.3, 0.45)
    prices = np.cumprod(np.vstack([2 + 28 * random.uniform(1, _STOCKS), growth]), axis=0)
    prices = np.rint(prices * 1e4) / 1e4

    worth = reduce(np.add, (prices[:, k] / prices[0, k] / (k + 4) for k in range(_IN_INDEX)))
    dates = pd.date_range("1994-01-07", periods=_WEEKS, freq="7D", name="date", unit="us")
    names = [f"SIM{number:03d}" for number in range(1, _STOCKS + 1)]
    levels = np.rint(worth / worth[0] * 1e6) / 100
    return pd.DataFrame(prices, dates, names), pd.Series(levels, dates, name="SIM30")
