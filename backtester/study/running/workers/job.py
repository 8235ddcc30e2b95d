"""A backtest with the market that it runs on."""

from typing import NamedTuple

from backtester.engine import Period
from backtester.study.planning.trials import Trial


class Job(NamedTuple):
    """`market` is its place among the markets that the workers were given."""

    market: int
    trial: Trial
    period: Period
