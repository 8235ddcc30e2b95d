"""Limits by name in, the region of allowed portfolios out."""
