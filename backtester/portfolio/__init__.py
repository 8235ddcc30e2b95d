"""One date: scenarios or a market in; a portfolio, a frontier or a list of trades out."""

from backtester.portfolio.frontier import FRONTIER_FILES, Frontier, trace_frontier
from backtester.portfolio.optimize import best_portfolio
from backtester.portfolio.scenarios import Sample, load_sample, sample_of_returns
from backtester.portfolio.target import latest_target

__all__ = [
    "FRONTIER_FILES",
    "Frontier",
    "Sample",
    "best_portfolio",
    "latest_target",
    "load_sample",
    "sample_of_returns",
    "trace_frontier",
]
