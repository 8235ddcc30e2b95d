"""The files beside the prices. Each is understood whole, or refused by naming the column."""

from backtester.data.reading.side_files.factors import RISK_FREE, read_factors
from backtester.data.reading.side_files.flows import read_flows
from backtester.data.reading.side_files.groups import read_groups
from backtester.data.reading.side_files.holdings import read_holdings
from backtester.data.reading.side_files.membership import read_membership
from backtester.data.reading.side_files.price_index import read_price_index
from backtester.data.reading.side_files.rates import read_rates
from backtester.data.reading.side_files.signals import read_signals
from backtester.data.reading.side_files.weights import read_weights

__all__ = [
    "RISK_FREE",
    "read_factors",
    "read_flows",
    "read_groups",
    "read_holdings",
    "read_membership",
    "read_price_index",
    "read_rates",
    "read_signals",
    "read_weights",
]
