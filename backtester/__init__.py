"""Walk-forward portfolio backtests with pluggable strategies.

The names in __all__ are the public interface, and are kept for good. Everything else may change.
The examples in their docstrings take them, and pandas as `pd`, as imported.
"""

from importlib import import_module

from backtester.exports import PUBLIC

__all__ = sorted(PUBLIC)


def __getattr__(name: str) -> object:
    """Each name is imported on first use, so that `backtest --help` loads no numerical library."""
    if name not in PUBLIC:
        raise AttributeError(f"module 'backtester' has no attribute '{name}'")
    return getattr(import_module(f"backtester.{PUBLIC[name]}"), name)


def __dir__() -> list[str]:
    return __all__
