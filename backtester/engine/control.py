"""The control: equal weights on a strategy's own universe, schedule and costs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.engine.history import History
from backtester.engine.ledger import replay
from backtester.engine.outcome import Outcome
from backtester.engine.rebalance import UNTRADED
from backtester.engine.schedule import Timetable
from backtester.engine.terms import Terms
from backtester.settings import BacktestSettings


def control_returns(
    history: History,
    settings: BacktestSettings,
    terms: Terms,
    decisions: Sequence[tuple[int, bool]],
    end: int,
) -> Floats:
    """`decisions` are the strategy's rows, each with whether it traded.

    The control trades when the strategy does, and at the start, so that it pays for no busier a schedule.
    """

    def equal_weights(start: int, row: int) -> Floats:
        assets, _ = history.universe(start, row, settings)
        weights = np.zeros(len(history.assets))
        weights[assets] = 1 / max(1, len(assets))
        return weights

    # Its many small orders would suffer more from lots and fixed fees, and its one unit of risk from the fee.
    leverage = max(1.0, settings.max_gross)
    fair = replace(terms, budget=1.0, lot=0.0, fixed_fee=0.0, fee=terms.fee / leverage)
    starts = Timetable.of(settings).starts(history.dates, [row for row, _ in decisions])
    targets = (
        (row + settings.lag, equal_weights(starts[number], row) if traded or not number else None)
        for number, (row, traded) in enumerate(decisions)
    )
    return replay(history, fair, targets, end).returns()


def control_of(history: History, settings: BacktestSettings, outcome: Outcome, end: int) -> Floats:
    decisions = [(row, status not in UNTRADED) for row, status, *_ in outcome.windows]
    return control_returns(history, settings, Terms.of(history, settings), decisions, end)
