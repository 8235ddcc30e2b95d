"""Measures and optima by other routes than the package's: plain sums, SciPy and cvxpy."""

import warnings
from itertools import permutations

import cvxpy as cp
import numpy as np
import pandas as pd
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
    if "max_trades" in settings:
        rules.append(cp.abs(x - held_of(returns, settings) * size) <= get("max_trades") * size)
    if "max_tracking_error" in settings:
        misses = (matrix - matrix.mean(axis=0)) @ x - (index - index.mean()) * size
        rules.append(
            cp.norm(misses) * np.sqrt(get("periods_per_year") / len(matrix))
            <= get("max_tracking_error") * size
        )
    return rules


def cost_of(x, returns, settings, size, rules):
    """Of trading to x / size, times the size. `impacts`, by position, add their cones to the rules."""
    trades = x - held_of(returns, settings) * size
    rate = settings.get("cost_weight", 0) * settings.get("cost_bps", 0) / 1e4
    cost = rate * cp.norm1(trades) if rate else 0
    if "impacts" in settings:
        powers = cp.Variable(x.size)
        rules.append(cp.PowCone3D(powers, size * np.ones(x.size), trades, 2 / 3))
        cost += settings["impacts"] @ powers
    return cost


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
    cost = cost_of(x, returns, settings, size, rules)
    if not is_ratio(spec):
        return solved(cp.Maximize(1000 * (safety(spec, y) - penalty(x) - cost)), rules) / 1000
    interest = (1 + get("risk_free", 0.0)) ** (1 / get("periods_per_year", 1)) - 1
    earned_by_cash = (1 - get("budget", 1.0)) * interest
    hurdle = (0.0 if get("relative") else interest) - earned_by_cash
    rules.append(100 * (cp.sum(y) / y.size - cost - hurdle * size) >= 1)
    least = solved(cp.Minimize(100 * risk(spec, y, hurdle * size)), rules)
    return -np.inf if least == np.inf else 1 / least if least > 1e-7 else np.inf


def forecast_optimum(returns, spec, own, **settings):
    """As `optimum`, with `own` expected, covariance (a table), bounds, exposures and index_weights.

    The covariance and the index may have more assets than the returns.
    """
    get, names = settings.get, returns.columns
    matrix = returns.to_numpy()
    x = cp.Variable(len(names))
    size = cp.Variable(nonneg=True) if is_ratio(spec) else 1.0
    rules = []
    if "expected" in own:
        forecasts = own["expected"].reindex(names).to_numpy()
        matrix = matrix + np.nan_to_num(forecasts - matrix.mean(axis=0))
        rules += [x[place] == 0 for place in np.flatnonzero(np.isnan(forecasts))]
    members = own.get("index_weights")
    index = np.asarray(get("index", np.zeros(len(matrix))))
    if members is not None:
        inside = members.reindex(names, fill_value=0.0).to_numpy()
        index = matrix @ inside * members.sum() / inside.sum()

    def deviation(against_index):
        """A vector whose length is the standard deviation."""
        if "covariance" in own and not (against_index and members is None):
            table = own["covariance"]
            sizes, directions = np.linalg.eigh(table.to_numpy())
            amounts = (table.index.to_numpy()[:, None] == names.to_numpy()) @ x
            if against_index:
                amounts -= members.reindex(table.index, fill_value=0.0).to_numpy() * size
            return (directions * np.sqrt(sizes.clip(0))).T @ amounts
        misses = (matrix - matrix.mean(axis=0)) @ x - against_index * (index - index.mean()) * size
        return misses / np.sqrt(len(matrix))

    plain = {key: value for key, value in settings.items() if key != "max_tracking_error"}
    rules += rules_of(x, pd.DataFrame(matrix, columns=names), plain | {"index": index}, size)
    for key, against_index in (("max_volatility", False), ("max_tracking_error", True)):
        if key in settings:
            rules.append(
                cp.norm(deviation(against_index)) * np.sqrt(get("periods_per_year")) <= get(key) * size
            )
    ranges = [
        (loadings[names].to_numpy() @ x, *ends) for loadings, *ends in own.get("exposures", {}).values()
    ]
    if "bounds" in own:
        ranges.append(
            (x, *(end[names].to_numpy() if hasattr(end, "index") else end for end in own["bounds"]))
        )
    if "max_active" in settings:
        ranges.append((x - inside * size, -get("max_active"), get("max_active")))
    for group in set(get("groups").values()) if "max_group_active" in settings else ():
        held = (names.map(get("groups")) == group) @ x
        due = members[members.index.map(get("groups")) == group].sum()
        ranges.append((held - due * size, -get("max_group_active"), get("max_group_active")))
    for amount, lower, upper in ranges:
        rules += [] if lower is None else [amount >= lower * size]
        rules += [] if upper is None else [amount <= upper * size]

    y = cp.Variable(len(matrix))
    rules.append(y == matrix @ x - (index if get("relative") else 0.0) * size)
    mean = cp.sum(y) / y.size
    spread = deviation(get("relative", False))
    cost = cost_of(x, returns, settings, size, rules)
    if not is_ratio(spec):
        by_variance = {
            "min_variance": (0, 1),
            "mean_variance:aversion=8": (1, 4),
            "mean_variance:aversion=0": (1, 0),
        }
        if spec in by_variance:
            gain = by_variance[spec][0] * mean - by_variance[spec][1] * cp.sum_squares(spread)
        else:
            gain = safety(spec, y)
        return solved(cp.Maximize(1000 * (gain - cost)), rules) / 1000
    interest = (1 + get("risk_free", 0.0)) ** (1 / get("periods_per_year", 1)) - 1
    hurdle = interest * (get("budget", 1.0) - get("relative", False))
    rules.append(100 * (mean - cost - hurdle * size) >= 1)
    danger = cp.norm(spread) if spec == "max_sharpe" else risk(spec, y, hurdle * size)
    least = solved(cp.Minimize(100 * danger), rules)
    if least == np.inf:
        return -np.inf
    return 1 / least if least > 1e-7 else np.inf


def solved(objective, rules):
    problem = cp.Problem(objective, rules)
    with warnings.catch_warnings(action="ignore"):  # that a tolerance this tight was only nearly met
        problem.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-10, tol_feas=1e-10)
    return problem.value
