"""A finished run: the Result, and its folder on disk."""

from backtester.results.loading import open_run
from backtester.results.result import Result
from backtester.results.saving import RUN_FILES, TIMINGS_FILE, Progress, rebuild_report, save_run, silent
from backtester.results.savings import savings_json

__all__ = [
    "RUN_FILES",
    "TIMINGS_FILE",
    "Progress",
    "Result",
    "open_run",
    "rebuild_report",
    "save_run",
    "savings_json",
    "silent",
]
