"""A finished run: the Result, and its folder on disk."""

from backtester.results.comparison import Comparison
from backtester.results.loading import open_run
from backtester.results.market_folders import (
    MARKETS_FILE,
    SUMMARY_FILES,
    folder_names,
    holds_markets,
    open_markets,
    rebuild_summary,
    save_summary,
)
from backtester.results.result import Result
from backtester.results.saving import (
    Progress,
    files_of_run,
    rebuild_report,
    save_run,
    silent,
)
from backtester.results.savings import savings_json

__all__ = [
    "MARKETS_FILE",
    "SUMMARY_FILES",
    "Comparison",
    "Progress",
    "Result",
    "files_of_run",
    "folder_names",
    "holds_markets",
    "open_markets",
    "open_run",
    "rebuild_report",
    "rebuild_summary",
    "save_run",
    "save_summary",
    "savings_json",
    "silent",
]
