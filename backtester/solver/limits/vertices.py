"""What linear programs over a region can do: find a portfolio, and mend one that a solver left outside."""

from contextlib import suppress

import numpy as np

from backtester.arrays import Floats
from backtester.solver.failures import NoPortfolio, Stalled
from backtester.solver.limits.inequalities import Inequalities
from backtester.solver.limits.region import Region
from backtester.solver.programs.highs import solve_simplex

# HiGHS's least tolerance, summed over many assets, is more than SLACK. So shares are magnified for it.
_MAGNIFICATION = 1e3
_MOST_CUTS = 5


def any_portfolio(region: Region) -> Floats:
    """One that meets the linear rules. Raises NoPortfolio if there is none."""
    return solve_simplex(Inequalities(region)).values[: region.size]


def repaired(region: Region, weights: Floats) -> Floats:
    """The weights with the least change that meets the limits, or unchanged if that cannot be found."""
    if region.allows(weights):
        return weights
    program = Inequalities(region.holding(weights) if region.needs_integers else region)
    program.costs[:] = 0.0
    rows = program.add_rows(weights, weights)
    program.enter(rows, program.shares, 1.0)
    for sign in (1.0, -1.0):  # a new holding is the last resort
        program.enter(rows, program.add_columns(np.where(weights == 0, 1e3, 1.0), 0.0, np.inf), sign)
    moved = weights
    with suppress(NoPortfolio, Stalled):
        for _ in range(_MOST_CUTS if region.risk_limits else 1):
            for rule in region.risk_limits:
                program.limit(*rule.cut(rule.tangent(moved)))
            moved = _solve_magnified(program)
            for candidate in (region.tidy(moved, 1e-13), moved):
                if region.allows(candidate):
                    return candidate
    return weights


def _solve_magnified(program: Inequalities) -> Floats:
    large = program.rescaled(_MAGNIFICATION)
    large.costs = program.costs
    try:
        return solve_simplex(large).values[program.shares] / _MAGNIFICATION
    except NoPortfolio:  # the limits leave no room, even for rounding
        return solve_simplex(program).values[program.shares]
