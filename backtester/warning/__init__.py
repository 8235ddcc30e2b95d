"""Warnings: one small value, one way to raise it, and one place to merge and order them."""

from backtester.warning.caution import Caution
from backtester.warning.codes import CODES, GRAVE, MINOR
from backtester.warning.merging import in_order, told_once
from backtester.warning.raising import collecting, log, pass_on, warn

__all__ = [
    "CODES",
    "GRAVE",
    "MINOR",
    "Caution",
    "collecting",
    "in_order",
    "log",
    "pass_on",
    "told_once",
    "warn",
]
