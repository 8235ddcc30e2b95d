"""Moving a plugin's own weights inside the limits."""

from dataclasses import replace

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.integer.search import holding, rounded_support
from backtester.solver.limits.conflicts import any_integer_portfolio, explain
from backtester.solver.limits.program import Program
from backtester.solver.limits.region import Region
from backtester.solver.problem import NoPortfolio


def nearest(weights: Floats, region: Region) -> Floats:
    """The allowed portfolio that is nearest in Euclidean distance.

    Under integer limits it is the nearest that holds the largest of the weights.
    """
    region = replace(region, trading_cost=0.0)
    if region.allows(weights):
        return weights
    try:
        moved = _project(weights, region.continuous())
        if region.allows(moved):
            return moved
        try:
            return _project_on(weights, region, rounded_support(region, moved))
        except NoPortfolio:
            return _project_on(weights, region, np.flatnonzero(any_integer_portfolio(region, favour=weights)))
    except NoPortfolio:
        raise explain(region) from None


def _project(weights: Floats, region: Region) -> Floats:
    return Program(region).maximise(weights, np.eye(region.size), 1e-3)


def _project_on(weights: Floats, region: Region, support: Ints) -> Floats:
    moved = np.zeros(region.size)
    moved[support] = _project(weights[support], holding(region, support))
    return moved
