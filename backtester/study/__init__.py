"""Many backtests: a config and flags in, a finished run out."""

from backtester.study.check import BLIND_SPOTS, check_plugin
from backtester.study.config import Entry, Request, read_config
from backtester.study.limit_checks import LimitChecker, likely_slips
from backtester.study.plan import Plan, make_plan
from backtester.study.rates import RateReader
from backtester.study.run import run_plan
from backtester.study.trials import checked_parameters, resolve

__all__ = [
    "BLIND_SPOTS",
    "Entry",
    "LimitChecker",
    "Plan",
    "RateReader",
    "Request",
    "check_plugin",
    "checked_parameters",
    "likely_slips",
    "make_plan",
    "read_config",
    "resolve",
    "run_plan",
]
