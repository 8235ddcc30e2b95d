"""Moving a plugin's own weights inside the limits."""

from contextlib import suppress

import numpy as np

from backtester.arrays import Floats
from backtester.solver.conic.curvature import Curvature
from backtester.solver.conic.quadratic_program import ConcaveQuadratic, maximise_quadratic
from backtester.solver.conic.variance import least_risk, least_risky
from backtester.solver.failures import NoPortfolio, Stalled
from backtester.solver.integer.search import solve_integer, some_integer_portfolio
from backtester.solver.integer.swaps import rounded
from backtester.solver.limits.conflicts import explain
from backtester.solver.limits.inequalities import Inequalities
from backtester.solver.limits.region import Region


def nearest(weights: Floats, region: Region) -> Floats:
    """The allowed portfolio that is nearest in Euclidean distance.

    Under integer limits it is the nearest that holds the largest of the weights.
    """
    region = region.at_cost(0)
    if region.allows(weights):
        return weights
    try:
        moved = _project(weights, region.continuous())
        if not region.needs_integers or region.allows(moved):
            return moved
        with suppress(NoPortfolio):
            return _project(weights, region.holding(rounded(region, moved)))
        with suppress(NoPortfolio):
            return _project(weights, region.holding(some_integer_portfolio(region, favour=weights)))
        if not region.risk_limits:
            raise NoPortfolio
        closest = solve_integer(least_risk(region), np.inf)
        return _project(weights, region.holding(closest.point.weights))
    except (NoPortfolio, Stalled):
        raise explain(region) from None


def _project(weights: Floats, region: Region) -> Floats:
    moved = np.zeros(region.size)
    assets = np.flatnonzero((region.lower != 0) | (region.upper != 0))
    if assets.size:
        part = region.subset(assets)
        own = weights[assets]
        if part.risk_limits:
            least_risky(part)
        # own·x − ½·x·x is highest where x is nearest to own.
        identity = Curvature(np.zeros((0, len(own))), factored=True, ridge=1.0)
        quadratic = ConcaveQuadratic(gains=own, curvature=identity, unit=1e-2)
        moved[assets] = maximise_quadratic(quadratic, Inequalities(part), np.arange(len(own)), np.inf).weights
    if not region.allows(moved):
        raise NoPortfolio
    return moved
