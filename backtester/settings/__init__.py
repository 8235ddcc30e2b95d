"""Every setting, once: its type, default and help. Flags, config keys and Python keywords come from here.

A group's docstring is its heading in --help.
"""

from backtester.settings.backtest import (
    NO_WINDOW,
    OWN_DATES,
    RATES,
    USUAL_CAPITAL,
    BacktestSettings,
    Reporting,
    Schedule,
    Settings,
    Trading,
    Universe,
)
from backtester.settings.currencies import MINOR_UNITS, currency_code
from backtester.settings.data import DataSettings, Dropped, Kept, Selection, Silencing
from backtester.settings.draws import Draws
from backtester.settings.exposures import BETA, Exposing
from backtester.settings.flow_rules import RULE_EXAMPLES, FlowRule, is_rule
from backtester.settings.keywords import in_keywords, our_word, speaking_keywords, unknown_setting
from backtester.settings.limits import Limiting
from backtester.settings.luck import Luck
from backtester.settings.money import cost_levels
from backtester.settings.output import Output
from backtester.settings.periods import period_ends
from backtester.settings.portfolio import FrontierSettings, OptimizeSettings, Snapshot, Tracing
from backtester.settings.ranges import EVERY, Range, for_each, spelled
from backtester.settings.reading import Reading
from backtester.settings.savings import Saving
from backtester.settings.spans import NEVER, PERIOD_ENDS, PERIOD_STARTS, Span
from backtester.settings.spelling import SINGULAR, Group, flag, metavar, takes_none

# In the order that help lists them.
BACKTEST_GROUPS = (Selection, Schedule, Trading, Limiting, Exposing, Universe, Reading, Silencing)
RUN_GROUPS = (*BACKTEST_GROUPS, Saving, Luck, Reporting, Output)

__all__ = [
    "BACKTEST_GROUPS",
    "BETA",
    "EVERY",
    "MINOR_UNITS",
    "NEVER",
    "NO_WINDOW",
    "OWN_DATES",
    "PERIOD_ENDS",
    "PERIOD_STARTS",
    "RATES",
    "RULE_EXAMPLES",
    "RUN_GROUPS",
    "SINGULAR",
    "USUAL_CAPITAL",
    "BacktestSettings",
    "DataSettings",
    "Draws",
    "Dropped",
    "Exposing",
    "FlowRule",
    "FrontierSettings",
    "Group",
    "Kept",
    "Limiting",
    "Luck",
    "OptimizeSettings",
    "Output",
    "Range",
    "Reading",
    "Reporting",
    "Saving",
    "Schedule",
    "Selection",
    "Settings",
    "Silencing",
    "Snapshot",
    "Span",
    "Tracing",
    "Trading",
    "Universe",
    "cost_levels",
    "currency_code",
    "flag",
    "for_each",
    "in_keywords",
    "is_rule",
    "metavar",
    "our_word",
    "period_ends",
    "speaking_keywords",
    "spelled",
    "takes_none",
    "unknown_setting",
]
