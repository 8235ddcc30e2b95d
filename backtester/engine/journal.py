"""Writing up a backtest's choices and its ledger as an Outcome."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from backtester.arrays import Floats, Ints, blocks
from backtester.engine.backlogs import backlog_events
from backtester.engine.events import Event, fault_events
from backtester.engine.ledger import Entry, Ledger
from backtester.engine.outcome import Outcome
from backtester.engine.paths import Paths, paths_in_blocks
from backtester.engine.rebalance import Choice, Figures
from backtester.engine.signals import rank_correlations
from backtester.settings import BacktestSettings

# A suspect move in a holding is worth a warning once it moves the portfolio by this much.
_WINDFALL = 0.02
_NO_FIGURES = Figures(*[np.nan] * len(Figures._fields))

Dated = tuple[int, Event]


class _Move(NamedTuple):
    """An asset's move from this row to the next, and the share of wealth that it made or lost."""

    row: int
    asset: int
    effect: float


def write_up(ledger: Ledger, choices: list[Choice], settings: BacktestSettings, returns: Floats) -> Outcome:
    sides = []
    large_moves: list[_Move] = []
    for paths in paths_in_blocks(ledger):
        sides.append(paths.sides())
        large_moves += _large_moves(paths, ledger.first)
    rows = np.array([choice.row for choice in choices])
    weights = np.array([choice.weights for choice in choices])

    events = [(choice.row, event) for choice in choices for event in choice.events]
    events += _windfalls(ledger, large_moves, (rows + settings.lag).tolist())
    events += [*_from_entries(ledger), *_at_the_end(ledger)]
    if ledger.backlogs:
        target_rows = [choice.row + settings.lag for choice in choices if choice.target is not None]
        events += backlog_events(ledger, target_rows)
    events.sort(key=lambda dated: dated[0])

    signals = [(choice.row, choice.signals) for choice in choices]
    stored = np.flatnonzero([choice.status != "hold" for choice in choices])
    numbers, assets = long_form(weights[stored])
    numbers = stored[numbers]
    return Outcome(
        returns=returns,
        fixed_weights=_always_asks_the_same(choices),
        sides=np.concatenate(sides),
        weights=np.column_stack([rows[numbers], assets, weights[numbers, assets] + 0.0]),  # never -0.0
        windows=_windows(ledger, choices, weights, settings.lag),
        events=[(row, event.kind, event.asset, event.size, event.detail) for row, event in events],
        orders=list(_orders(ledger)) if settings.execution == "orders" else [],
        records=[(choice.row, *record) for choice in choices for record in choice.records],
        rank_correlations=list(rank_correlations(ledger, signals, settings.lag)),
    )


def _always_asks_the_same(choices: list[Choice]) -> bool:
    trading = [choice for choice in choices if choice.target is not None]
    asks = [choice.asked for choice in trading if choice.asked is not None]
    if not asks or len(asks) < len(trading):
        return False
    # In blocks, as a comparison for each decision would take as long as its trade.
    parts = blocks(len(asks), len(asks[0]))
    return all(np.allclose(np.array(asks[part]), asks[0], atol=1e-6) for part in parts)


def long_form(weights: Floats) -> tuple[Ints, Ints]:
    """The rows and columns of the weights that a long table lists.

    A move to cash gets one weight of 0, so that the table can be traded again.
    """
    listed = weights != 0
    listed[~listed.any(axis=1), listed.any(axis=0).argmax()] = True
    rows, columns = listed.nonzero()
    return rows, columns


def _windows(ledger: Ledger, choices: list[Choice], weights: Floats, lag: int) -> list[tuple[Any, ...]]:
    """The rows of windows.csv."""
    held = weights != 0
    held_before = np.vstack([np.zeros_like(held[:1]), held[:-1]])
    shares = np.where(held, weights, np.nan)
    # A late fill counts towards the rebalance that it completes.
    rebalances = [trade.rebalance for trade in ledger.trades]
    columns = {
        "holdings": held.sum(axis=1),
        "min_share": np.fmin.reduce(shares, axis=1),
        "max_share": np.fmax.reduce(shares, axis=1),
        "added": (held & ~held_before).sum(axis=1),
        "dropped": (held_before & ~held).sum(axis=1),
        "turnover": np.bincount(rebalances, [trade.turnover for trade in ledger.trades], len(choices)),
        "cost": np.bincount(rebalances, [trade.cost for trade in ledger.trades], len(choices)),
    }
    by_choice = zip(*(column.tolist() for column in columns.values()), strict=True)
    rows = []
    for choice, trading in zip(choices, by_choice, strict=True):
        figures = choice.figures or _NO_FIGURES
        proof = (figures.objective, figures.gap, figures.mean)
        risk = (figures.std, figures.beta, figures.cvar, figures.var)
        rows.append((choice.row, choice.status, *proof, *trading, choice.row + lag, *risk))
    return rows


def _orders(ledger: Ledger) -> Iterator[tuple[Any, ...]]:
    """Each row's sales come first."""
    for trade in ledger.trades:
        factors = ledger.history.share_factors(trade.row)[trade.assets]
        figures = np.column_stack([trade.shares / factors, trade.prices * factors, trade.fees]).tolist()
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
        "no_volume": "It waited: the volume was blank or 0, or there were too few returns for impact.",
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
        move = float(history.closes[row, asset] / history.closes[sale.row, asset] - 1)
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


def _large_moves(paths: Paths, first: int) -> Iterator[_Move]:
    effects = np.abs(paths.positions[:-1] * (paths.closes[1:] / paths.closes[:-1] - 1))
    rows, columns = np.nonzero(effects >= _WINDFALL)
    market_rows = first + paths.rows.start + rows
    return map(_Move, market_rows.tolist(), paths.assets[columns].tolist(), effects[rows, columns].tolist())


def _windfalls(ledger: Ledger, moves: list[_Move], starts: list[int]) -> Iterator[Dated]:
    """Faulty prices that moved the portfolio, by holding period."""
    bounds = [*starts, ledger.row]
    for period, own in groupby(moves, key=lambda move: bisect_right(bounds, move.row) - 1):
        start, end = bounds[period], bounds[period + 1]
        largest = np.zeros(len(ledger.shares))
        for move in own:
            largest[move.asset] = max(largest[move.asset], move.effect)
        for event in fault_events(ledger.history, "windfall", start, end, largest):
            yield start, event
