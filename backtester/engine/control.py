"""The default control: equal weights on a strategy's own universe, schedule and costs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.engine.history import History
from backtester.engine.ledger import Script
from backtester.engine.outcome import Outcome
from backtester.engine.rebalance import UNTRADED
from backtester.engine.schedule import Period, Timetable
from backtester.engine.terms import Terms
from backtester.settings import BacktestSettings


def control_script(
    history: History,
    settings: BacktestSettings,
    terms: Terms,
    decisions: Sequence[tuple[int, bool]],
    period: Period,
    *,
    given_weights: bool = False,
) -> Script:
    """`decisions` are the strategy's rows, each with whether it traded.

    The control trades when the strategy does, and at the start. It holds no asset that is like cash.
    A mix or a table can buy an asset that has no window behind it, and then so can its control.
    """
    like_cash = history.like_cash(period.first_trade, period.end)
    rows = [row for row, _ in decisions]
    starts = rows if given_weights else Timetable.of(settings).starts(history.dates, rows)
    # The universe seldom changes, and a daily schedule would otherwise keep thousands of equal arrays.
    known: dict[bytes, Floats] = {}
    targets: list[tuple[int, Floats | None]] = []
    for start, (row, traded) in zip(starts, decisions, strict=True):
        if targets and not traded:
            targets.append((row + settings.lag, None))
            continue
        assets, _ = history.universe(start, row, settings)
        key = assets.tobytes()
        if key not in known:
            risky = assets[~like_cash[assets]]
            known[key] = np.zeros(len(history.assets))
            known[key][risky] = 1 / max(1, len(risky))
        targets.append((row + settings.lag, known[key]))

    # Its many small orders would suffer more from lots and fixed fees, and its one unit of risk from the fee.
    # It holds the thinnest assets too, so impact and a participation limit would hand any strategy a lead.
    leverage = max(1.0, settings.max_gross)
    fair = replace(terms.at_no_size(), budget=1.0, lot=0.0, fixed_fee=0.0, fee=terms.fee / leverage)
    return Script(history, fair, targets, period.end)


def control_of(history: History, settings: BacktestSettings, outcome: Outcome, period: Period) -> Floats:
    """The returns of equal weights beside a backtest, as the tables of repeats store them."""
    decisions = [(row, status not in UNTRADED) for row, status, *_ in outcome.windows]
    script = control_script(history, settings, Terms.of(history, settings), decisions, period)
    return script.replay().returns()
