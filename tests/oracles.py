"""Measures and optima by other routes than the package's: plain sums, SciPy and cvxpy."""

from itertools import permutations

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog


def gini_safety(y):
    return np.minimum.outer(y, y).mean()


def spectral_optimum(returns, p, integral):
    """One constraint for each order of the scenarios, so only for a handful of them."""
    rows = [
        np.diff(integral(np.r_[0, np.cumsum(p[list(order)])])) @ returns[list(order)]
        for order in permutations(range(len(p)))
    ]
    assets, rows = returns.shape[1], 1e4 * np.array(rows)  # scaled, as SciPy's tolerances are absolute
    bounds = [(0, 1)] * assets + [(None, None)]
    return (
        -1e-4
        * linprog(
            [0] * assets + [-1],
            np.c_[-rows, np.ones(len(rows))],
            np.zeros(len(rows)),
            [[1] * assets + [0]],
            [1],
            bounds,
        ).fun
    )


def cvar(y, beta):
    eta = cp.Variable()
    return eta - cp.sum(cp.pos(eta - y)) / (beta * y.size)


def safety(spec, y):
    """The model of a spec, as a cvxpy expression of the outcomes."""
    rows, mean = y.size, cp.sum(y) / y.size
    first, second = np.triu_indices(rows, 1)
    models = {
        "minimax": lambda: cp.min(y),
        "cvar:beta=0.1": lambda: cvar(y, 0.1),
        "cvar:beta=0.1,form=risk": lambda: cvar(y, 0.1) - mean,
        "wcvar_tg3": lambda: 0.1 * cvar(y, 0.1) + 0.4 * cvar(y, 0.25) + 0.5 * cvar(y, 0.5),
        "wcvar_agd": lambda: 0.5 * mean + 0.025 * cvar(y, 0.1) + 0.1 * cvar(y, 0.25) + 0.375 * cvar(y, 0.5),
        "gmd": lambda: mean - cp.sum(cp.abs(y[first] - y[second])) / rows**2,
        "mad": lambda: -cp.sum(cp.pos(mean - y)) / rows,
        "mean_cvar:alpha=0.9,lam=0.7": lambda: 0.7 * cvar(y, 0.1) + 0.3 * mean,
        "min_variance": lambda: -cp.sum_squares(y - mean) / rows,
    }
    return models[spec]()


def optimum(returns, spec, limits=lambda x, y: [], penalty=lambda x: 0, floor=0.0):
    matrix = np.asarray(returns)
    x, y = cp.Variable(matrix.shape[1], nonneg=True), cp.Variable(len(matrix))
    rules = [
        cp.sum(x) == 1,
        y == matrix @ x,
        *limits(x, y),
        *([] if floor is None else [matrix.mean(axis=0) @ x >= floor]),
    ]
    if spec.startswith("mean_cvar"):
        rules.append(x @ (matrix.mean(axis=0) <= 0) == 0)
    problem = cp.Problem(cp.Maximize(1000 * (safety(spec, y) - penalty(x))), rules)
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-10)
    return problem.value / 1000
