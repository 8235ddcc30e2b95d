"""The content of a finished run, for the statistics, the pages and the files to read."""

from backtester.record.columns import (
    COLUMNS,
    DATE_COLUMNS,
    INDEX,
    REPEATS,
    SELECTED,
    TEXT_COLUMNS,
    no_repeats,
    no_rows,
)
from backtester.record.controls import ADDED_CONTROL, CASH, Control, controls_of
from backtester.record.factors import (
    FACTOR_FIGURES,
    FACTORS_FILE,
    error_column,
    factors_text,
    no_loadings,
    stored_factors,
)
from backtester.record.info import FORMAT, DataInfo, RunInfo, StrategyInfo
from backtester.record.markets import MarketRuns, has_made_up_dates
from backtester.record.rates import Recipe, rate_file, rate_text
from backtester.record.run import Record

__all__ = [
    "ADDED_CONTROL",
    "CASH",
    "COLUMNS",
    "DATE_COLUMNS",
    "FACTORS_FILE",
    "FACTOR_FIGURES",
    "FORMAT",
    "INDEX",
    "REPEATS",
    "SELECTED",
    "TEXT_COLUMNS",
    "Control",
    "DataInfo",
    "MarketRuns",
    "Recipe",
    "Record",
    "RunInfo",
    "StrategyInfo",
    "controls_of",
    "error_column",
    "factors_text",
    "has_made_up_dates",
    "no_loadings",
    "no_repeats",
    "no_rows",
    "rate_file",
    "rate_text",
    "stored_factors",
]
