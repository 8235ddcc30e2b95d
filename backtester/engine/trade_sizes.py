"""What a model is told of volume: the price of a large trade, and the largest that can be filled."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.engine.history import History
from backtester.engine.liquidity import liquidity_of
from backtester.engine.schedule import Timetable
from backtester.settings import NEVER, OWN_DATES, BacktestSettings
from backtester.solver import Region, TradeLimit

# A market that needs limits wider than this has next to no volume for the money.
_WIDEST = 2**20


@dataclass(frozen=True, kw_only=True)
class TradeSizes:
    """By the mandate's assets, in weights. A trade of z takes `impact` × |z|^1.5 off the objective.

    `most` is the largest trade: 0 where no volume is known, and infinite where there is no limit.
    """

    impact: Floats
    most: Floats
    limit_name: str

    @property
    def are_limited(self) -> bool:
        return bool(np.isfinite(self.most).any())

    def widened(self, times: float) -> Self:
        """An asset without volume still cannot be traded."""
        most = self.most.copy()
        most[most > 0] *= times
        return replace(self, most=most)

    def unlimited(self) -> Self:
        """An asset without volume then counts as the dearest."""
        impact = np.where(self.most > 0, self.impact, self.impact.max())
        return replace(self, impact=impact, most=np.full(len(self.most), np.inf))

    def added_to(self, region: Region, held: Floats, places: Ints) -> Region:
        """`held` is by the mandate's assets, and `places` are those of the region. The others are sold."""
        left_out = np.abs(held)
        left_out[places] = 0.0
        sunk = region.sunk + float(self.impact @ left_out**1.5)
        region = replace(region, held=held[places], impact=self.impact[places], sunk=sunk)
        if not self.are_limited:
            return region
        # A trade that a bound or a cap forces is allowed, and the ledger works it off.
        lower = np.clip(region.held - self.most[places], region.lower, region.upper)
        upper = np.clip(region.held + self.most[places], region.lower, region.upper)
        return region.adding(TradeLimit(self.limit_name, np.arange(region.size), lower, upper))

    def widening_to_invest(self, region: Region, held: Floats, places: Ints) -> int:
        """The least of 1, 2, 4 and so on by which the limits must be widened to reach the budget."""
        times = 1
        while times < _WIDEST:
            limited = self.widened(times).added_to(region, held, places)
            if limited.lower.sum() - 1e-12 <= region.budget <= limited.upper.sum() + 1e-12:
                break
            times *= 2
        return times


def trade_sizes(
    history: History, settings: BacktestSettings, row: int, assets: Ints, wealth: float
) -> TradeSizes | None:
    """As they are known at the close of `row`. None if the models have nothing to heed."""
    weighed_impact = settings.cost_weight * settings.impact
    participation = settings.max_participation
    if not weighed_impact and participation is None:
        return None
    depth = liquidity_of(history).usual_depth(row, assets, weighed_impact, participation)
    # A sleeve has its part of the money and of the volume, so its limit in weights is the same.
    sizes = TradeSizes(
        impact=depth.impact * np.sqrt(wealth / settings.tranches),
        most=depth.most / wealth,
        limit_name="the lack of volume" if participation is None else f"max_participation {participation:g}",
    )
    return sizes.widened(_rows_to_fill(history, settings))


def _rows_to_fill(history: History, settings: BacktestSettings) -> float:
    """An order is worked until the next one replaces it. A longer lag hides that many rows of fills."""
    if settings.rebalance in (NEVER, OWN_DATES):
        return np.inf
    return max(Timetable.of(settings).usual_holding_rows(history.frequency), settings.lag)
