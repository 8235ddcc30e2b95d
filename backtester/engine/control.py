"""The control: equal weights on a strategy's own universe, schedule and costs."""

from collections.abc import Sequence

import numpy as np

from backtester.arrays import Floats
from backtester.engine.history import History
from backtester.engine.ledger import replay
from backtester.engine.schedule import start_of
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

    def equal_weights(row: int) -> Floats:
        assets, _ = history.universe(start_of(history.dates, row, settings), row, settings)
        weights = np.zeros(len(history.assets))
        weights[assets] = 1 / max(1, len(assets))
        return weights

    targets = (
        (row + settings.lag, equal_weights(row) if traded or not number else None)
        for number, (row, traded) in enumerate(decisions)
    )
    return replay(history, terms, targets, end).returns()
