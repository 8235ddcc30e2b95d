"""Balances: the flows buy and sell units of each strategy, as of a fund."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.arrays import Floats
from backtester.dates import Calendar
from backtester.savings.payments import payments_by_row
from backtester.savings.plan import SavingsPlan
from backtester.savings.xirr import xirr

# A withdrawal that lacks less than this share of itself was paid in full.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Accounts:
    """The tables have a row for the first trade and for each return, and a column for each strategy.

    `paid` is what really went in or out, with the capital in its first row. `unpaid` is what withdrawals
    lacked. `price_levels` is blank without inflation.
    """

    balance: pd.DataFrame
    paid: pd.DataFrame
    unpaid: pd.DataFrame
    price_levels: "pd.Series[float]"

    @property
    def paid_in(self) -> "pd.Series[float]":
        return self.paid.clip(lower=0).sum()

    @property
    def taken_out(self) -> "pd.Series[float]":
        return -self.paid.clip(upper=0).sum()

    def in_real_terms(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.div(self.price_levels, axis=0)

    def ran_out(self, label: str) -> pd.Timestamp | None:
        """The date of the first withdrawal that was not paid in full."""
        short = self.unpaid.index[self.unpaid[label] > 0]
        return short[0] if len(short) else None

    def cash_flows(self) -> pd.DataFrame:
        """strategy, date, amount."""
        amounts = self.paid.to_numpy().T
        columns, rows = np.nonzero(np.nan_to_num(amounts))
        long = {"strategy": self.paid.columns[columns], "date": self.paid.index[rows]}
        return pd.DataFrame({**long, "amount": amounts[columns, rows]})

    def money_weighted_returns(self) -> list[float]:
        days = self.paid.index.to_numpy().astype("datetime64[D]").astype(np.float64)
        amounts = self.paid.to_numpy(copy=True)
        amounts[-1] -= self.balance.to_numpy()[-1]
        return [xirr(days, own) for own in amounts.T]


def accounts_of(
    plan: SavingsPlan, returns: pd.DataFrame, calendar: Calendar, capitals: Sequence[float]
) -> Accounts:
    """`capitals` has one for each column of `returns`."""
    payments = payments_by_row(plan, calendar)
    sums = payments.other - payments.spending
    growth = 1 + returns.to_numpy()
    balance, paid, unpaid = np.zeros((3, len(sums), len(capitals)))
    balance[0] = capitals

    def grow(since: int, until: int) -> None:
        balance[since + 1 : until + 1] = balance[since] * np.cumprod(growth[since:until], axis=0)

    previous = 0
    for row in np.flatnonzero((sums != 0) | (payments.shares != 0)).tolist():
        grow(previous, row)
        wanted = sums[row] + payments.shares[row] * balance[row]
        paid[row] = np.maximum(wanted, -balance[row])
        lacking = paid[row] - wanted
        unpaid[row] = np.where(lacking > ROUNDING * np.abs(wanted), lacking, 0.0)
        balance[row] += paid[row]
        previous = row
    grow(previous, len(growth))
    paid[0] += capitals

    dates = calendar.dates.rename("date")
    price_levels = np.full(len(dates), np.nan) if plan.inflation is None else plan.price_levels(calendar)

    def table(values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, dates, returns.columns)

    return Accounts(
        balance=table(balance),
        paid=table(paid),
        unpaid=table(unpaid),
        price_levels=pd.Series(price_levels, dates),
    )


def with_savers_returns(stats: pd.DataFrame, accounts: Accounts, calendar: Calendar) -> pd.DataFrame:
    """`stats` with two more columns."""
    yearly_rise = accounts.price_levels.iloc[-1] ** (1 / calendar.years)
    return stats.assign(
        money_weighted_return=accounts.money_weighted_returns(),
        real_return=(1 + stats["annual_return"]) / yearly_rise - 1,
    )
