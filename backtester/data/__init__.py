"""Files and named data sets in, a Market out."""

from backtester.data.audit import Finding, faults, gravest, market_moves, summarise_audit
from backtester.data.caveats import warn_of_caveats, warn_of_faults
from backtester.data.loading import ScenarioFile, load_dated, load_market
from backtester.data.market import Market, calendar_of, summary_of, tradable, warnings_of
from backtester.data.mix import check_assets, is_mix, mix_name, parse_mix
from backtester.data.preview import preview_of
from backtester.data.reading.side_files import (
    RISK_FREE,
    read_factors,
    read_groups,
    read_holdings,
    read_rates,
    read_weights,
)
from backtester.data.reading.side_files.weights import MOST_GROSS
from backtester.data.sets import fetch
from backtester.data.sets.catalogue import known_names, overview
from backtester.data.sets.store import check_new_name, keep, read_market, write_market
from backtester.data.sets.yahoo import fetch_yahoo

__all__ = [
    "MOST_GROSS",
    "RISK_FREE",
    "Finding",
    "Market",
    "ScenarioFile",
    "calendar_of",
    "check_assets",
    "check_new_name",
    "faults",
    "fetch",
    "fetch_yahoo",
    "gravest",
    "is_mix",
    "keep",
    "known_names",
    "load_dated",
    "load_market",
    "market_moves",
    "mix_name",
    "overview",
    "parse_mix",
    "preview_of",
    "read_factors",
    "read_groups",
    "read_holdings",
    "read_market",
    "read_rates",
    "read_weights",
    "summarise_audit",
    "summary_of",
    "tradable",
    "warn_of_caveats",
    "warn_of_faults",
    "warnings_of",
    "write_market",
]
