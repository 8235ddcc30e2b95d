"""The ways in which a method ends without an answer."""

from backtester.errors import BacktestError


class NoPortfolio(Exception):
    """A method has proved that the region is empty."""


class NoGain(NoPortfolio):
    """No portfolio has a mean above the risk-free rate, so a ratio has no meaning."""


class Stalled(Exception):
    """A library gave up. On a badly scaled problem that can also mean that there is no solution."""


class Infeasible(Stalled):
    """An interior-point method holds that there is no solution. The simplex's word is surer."""


class OutOfTime(BacktestError):
    def __init__(self) -> None:
        super().__init__("The solver found no portfolio within its time limit. Raise --time-limit.")
