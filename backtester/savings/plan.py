"""A saver's plan: what is paid in and taken out, and what money is worth."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from backtester.arrays import Floats, Ints
from backtester.dates import Calendar, typical_gap
from backtester.settings import FlowRule

# The fewest days between the values of an index that is monthly or slower.
_SHORTEST_MONTH = 25


def no_amounts() -> "pd.Series[float]":
    return pd.Series(index=pd.DatetimeIndex([], name="date"), name="amount", dtype=float)


@dataclass(frozen=True, eq=False, kw_only=True)
class SavingsPlan:
    """The rules are in money of the first trade, and `amounts` in money of their own dates.

    `inflation` is a yearly rate, or the levels of a price index.
    """

    rules: tuple[FlowRule, ...] = ()
    amounts: "pd.Series[float]" = field(default_factory=no_amounts)
    inflation: "float | pd.Series[float] | None" = None

    @property
    def has_flows(self) -> bool:
        return bool(self.rules) or not self.amounts.empty

    @property
    def applies(self) -> bool:
        """Whether balances tell more than the returns do."""
        return self.has_flows or self.inflation is not None

    @property
    def pays_in(self) -> bool:
        """Sums of money, that is. A share of nothing starts no account."""
        by_rule = any(rule.amount > 0 and not rule.is_share for rule in self.rules)
        return by_rule or bool((self.amounts > 0).any())

    @property
    def takes_out(self) -> bool:
        """Sums of money, which can be more than there is. A share of the balance cannot."""
        by_rule = any(rule.amount < 0 and not rule.is_share for rule in self.rules)
        return by_rule or bool((self.amounts < 0).any())

    @property
    def is_dated(self) -> bool:
        return not self.amounts.empty or any(rule.is_dated for rule in self.rules)

    def price_levels(self, calendar: Calendar) -> Floats:
        """On each date, what the goods cost that cost 1 at the first trade."""
        if isinstance(self.inflation, pd.Series):
            levels = self.inflation.to_numpy()[values_in_force(self.inflation, calendar.dates)]
            return np.asarray(levels / levels[0])
        return np.power(1 + (self.inflation or 0.0), years_elapsed(calendar))


def years_elapsed(calendar: Calendar) -> Floats:
    return np.append(0.0, np.cumsum(calendar.lengths))


def values_in_force(index: "pd.Series[float]", dates: pd.DatetimeIndex) -> Ints:
    """For each date, the position of the price index's value, or −1 before its first.

    A month's value holds for all of that month, whichever day it is dated on.
    """
    starts = pd.DatetimeIndex(index.index)
    if typical_gap(starts) >= _SHORTEST_MONTH:
        starts = starts.to_period("M").start_time
    return np.asarray(starts.searchsorted(dates, side="right") - 1)
