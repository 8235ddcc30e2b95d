"""The weights for the latest date, and the trades that reach them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtester.arrays import Bools, Floats
from backtester.data import Market, counts_shares
from backtester.engine import Choice, Event, Ledger, Terms, decide_latest, liquidity_of
from backtester.errors import InputError, count, listing
from backtester.portfolio.holdings import Positions, read_positions
from backtester.portfolio.optimize import warn_of_suspects
from backtester.record import ADDED_CONTROL
from backtester.study import Plan, code_of_event
from backtester.warning import Caution, collecting, in_order, warn

_UNFILLED = {
    "unbought": "cannot be bought: its quotes have stopped, or its share is less than a lot.",
    "delisted": "counts as delisted, so its sale is priced from its last quote.",
    "delayed": "has no quote at this close. Its order waits for one, as do purchases that need its money.",
    "no_volume": "has no volume at this close, or too few returns to price its impact. Its order waits.",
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
    warnings: list[Caution]


def latest_target(plan: Plan, holdings: object) -> Target:
    if len(plan.trials) != 1 + any(trial.family.endswith(ADDED_CONTROL) for trial in plan.trials):
        raise InputError(
            f"A target comes from one strategy, and {len(plan.trials)} were given. "
            "Give one spec with --strategy, and any settings of its own as flags."
        )
    trial, history = plan.trials[0], plan.history
    row = len(history.dates) - 1
    with collecting() as raised:
        positions = _positions(plan, holdings, row)
        wealth = positions.wealth or trial.settings.capital
        if not wealth:
            raise InputError("With --capital 0 there is nothing to trade. Raise it, or give --holdings.")
        if positions.wealth is None:
            warn(
                "target",
                f"The trades are sized for --capital {wealth:,.0f}, as no shares or values were given.",
            )
        _tell_of_conversion(history.market)
        plan.rates.check_cover(row, row)
        choice = _choice(plan, row, positions, wealth, holdings_given=holdings is not None)

        held_shares = np.round(positions.weights * wealth / history.closes[row], 9)
        ledger = Ledger(history, Terms.of(history, trial.settings), row)
        ledger.shares = held_shares
        ledger.cash = round(wealth * (1 - float(positions.weights.sum())), 9) + 0.0
        ledger.rebalance(choice.target)
        _warn_of_choice(plan, choice, ledger)
        if ledger.backlogs:
            _warn_of_backlog(ledger, wealth)
    trade = ledger.trades[0]
    return Target(
        label=trial.label,
        date=history.dates[row],
        choice=choice,
        table=_table(ledger, choice, positions, held_shares, wealth),
        wealth=wealth,
        cash_after=trade.cash_after,
        cost=trade.cost * wealth,
        warnings=in_order([*plan.warnings, *raised], plan.settings.ignore_warning),
    )


def _tell_of_conversion(market: Market) -> None:
    foreign = [name for name, code in market.currencies.items() if code != market.currency]
    if market.currency and foreign:
        warn(
            "target",
            f"Prices, amounts and holdings are in {market.currency}, so the prices of {listing(foreign)} "
            "are not those that their exchanges quote. Numbers of shares are the same in any currency.",
        )


def _positions(plan: Plan, holdings: object, row: int) -> Positions:
    history, settings = plan.history, plan.trials[0].settings
    if holdings is None:
        return Positions(weights=np.zeros(len(history.assets)), wealth=None)
    return read_positions(
        holdings,
        history.assets,
        history.last_prices(row),
        plan.settings,
        shorts=settings.max_short > 0,
        borrowing=settings.budget > 1,
    )


def _choice(plan: Plan, row: int, positions: Positions, wealth: float, *, holdings_given: bool) -> Choice:
    trial = plan.trials[0]
    with trial.calling() as caller:
        choice, standing = decide_latest(
            trial.manager(plan.history, caller),
            positions.weights,
            plan.settings.test_start,
            wealth=wealth,
            has_state=not (trial.plugin.is_built_in or trial.plugin.allocation),
        )
    if trial.settings.tranches > 1:
        warn("tranches", "One sleeve decides today. The others stay as the backtest holds them.")
    if choice.status != "hold":
        return choice
    if holdings_given or standing is None:
        warn("target", "The strategy makes no trade today, or the holdings are within its band.")
        return choice
    kept = Event("hold", "The strategy makes no trade today. These are the weights that its backtest holds.")
    return Choice(row, "given", standing, None, [kept])


def _window_start(plan: Plan, row: int) -> int:
    return plan.timetables[0].starts(plan.history.dates, [row])[0]


def _table(
    ledger: Ledger, choice: Choice, positions: Positions, held_shares: Floats, wealth: float
) -> pd.DataFrame:
    history, trade = ledger.history, ledger.trades[0]
    shares, amounts, fees = np.zeros((3, len(history.assets)))
    shares[trade.assets] = trade.shares
    amounts[trade.assets] = trade.shares * trade.prices
    fees[trade.assets] = trade.fees
    table = pd.DataFrame(
        {
            "asset": history.assets,
            "price": history.carried[choice.row],
            "held_weight": positions.weights,
            "weight": choice.weights,
            "held_shares": held_shares,
            "shares": shares,
            "amount": amounts,
            "fees": fees,
        }
    )
    if ledger.terms.needs_volume:
        table["waiting"] = ledger.unfilled() * wealth
    if not counts_shares(history.market):
        table[["price", "held_shares", "shares"]] = np.nan
    held_or_wanted: Bools = (held_shares != 0) | (choice.weights != 0)
    return table.loc[held_or_wanted].sort_values("amount", kind="stable", ignore_index=True)


def _warn_of_backlog(ledger: Ledger, wealth: float) -> None:
    waiting = np.abs(ledger.unfilled()) * wealth
    text = (
        f"--max-participation leaves orders for {waiting.sum():,.0f} waiting, "
        f"which is {waiting.sum() / wealth:.1%} of wealth."
    )
    assets = np.flatnonzero(waiting)
    most = (
        liquidity_of(ledger.history).usual_depth(ledger.row, assets, 0.0, ledger.terms.max_participation).most
    )
    rows = np.ceil(np.divide(waiting[assets], most, out=np.zeros(len(assets)), where=most > 0))
    if rows.any():
        slowest = ledger.history.assets[assets[rows.argmax()]]
        text += f" At the usual volume the slowest, {slowest}, takes {count(int(rows.max()), 'more row')}."
    warn("participation", text)


def _warn_of_choice(plan: Plan, choice: Choice, ledger: Ledger) -> None:
    history = plan.history
    suspects = [event for event in choice.events if event.kind == "suspect"]
    window = (max(0, _window_start(plan, choice.row)), choice.row)
    warn_of_suspects(history, suspects, window, choice.weights)
    for event in choice.events:
        if event.kind != "suspect":
            warn(code_of_event(event.kind), f"{event.asset}: {event.detail}" if event.asset else event.detail)
    for entry in ledger.entries:
        if entry.kind in _UNFILLED:
            warn(code_of_event(entry.kind), f"{history.assets[entry.asset]} {_UNFILLED[entry.kind]}")
