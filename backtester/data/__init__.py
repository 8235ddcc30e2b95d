"""Files and named data sets in, a Market out."""

from backtester.data.audit import Finding, faults, gravest, market_moves, summarise_audit
from backtester.data.caveats import warn_of_caveats, warn_of_faults
from backtester.data.excess import is_excess
from backtester.data.factor_dates import factors_at_ends
from backtester.data.forecasts import (
    as_index_weights,
    betas,
    check_forecast_names,
    check_members,
    drifted,
    last_known,
    read_dated,
    unknown_assets,
)
from backtester.data.loading import ScenarioFile, load_dated, load_market
from backtester.data.market import Market, calendar_of, counts_shares, summary_of, tradable, warnings_of
from backtester.data.mix import check_assets, is_mix, mix_name, parse_mix
from backtester.data.preview import preview_of
from backtester.data.reading.moments import Moments, is_dated, read_by_asset, read_moments
from backtester.data.reading.side_files import (
    RISK_FREE,
    read_factors,
    read_flows,
    read_groups,
    read_holdings,
    read_price_index,
    read_rates,
    read_weights,
)
from backtester.data.reading.side_files.weights import MOST_GROSS
from backtester.data.sets import fetch
from backtester.data.sets.catalogue import (
    currency_of_set,
    is_name,
    known_names,
    named_table,
    overview,
    side_tables_of,
)
from backtester.data.sets.store import check_new_name, keep, read_market, write_market
from backtester.data.sets.yahoo import fetch_yahoo
from backtester.data.sources import moments_in

__all__ = [
    "MOST_GROSS",
    "RISK_FREE",
    "Finding",
    "Market",
    "Moments",
    "ScenarioFile",
    "as_index_weights",
    "betas",
    "calendar_of",
    "check_assets",
    "check_forecast_names",
    "check_members",
    "check_new_name",
    "counts_shares",
    "currency_of_set",
    "drifted",
    "factors_at_ends",
    "faults",
    "fetch",
    "fetch_yahoo",
    "gravest",
    "is_dated",
    "is_excess",
    "is_mix",
    "is_name",
    "keep",
    "known_names",
    "last_known",
    "load_dated",
    "load_market",
    "market_moves",
    "mix_name",
    "moments_in",
    "named_table",
    "overview",
    "parse_mix",
    "preview_of",
    "read_by_asset",
    "read_dated",
    "read_factors",
    "read_flows",
    "read_groups",
    "read_holdings",
    "read_market",
    "read_moments",
    "read_price_index",
    "read_rates",
    "read_weights",
    "side_tables_of",
    "summarise_audit",
    "summary_of",
    "tradable",
    "unknown_assets",
    "warn_of_caveats",
    "warn_of_faults",
    "warnings_of",
    "write_market",
]
