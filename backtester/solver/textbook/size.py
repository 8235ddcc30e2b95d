"""How large a problem's textbook model is, told without the wait for PuLP."""

import numpy as np

from backtester.solver.measures.safeties import Spectral
from backtester.solver.problem import Problem

# PuLP needs about 200 bytes for each.
MOST_COEFFICIENTS = 20_000_000


def coefficients(problem: Problem) -> float:
    """About how many non-zeros the model has; infinity if there is no such LP."""
    rows = len(problem.scenarios)
    measure = problem.measure
    levels = float(len(measure.tails)) if isinstance(measure, Spectral) else 1.0
    if isinstance(measure, Spectral) and measure.curve:
        if not (measure.curve.is_gini or problem.scenarios.equally_likely):
            return np.inf
        levels += measure.curve.reach * rows
    return problem.scenarios.returns.size + 10 * levels * rows
