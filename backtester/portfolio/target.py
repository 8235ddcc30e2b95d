"""The weights for the latest date, and the trades that reach them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.data import summarise_audit
from backtester.engine import (
    Choice,
    Event,
    Ledger,
    Period,
    Terms,
    close_before,
    live_through,
    standing_weights,
)
from backtester.errors import InputError
from backtester.portfolio.holdings import Positions, read_positions
from backtester.study import Plan

_UNFILLED = {
    "unbought": "cannot be bought: its quotes have stopped, or its share is less than a lot.",
    "delisted": "counts as delisted, so its sale is priced from its last quote.",
    "delayed": "has no quote at this close. Its order waits for one, as do purchases that need its money.",
}


@dataclass(frozen=True)
class Target:
    """`table` has a row per asset that is held or wanted, sales first."""

    label: str
    date: pd.Timestamp
    choice: Choice
    table: pd.DataFrame
    wealth: float
    cash_after: float
    cost: float
    notes: list[str]


def latest_target(plan: Plan, holdings: object) -> Target:
    if len(plan.trials) != 1:
        raise InputError(
            f"A target comes from one strategy, and {len(plan.trials)} were given. Name one with --strategy."
        )
    trial, history = plan.trials[0], plan.history
    row, settings = len(history.dates) - 1, trial.settings
    positions = Positions(np.zeros(len(history.assets)), None)
    if holdings is not None:
        positions = read_positions(
            holdings,
            history.assets,
            history.last_prices(row),
            plan.settings,
            shorts=settings.max_short > 0,
            borrowing=settings.budget > 1,
        )
    wealth = positions.wealth or settings.capital

    with trial.calling() as caller:
        manager = trial.manager(history, caller)
        timetable = manager.timetable
        first = max(history.first_members, timetable.first_decision(history.dates))
        if plan.settings.test_start:
            first = close_before(plan.settings.test_start, history.dates, first + settings.lag) - settings.lag
        plan.notes.extend(plan.rates.check_cover(row, row))
        # A plugin may carry state, so it first lives through the earlier rebalances, those whose trades are
        # still pending included. The built-ins have none.
        earlier = timetable.decisions(history.dates, Period(first + settings.lag, row + settings.lag))
        standing = None
        if earlier and not (trial.plugin.is_built_in or trial.plugin.allocation):
            standing = standing_weights(*live_through(manager, earlier, row), row, settings.lag)
        choice = manager.choose(timetable.starts(history.dates, [row])[0], row, positions.weights)
    if choice.status == "hold" and holdings is None and standing is not None:
        kept = Event(
            "hold", "The strategy makes no trade today. These are the weights that its backtest holds."
        )
        choice = Choice(row, "given", standing, None, [kept])
    elif choice.status == "hold":
        plan.notes.append("The strategy makes no trade today, or the holdings are within its band.")

    ledger, prices = Ledger(history, Terms.of(history, settings), row), history.carried[row]
    held = np.round(positions.weights * wealth / history.closes[row], 9)
    ledger.shares, ledger.cash = held, round(wealth * (1 - float(positions.weights.sum())), 9) + 0.0
    ledger.rebalance(choice.target)
    trade = ledger.trades[0]
    change, amounts, fees = np.zeros((3, len(held)))
    change[trade.assets], amounts[trade.assets], fees[trade.assets] = (
        trade.shares,
        trade.shares * trade.prices,
        trade.fees,
    )
    columns = {
        "price": prices,
        "held_weight": positions.weights,
        "weight": choice.weights,
        "held_shares": held,
    }
    table = pd.DataFrame(
        {"asset": history.assets, **columns, "shares": change, "amount": amounts, "fees": fees}
    )
    table = table[(held != 0) | (choice.weights != 0)].sort_values("amount", kind="stable", ignore_index=True)

    if plan.market.compounded:
        table[["price", "held_shares", "shares"]] = np.nan

    notes = [
        *plan.notes,
        *positions.notes,
        *summarise_audit(plan.market.audit),
        *(f"{e.asset}{': ' if e.asset else ''}{e.detail}" for e in choice.events),
    ]
    notes += [
        f"{history.assets[entry.asset]} {_UNFILLED[entry.kind]}"
        for entry in ledger.entries
        if entry.kind in _UNFILLED
    ]
    if positions.wealth is None:
        notes.append(f"The trades are sized for --capital {wealth:,.0f}, as no shares or values were given.")
    return Target(
        trial.label, history.dates[row], choice, table, wealth, trade.cash_after, trade.cost * wealth, notes
    )
