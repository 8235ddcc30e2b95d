"""A finished run: the Result, and its folder on disk."""

from backtester.runs.loading import open_run
from backtester.runs.result import Result
from backtester.runs.saving import RUN_FILES, Progress, rebuild_report, save_run, silent

__all__ = ["RUN_FILES", "Progress", "Result", "open_run", "rebuild_report", "save_run", "silent"]
