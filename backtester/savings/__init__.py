"""Flows and inflation on top of returns: balances, the money-weighted return, and projections."""
