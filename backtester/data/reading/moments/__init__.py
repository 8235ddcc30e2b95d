"""Files of means and covariances, which take the place of returns."""

from backtester.data.reading.moments.figures import Moments
from backtester.data.reading.moments.reader import is_dated, read_by_asset, read_moments

__all__ = ["Moments", "is_dated", "read_by_asset", "read_moments"]
