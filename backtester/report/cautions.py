"""A run's warnings, with those that repeat by strategy told once."""

from backtester.record import RunInfo
from backtester.warning import Caution, told_once


def merged_warnings(info: RunInfo) -> list[Caution]:
    """In the run's order, which puts the grave ones first."""
    ran = sum(own.error is None for own in info.strategies)
    return told_once(info.cautions, ran)
