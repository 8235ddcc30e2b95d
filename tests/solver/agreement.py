"""Holding an answer to cvxpy's."""

import numpy as np
import oracles
import pytest

from backtester import InfeasibleError, optimize


def assert_agrees_with_cvxpy(returns, spec, limits):
    """Gives the solution, or None if both find the problem infeasible."""
    expected = oracles.optimum(returns, spec, **limits)
    if expected == -np.inf:
        with pytest.raises(InfeasibleError):
            optimize(returns, spec, **limits)
        return None
    best = optimize(returns, spec, **limits)
    assert best.status == "optimal"
    # cvxpy's ratio is one over a risk that is good to 1e-9.
    assert best.objective == pytest.approx(expected, abs=1e-8, rel=1e-6 * oracles.is_ratio(spec))
    return best
