"""One date: scenarios or a market in; a portfolio, a frontier or a list of trades out."""

from backtester.portfolio.forecasts import Given, bounds_by_asset, has_ends_by_asset, split_exposures
from backtester.portfolio.frontier import FRONTIER_FILES, Frontier, trace_frontier
from backtester.portfolio.optimize import best_portfolio
from backtester.portfolio.samples import load_sample, sample_of_arguments
from backtester.portfolio.scenarios import Sample
from backtester.portfolio.target import latest_target

__all__ = [
    "FRONTIER_FILES",
    "Frontier",
    "Given",
    "Sample",
    "best_portfolio",
    "bounds_by_asset",
    "has_ends_by_asset",
    "latest_target",
    "load_sample",
    "sample_of_arguments",
    "split_exposures",
    "trace_frontier",
]
