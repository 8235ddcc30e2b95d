"""What trading and holding cost, as numbers by asset and by period."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from backtester.arrays import Floats
from backtester.engine.history import History
from backtester.settings import USUAL_CAPITAL, BacktestSettings, for_each


@dataclass(frozen=True, kw_only=True)
class Terms:
    """`cost` is by asset. The rates are by period: entry t is earned or paid from row t to the next.

    `stale_fills` is the rule of release 1.0, which filled at carried prices. Only its saved runs use it.
    """

    capital: float
    budget: float
    max_short: float
    lot: float
    cost: Floats
    slippage: float
    fixed_fee: float
    max_gap: int
    delisting_loss: float
    cash_rate: Floats
    margin_rate: Floats
    short_fee: Floats
    fee: Floats
    impact: float = 0.0
    max_participation: float | None = None
    stale_fills: bool = False

    @cached_property
    def needs_volume(self) -> bool:
        return bool(self.impact) or self.max_participation is not None

    def at_no_size(self) -> "Terms":
        """As if the money were too little for the market to notice."""
        return replace(self, impact=0.0, max_participation=None)

    @cached_property
    def has_interest(self) -> bool:
        return bool(self.cash_rate.any() or self.margin_rate.any() or self.short_fee.any())

    @cached_property
    def has_fee(self) -> bool:
        return bool(self.fee.any())

    @classmethod
    def of(cls, history: History, settings: BacktestSettings) -> "Terms":
        per_period = history.calendar.per_period
        margin_rate = settings.cash_rate if settings.margin_rate is None else settings.margin_rate
        return cls(
            # A saver may start from nothing, which is allowed only where size changes no return.
            capital=settings.capital or USUAL_CAPITAL,
            # Sleeves drift between their trades, and each is held to the budget in its own book.
            budget=settings.budget if settings.tranches == 1 else np.inf,
            max_short=settings.max_short,
            lot=settings.lot if settings.execution == "orders" else 0.0,
            cost=costs_in_bps(history, settings) / 1e4,
            slippage=settings.slippage_bps / 1e4,
            fixed_fee=settings.fixed_fee,
            max_gap=history.max_gap(settings),
            delisting_loss=settings.delisting_loss,
            cash_rate=per_period(settings.cash_rate),
            margin_rate=per_period(margin_rate),
            short_fee=per_period(settings.short_fee),
            fee=-per_period(-settings.fee),
            impact=settings.impact,
            max_participation=settings.max_participation,
        )


def costs_in_bps(history: History, settings: BacktestSettings) -> Floats:
    costs = settings.cost_bps
    if not isinstance(costs, dict):
        return np.full(len(history.assets), costs)
    return np.array(for_each(costs, history.assets))
