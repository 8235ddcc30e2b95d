"""Every setting, once: its type, default and help. Flags, config keys and Python keywords come from here.

A group's docstring is its heading in --help.
"""

from backtester.settings.backtest import BacktestSettings, Reporting, Schedule, Settings, Trading, Universe
from backtester.settings.data import DataSettings, Selection
from backtester.settings.limits import Limiting
from backtester.settings.luck import Luck
from backtester.settings.output import Output
from backtester.settings.portfolio import FrontierSettings, OptimizeSettings, Snapshot, Tracing
from backtester.settings.reading import Reading

# In the order that help lists them.
BACKTEST_GROUPS = (Selection, Schedule, Trading, Limiting, Universe, Reading)
RUN_GROUPS = (*BACKTEST_GROUPS, Luck, Reporting, Output)

__all__ = [
    "BACKTEST_GROUPS",
    "RUN_GROUPS",
    "BacktestSettings",
    "DataSettings",
    "FrontierSettings",
    "Limiting",
    "Luck",
    "OptimizeSettings",
    "Output",
    "Reading",
    "Reporting",
    "Schedule",
    "Selection",
    "Settings",
    "Snapshot",
    "Tracing",
    "Trading",
    "Universe",
]
