"""The content of a finished run, for the statistics, the pages and the files to read."""

from backtester.record.columns import (
    COLUMNS,
    DATE_COLUMNS,
    INDEX,
    REPEATS,
    SELECTED,
    TEXT_COLUMNS,
    no_repeats,
)
from backtester.record.info import FORMAT, DataInfo, RunInfo, StrategyInfo
from backtester.record.rates import Recipe, rate_file, rate_text
from backtester.record.run import Record

__all__ = [
    "COLUMNS",
    "DATE_COLUMNS",
    "FORMAT",
    "INDEX",
    "REPEATS",
    "SELECTED",
    "TEXT_COLUMNS",
    "DataInfo",
    "Recipe",
    "Record",
    "RunInfo",
    "StrategyInfo",
    "no_repeats",
    "rate_file",
    "rate_text",
]
