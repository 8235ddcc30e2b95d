"""A spec, function or estimator in; a Plugin out, which knows where its code is."""

from backtester.plugins.allocation import Allocation
from backtester.plugins.blame import explain_exception, place, return_line
from backtester.plugins.leaks import LOADING_EVENT, watching_files
from backtester.plugins.plugin import Found, Plugin, allocation_plugin, is_quantile
from backtester.plugins.reach import later_data, named_files, within_reach
from backtester.plugins.registry import Callees, Registry, tracking_calls
from backtester.plugins.scaffold import make_plugin, make_workspace
from backtester.plugins.spec import Spec, as_text
from backtester.plugins.strategy import Strategy

__all__ = [
    "LOADING_EVENT",
    "Allocation",
    "Callees",
    "Found",
    "Plugin",
    "Registry",
    "Spec",
    "Strategy",
    "allocation_plugin",
    "as_text",
    "explain_exception",
    "is_quantile",
    "later_data",
    "make_plugin",
    "make_workspace",
    "named_files",
    "place",
    "return_line",
    "tracking_calls",
    "watching_files",
    "within_reach",
]
