"""Backtests in, their outcomes out: in this process, in others, or on a cluster."""
