"""Measures and optima by other routes than the package's: plain sums, SciPy and cvxpy."""

import warnings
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


def tail_gini(y, beta):
    """The k worst outcomes count for the fall in the spectrum's weight after rank k."""
    areas = 1 - (1 - np.minimum(np.arange(y.size + 2) / y.size / beta, 1)) ** 2
    return sum(fall * cp.sum_smallest(y, k) for k, fall in enumerate(-np.diff(areas, 2), 1) if fall > 1e-14)


def falls(y):
    """Each row's distance below the highest point of the path so far, which starts at 0."""
    path = cp.hstack([np.zeros(1), cp.cumsum(y)])
    return (path - cp.cummax(path))[1:]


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
        "tail_gini:beta=0.3": lambda: tail_gini(y, 0.3),
        "mad": lambda: -cp.sum(cp.pos(mean - y)) / rows,
        "mean_cvar:alpha=0.9,lam=0.7": lambda: 0.7 * cvar(y, 0.1) + 0.3 * mean,
        "cdar:beta=0.2": lambda: cvar(falls(y), 0.2),
        "max_drawdown": lambda: cp.min(falls(y)),
        "average_drawdown": lambda: cp.sum(falls(y)) / rows,
        "min_variance": lambda: -cp.sum_squares(y - mean) / rows,
        "mean_variance:aversion=8": lambda: mean - 4 * cp.sum_squares(y - mean) / rows,
    }
    return models[spec]()


def risk(spec, y, hurdle):
    """A ratio's denominator."""
    mean = cp.sum(y) / y.size
    if spec == "omega":
        return cp.sum(cp.pos(hurdle - y)) / y.size
    if spec == "max_sharpe":
        return cp.norm(y - mean) / np.sqrt(y.size)
    plain = spec.removesuffix("form=ratio")[:-1]
    return (
        -safety(plain, y) if plain == "mad" or "draw" in plain or "cdar" in plain else mean - safety(plain, y)
    )


def is_ratio(spec):
    return spec in ("omega", "max_sharpe") or spec.endswith("form=ratio")


def rules_of(x, returns, settings, size=1.0):
    """The limits as `optimize` names them, on x / size. Assets go by position."""
    get, names = settings.get, list(getattr(returns, "columns", range(x.size)))
    matrix, index = np.asarray(returns), np.asarray(get("index", 0.0))
    rules = [cp.sum(x) == get("budget", 1.0) * size]
    rules.append(cp.sum(cp.neg(x)) <= get("max_short") * size if get("max_short") else x >= 0)
    rules += [cp.sum_largest(cp.abs(x), min(k, x.size)) <= most * size for k, most in get("caps", {}).items()]
    groups = np.array([get("groups", {}).get(name, "") for name in names])
    for bounds, amounts in (
        (get("bounds", {}), {name: x[place] for place, name in enumerate(names)}),
        (get("group_bounds", {}), {group: (groups == group) @ x for group in set(groups) - {""}}),
    ):
        for name, amount in amounts.items():
            lower, upper = bounds.get(name, bounds.get("*", (None, None)))
            rules += [] if lower is None else [amount >= lower * size]
            rules += [] if upper is None else [amount <= upper * size]
    if get("min_return", 0.0) is not None:
        floor = get("min_return", 0.0) + (index.mean() if get("relative") else 0.0)
        rules.append(100 * matrix.mean(axis=0) @ x >= 100 * floor * size)
    if "max_turnover" in settings:
        rules.append(cp.norm1(x - held_of(returns, settings) * size) <= get("max_turnover") * size)
    if "max_tracking_error" in settings:
        misses = (matrix - matrix.mean(axis=0)) @ x - (index - index.mean()) * size
        rules.append(
            cp.norm(misses) * np.sqrt(get("periods_per_year") / len(matrix))
            <= get("max_tracking_error") * size
        )
    return rules


def held_of(returns, settings):
    names = getattr(returns, "columns", range(np.shape(returns)[1]))
    return np.array([settings.get("holdings", {}).get(name, 0.0) for name in names])


def optimum(returns, spec, limits=lambda x, y: [], penalty=lambda x: 0, **settings):
    """−∞ if there is no portfolio. A ratio is solved by Charnes and Cooper's change of variables."""
    matrix, get = np.asarray(returns), settings.get
    x, y = cp.Variable(matrix.shape[1]), cp.Variable(len(matrix))
    size = cp.Variable(nonneg=True) if is_ratio(spec) else 1.0
    index = np.asarray(get("index")) if get("relative") else 0.0
    rules = [y == matrix @ x - index * size, *rules_of(x, returns, settings, size), *limits(x, y)]
    if spec.startswith("mean_cvar"):
        rules += [x[place] == 0 for place in np.flatnonzero(matrix.mean(axis=0) <= 0)]
    rate = get("cost_weight", 0) * get("cost_bps", 0) / 1e4
    cost = rate * cp.norm1(x - held_of(returns, settings) * size) if rate else 0
    if not is_ratio(spec):
        return solved(cp.Maximize(1000 * (safety(spec, y) - penalty(x) - cost)), rules) / 1000
    interest = (1 + get("risk_free", 0.0)) ** (1 / get("periods_per_year", 1)) - 1
    earned_by_cash = (1 - get("budget", 1.0)) * interest
    hurdle = (0.0 if get("relative") else interest) - earned_by_cash
    rules.append(100 * (cp.sum(y) / y.size - cost - hurdle * size) >= 1)
    least = solved(cp.Minimize(100 * risk(spec, y, hurdle * size)), rules)
    return -np.inf if least == np.inf else 1 / least if least > 1e-7 else np.inf


def solved(objective, rules):
    problem = cp.Problem(objective, rules)
    with warnings.catch_warnings(action="ignore"):  # that a tolerance this tight was only nearly met
        problem.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-10, tol_feas=1e-10)
    return problem.value
