"""Walk-forward portfolio backtests with pluggable strategies.

The names in __all__ are the public interface, and are kept for good. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from backtester.version import __version__

if TYPE_CHECKING:
    from backtester.api import backtest, check, frontier, load_data, load_run, optimize
    from backtester.data.market import Market
    from backtester.engine.window import Window
    from backtester.errors import BacktestError, InfeasibleError, InputError, StrategyError
    from backtester.plugins.skfolio_adapter import from_skfolio
    from backtester.plugins.strategy import strategy
    from backtester.portfolio.frontier import Frontier
    from backtester.runs.result import Result
    from backtester.solver.measures import (
        MAD,
        CVaR,
        Gini,
        Minimax,
        Spectrum,
        TailGini,
        Variance,
        WeightedCVaR,
    )
    from backtester.solver.solution import Solution
    from backtester.solver.textbook.model import Model

# Each is imported on first use, so that `backtest --help` loads no numerical library.
_HOMES = {
    "api": ("backtest", "check", "frontier", "load_data", "load_run", "optimize"),
    "data.market": ("Market",),
    "engine.window": ("Window",),
    "errors": ("BacktestError", "InfeasibleError", "InputError", "StrategyError"),
    "plugins.skfolio_adapter": ("from_skfolio",),
    "plugins.strategy": ("strategy",),
    "solver.measures": ("MAD", "CVaR", "Gini", "Minimax", "Spectrum", "TailGini", "Variance", "WeightedCVaR"),
    "solver.textbook.model": ("Model",),
    "solver.solution": ("Solution",),
    "runs.result": ("Result",),
    "portfolio.frontier": ("Frontier",),
}

__all__ = [
    "MAD",
    "BacktestError",
    "CVaR",
    "Frontier",
    "Gini",
    "InfeasibleError",
    "InputError",
    "Market",
    "Minimax",
    "Model",
    "Result",
    "Solution",
    "Spectrum",
    "StrategyError",
    "TailGini",
    "Variance",
    "WeightedCVaR",
    "Window",
    "__version__",
    "backtest",
    "check",
    "from_skfolio",
    "frontier",
    "load_data",
    "load_run",
    "optimize",
    "strategy",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"backtester.{home}"), name)
        raise AttributeError(f"module 'backtester' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
