"""Flows and inflation on top of returns: balances, the money-weighted return, and projections."""

from backtester.savings.accounts import Accounts, accounts_of, with_savers_returns
from backtester.savings.plan import SavingsPlan
from backtester.savings.projecting import (
    PERCENTILES,
    USUAL_PATHS,
    Method,
    Projected,
    check_length,
    methods_for,
    project,
)
from backtester.savings.reading import check_capital, check_rules, read_plan
from backtester.savings.storing import FLOWS_FILE, INFLATION_FILE, plan_files, plan_settings, stored_plan

__all__ = [
    "FLOWS_FILE",
    "INFLATION_FILE",
    "PERCENTILES",
    "USUAL_PATHS",
    "Accounts",
    "Method",
    "Projected",
    "SavingsPlan",
    "accounts_of",
    "check_capital",
    "check_length",
    "check_rules",
    "methods_for",
    "plan_files",
    "plan_settings",
    "project",
    "read_plan",
    "stored_plan",
    "with_savers_returns",
]
