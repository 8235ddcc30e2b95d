"""Writing up a backtest's choices and its ledger as an Outcome."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.engine.events import Event, fault_events
from backtester.engine.ledger import Entry, Ledger
from backtester.engine.outcome import Outcome
from backtester.engine.paths import Paths, paths_of
from backtester.engine.rebalance import Choice
from backtester.settings import BacktestSettings

# A suspect move in a holding is worth a warning once it moves the portfolio by this much.
_WINDFALL = 0.02

Dated = tuple[int, Event]


def write_up(ledger: Ledger, choices: list[Choice], settings: BacktestSettings, returns: Floats) -> Outcome:
    paths, rows = paths_of(ledger), np.array([choice.row for choice in choices])
    weights = np.array([choice.weights for choice in choices])
    traded = np.array([choice.status != "hold" for choice in choices])
    outcome = Outcome(returns, paths.sides(), _long_form(rows[traded], weights[traded]))
    outcome.windows = _windows(ledger, choices, weights, settings.lag)
    events = [(choice.row, event) for choice in choices for event in choice.events]
    events += _windfalls(ledger, paths, (rows + settings.lag).tolist())
    events += [*_from_entries(ledger), *_at_the_end(ledger)]
    events.sort(key=lambda dated: dated[0])
    outcome.events = [(row, event.kind, event.asset, event.size, event.detail) for row, event in events]
    outcome.orders = list(_orders(ledger)) if settings.execution == "orders" else []
    return outcome


def _long_form(rows: Ints, weights: Floats) -> Floats:
    """Row, asset and weight. A move to cash gets one weight of 0, so that the table can be traded again."""
    listed = weights != 0
    listed[~listed.any(axis=1), listed.any(axis=0).argmax()] = True
    numbers, assets = listed.nonzero()
    return np.column_stack([rows[numbers], assets, weights[numbers, assets] + 0.0])


def _windows(ledger: Ledger, choices: list[Choice], weights: Floats, lag: int) -> list[tuple[Any, ...]]:
    held = weights != 0
    before, shares = np.vstack([np.zeros_like(held[:1]), held[:-1]]), np.where(held, weights, np.nan)
    # A late fill counts towards the rebalance that it completes.
    numbers = [trade.rebalance for trade in ledger.trades]
    columns = [
        held.sum(axis=1),
        np.fmin.reduce(shares, axis=1),
        np.fmax.reduce(shares, axis=1),
        (held & ~before).sum(axis=1),
        (before & ~held).sum(axis=1),
        np.bincount(numbers, [trade.turnover for trade in ledger.trades], len(choices)),
        np.bincount(numbers, [trade.cost for trade in ledger.trades], len(choices)),
    ]
    rows = []
    for choice, own in zip(choices, zip(*(column.tolist() for column in columns), strict=True), strict=True):
        best = choice.figures
        proof = (best.objective, best.gap, best.mean) if best else (np.nan,) * 3
        risk = (best.std, best.beta, best.cvar, best.var) if best else (np.nan,) * 4
        rows.append((choice.row, choice.status, *proof, *own, choice.row + lag, *risk))
    return rows


def _orders(ledger: Ledger) -> Iterator[tuple[Any, ...]]:
    """Each row's sales come first."""
    for trade in ledger.trades:
        figures = np.column_stack([trade.shares, trade.prices, trade.fees]).tolist()
        names = ledger.history.assets[trade.assets].tolist()
        yield from (
            (trade.row, names[k], *figures[k]) for k in np.argsort(trade.shares > 0, kind="stable").tolist()
        )


def _from_entries(ledger: Ledger) -> Iterator[Dated]:
    history, gap, names = ledger.history, ledger.terms.max_gap, ledger.history.assets.tolist()
    details = {
        "delisted": f"Sold at its last price less {ledger.terms.delisting_loss:.0%}, "
        f"after more than {gap} silent rows.",
        "delayed": "It had no quote, so the order waited for the next one.",
        "lapsed": "No quote came before the next rebalance, so the order lapsed.",
        "unbought": "Left in cash: the target is less than one lot, or the cash ran out.",
    }
    for entry in ledger.entries:
        stopped = entry.kind == "unbought" and history.silence[entry.row, entry.asset] > gap
        detail = "Not held: its quotes had stopped." if stopped else details[entry.kind]
        yield entry.row, Event(entry.kind, detail, names[entry.asset], entry.weight)
        if entry.kind == "delisted":
            yield from _return_to_the_market(ledger, entry)


def _return_to_the_market(ledger: Ledger, sale: Entry) -> Iterator[Dated]:
    """A sale as delisted was no real trade if the asset is quoted again."""
    history, asset = ledger.history, sale.asset
    for row in (sale.row + np.flatnonzero(history.quoted[sale.row : ledger.row + 1, asset])[:1]).tolist():
        move = float(history.carried[row, asset] / history.carried[sale.row, asset] - 1)
        detail = (
            f"Sold as delisted on {history.dates[sale.row]:%Y-%m-%d}, and quoted again "
            f"{move:+.1%} from its last price after {history.silence[row - 1, asset]} silent rows."
        )
        escaped = sale.weight * (move + ledger.terms.delisting_loss)
        yield row, Event("relisted", detail, history.assets.tolist()[asset], escaped)


def _at_the_end(ledger: Ledger) -> Iterator[Dated]:
    history, weights = ledger.history, ledger.weights()
    note = "It counts as delisted only from the last row, so it is still valued at its last price."
    for asset in np.flatnonzero((weights != 0) & (history.silence[ledger.row] > ledger.terms.max_gap)):
        yield ledger.row, Event("unsold", note, history.assets.tolist()[asset], float(weights[asset]))
    if ledger.ruin is not None:
        yield ledger.ruin, Event("ruin", "Wealth fell to nothing, and no trade follows.", size=-1.0)


def _windfalls(ledger: Ledger, paths: Paths, starts: list[int]) -> Iterator[Dated]:
    """Faulty prices that moved the portfolio, by holding period."""
    bounds, closes = [*starts, ledger.row], ledger.history.closes[ledger.first : ledger.row + 1, paths.assets]
    moves = np.abs(paths.positions[:-1] * (closes[1:] / closes[:-1] - 1))
    large = ledger.first + np.flatnonzero(moves.max(axis=1, initial=0.0) >= _WINDFALL)
    for number in np.unique(np.searchsorted(bounds, large, side="right") - 1).tolist():
        start, end, effects = bounds[number], bounds[number + 1], np.zeros(len(ledger.shares))
        effects[paths.assets] = moves[start - ledger.first : end - ledger.first].max(axis=0)
        found = fault_events(ledger.history, "windfall", start, end, effects * (effects >= _WINDFALL))
        yield from ((start, event) for event in found)
