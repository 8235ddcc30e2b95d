"""A market, a strategy and settings in; an Outcome out, through the one loop and the one ledger."""

from backtester.engine.control import control_of, control_script
from backtester.engine.decision import Caller, calling, window_data_at
from backtester.engine.events import Event, suspect_events
from backtester.engine.history import History
from backtester.engine.index import index_name, index_returns, reported_index
from backtester.engine.journal import long_form
from backtester.engine.latest import decide_latest
from backtester.engine.ledger import Ledger, Script
from backtester.engine.liquidity import liquidity_of
from backtester.engine.managers import manager_of, settings_for
from backtester.engine.mandate import Intercepted, Mandate, limits_of, method_of
from backtester.engine.orders import portfolio
from backtester.engine.outcome import Outcome
from backtester.engine.own_assets import with_least_cash
from backtester.engine.paths import Paths, paths_in_blocks, paths_of
from backtester.engine.rebalance import UNTRADED, Choice, Manager
from backtester.engine.schedule import Period, Timetable, shared_period
from backtester.engine.terms import Terms, costs_in_bps
from backtester.engine.timings import Timing, timing_solves
from backtester.engine.walk import Tick, walk
from backtester.engine.weights import BadWeights, within_budget
from backtester.engine.window import Window, aligned
from backtester.engine.window_data import WindowData

__all__ = [
    "UNTRADED",
    "BadWeights",
    "Caller",
    "Choice",
    "Event",
    "History",
    "Intercepted",
    "Ledger",
    "Manager",
    "Mandate",
    "Outcome",
    "Paths",
    "Period",
    "Script",
    "Terms",
    "Tick",
    "Timetable",
    "Timing",
    "Window",
    "WindowData",
    "aligned",
    "calling",
    "control_of",
    "control_script",
    "costs_in_bps",
    "decide_latest",
    "index_name",
    "index_returns",
    "limits_of",
    "liquidity_of",
    "long_form",
    "manager_of",
    "method_of",
    "paths_in_blocks",
    "paths_of",
    "portfolio",
    "reported_index",
    "settings_for",
    "shared_period",
    "suspect_events",
    "timing_solves",
    "walk",
    "window_data_at",
    "with_least_cash",
    "within_budget",
]
