"""A market, a strategy and settings in; an Outcome out, through the one loop and the one ledger."""

from backtester.engine.allocations import AllocationManager, needs_window
from backtester.engine.control import control_of, control_script
from backtester.engine.decision import Caller, calling, window_data_at
from backtester.engine.events import Event, suspect_events
from backtester.engine.history import History
from backtester.engine.index import index_name, index_returns, reported_index
from backtester.engine.journal import long_form
from backtester.engine.ledger import Ledger, Script, replay
from backtester.engine.mandate import Intercepted, Mandate, limits_of, method_of
from backtester.engine.orders import portfolio
from backtester.engine.outcome import Outcome
from backtester.engine.own_assets import with_least_cash
from backtester.engine.paths import Paths, paths_of
from backtester.engine.rebalance import UNTRADED, Choice, Manager, PluginManager
from backtester.engine.schedule import Period, Timetable, close_before, shared_period
from backtester.engine.terms import Terms, costs_in_bps
from backtester.engine.tranches import Sleeves
from backtester.engine.walk import Tick, live_through, standing_weights, walk
from backtester.engine.weights import BadWeights, within_budget
from backtester.engine.window import Window, aligned
from backtester.engine.window_data import WindowData

__all__ = [
    "UNTRADED",
    "AllocationManager",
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
    "PluginManager",
    "Script",
    "Sleeves",
    "Terms",
    "Tick",
    "Timetable",
    "Window",
    "WindowData",
    "aligned",
    "calling",
    "close_before",
    "control_of",
    "control_script",
    "costs_in_bps",
    "index_name",
    "index_returns",
    "limits_of",
    "live_through",
    "long_form",
    "method_of",
    "needs_window",
    "paths_of",
    "portfolio",
    "replay",
    "reported_index",
    "shared_period",
    "standing_weights",
    "suspect_events",
    "walk",
    "window_data_at",
    "with_least_cash",
    "within_budget",
]
