"""The content of a finished run, for the statistics, the pages and the files to read."""

from backtester.record.columns import COLUMNS, DATE_COLUMNS, INDEX, TEXT_COLUMNS
from backtester.record.info import FORMAT, DataInfo, RunInfo, StrategyInfo
from backtester.record.run import Record

__all__ = [
    "COLUMNS",
    "DATE_COLUMNS",
    "FORMAT",
    "INDEX",
    "TEXT_COLUMNS",
    "DataInfo",
    "Record",
    "RunInfo",
    "StrategyInfo",
]
