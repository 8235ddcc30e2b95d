"""Many backtests: a config and flags in, a finished run out."""

from backtester.study.config import Entry, Request, read_config
from backtester.study.planning.dated_tables import check_active_limits, check_dates, check_exposures
from backtester.study.planning.limit_checks import LimitChecker, warn_of_slips
from backtester.study.planning.plan import Plan, make_plan
from backtester.study.planning.rates import RateReader, rate_names
from backtester.study.planning.trials import checked_parameters, resolve
from backtester.study.plugin_check import BLIND_SPOTS, check_plugin
from backtester.study.recording.event_warnings import code_of_event
from backtester.study.running.markets import MarketStudy, settings_by_market
from backtester.study.running.run import run_plan

__all__ = [
    "BLIND_SPOTS",
    "Entry",
    "LimitChecker",
    "MarketStudy",
    "Plan",
    "RateReader",
    "Request",
    "check_active_limits",
    "check_dates",
    "check_exposures",
    "check_plugin",
    "checked_parameters",
    "code_of_event",
    "make_plan",
    "rate_names",
    "read_config",
    "resolve",
    "run_plan",
    "settings_by_market",
    "warn_of_slips",
]
