"""The band: how far the holdings may be from what a strategy wants before it trades."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from backtester.arrays import Floats, Names
from backtester.engine.events import Event
from backtester.settings import EVERY, BacktestSettings

_ROUNDING = 1e-12
# A skipped trade is worth a warning once the assets that would enter or leave weigh this much together.
_LARGE_SWAP = 0.25


@dataclass(frozen=True)
class Band:
    """`widths` are by asset, in shares of wealth, and infinite where there is none.

    `relative` is a share of each asset's target. The band remembers nothing, so `backtest target` judges an
    account as a backtest would.
    """

    widths: Floats
    relative: float | None

    @classmethod
    def of(cls, settings: BacktestSettings, assets: Names) -> Self | None:
        band = settings.band
        if band is None and settings.relative_band is None:
            return None
        if isinstance(band, dict):
            others = band.get(EVERY, np.inf)
            widths = np.array([band.get(str(asset), others) for asset in assets])
        else:
            widths = np.full(len(assets), np.inf if band is None else band)
        return cls(widths, settings.relative_band)

    def is_breached(self, held: Floats, wanted: Floats) -> bool:
        distances = np.abs(wanted - held)
        if (distances > self.widths).any():
            return True
        if self.relative is not None and (distances > self.relative * np.abs(wanted) + _ROUNDING).any():
            return True
        return self._exposure_is_off(held, wanted)

    def _exposure_is_off(self, held: Floats, wanted: Floats) -> bool:
        """Many small weights can go into or out of cash with none of them leaving its own band."""
        widths = self.widths[np.isfinite(self.widths) & ((held != 0) | (wanted != 0))]
        if not widths.size:
            return False
        longs_off = np.maximum(wanted, 0).sum() - np.maximum(held, 0).sum()
        shorts_off = np.minimum(wanted, 0).sum() - np.minimum(held, 0).sum()
        return bool(max(abs(longs_off), abs(shorts_off)) > widths.max() + _ROUNDING)


def skipped_swap(held: Floats, wanted: Floats) -> list[Event]:
    """Positions that are each smaller than the band can all be replaced without breaching it."""
    enters_or_leaves = np.sign(held) != np.sign(wanted)
    size = float(np.abs(wanted - held) @ enters_or_leaves)
    if size < _LARGE_SWAP:
        return []
    detail = f"Opening and closing small positions would have traded {size:.0%} of wealth."
    return [Event("swap_skipped", detail, size=size)]
