"""The papers' primal LPs, written in PuLP as they are printed.

Bare equation numbers are those of Mansini, Ogryczak and Speranza (2007).
"""

from itertools import permutations

import numpy as np
from pulp import LpProblem, lpSum

from backtester.arrays import Floats, Names
from backtester.errors import InputError
from backtester.solver.curve import Curve
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Linear
from backtester.solver.measures import Spectral
from backtester.solver.problem import Problem
from backtester.solver.textbook.model import Expression, Model

# PuLP needs about 200 bytes for each.
MOST_COEFFICIENTS = 20_000_000

Terms = list[Expression]


def coefficients(problem: Problem) -> float:
    """About how many non-zeros the model has; infinity if there is no such LP."""
    rows, measure = len(problem.scenarios), problem.measure
    levels = float(len(measure._tails)) if isinstance(measure, Spectral) else 1.0
    if isinstance(measure, Spectral) and measure._curve:
        if not (measure._curve.is_gini or problem.scenarios.equally_likely):
            return np.inf
        levels += measure._curve.reach * rows
    return problem.scenarios.returns.size + 10 * levels * rows


def formulate(problem: Problem, assets: Names) -> Model:
    size = coefficients(problem)
    if size == np.inf:
        raise InputError(
            "This spectrum has no textbook LP when the scenarios' probabilities differ. "
            "Use the default solver, or a weighted CVaR on a grid of levels."
        )
    if size > MOST_COEFFICIENTS:
        raise InputError(
            f"The textbook LP would have about {size:,.0f} coefficients, "
            f"and the limit is {MOST_COEFFICIENTS:,}. Use the default solver, or fewer scenarios."
        )
    model = formulate_region(problem.region, assets, problem.scenarios.mean)
    lp, p = model._lp, problem.scenarios.probabilities.tolist()
    y = _variables(lp, "y", len(p), None)
    for y_t, r_t in zip(y, problem.scenarios.returns, strict=True):
        lp += model._dot(r_t) == y_t

    measure, mean = problem.measure, model.mean
    if isinstance(measure, Spectral):
        parts = [measure._mean_weight * mean]
        for k, (beta, w) in enumerate(measure._tails, 1):  # (12)
            parts.append(w * (_cvar(lp, f"{k}", y, p, beta) if beta else _worst(lp, y)))
        if measure._curve and measure._curve.is_gini:
            parts.append(float(measure._curve.heights[0]) / 2 * (mean - _mean_difference(lp, y, p)))
        elif measure._curve:
            parts.append(_full_grid(lp, y, p, measure._curve))
    else:
        parts = [mean - _semideviation(lp, y, p, mean)]
    model._safety = lp.add_variable("safety")
    lp += model._safety == lpSum(parts)
    model.reward(model._safety + problem.mean_weight * mean)
    return model


def _worst(lp: LpProblem, y: Terms) -> Expression:
    """(7)"""
    eta = lp.add_variable("worst")
    for y_t in y:
        lp += eta <= y_t
    return eta


def _cvar(lp: LpProblem, k: str, y: Terms, p: list[float], beta: float) -> Expression:
    """(6)"""
    eta, d = lp.add_variable(f"eta{k}"), _variables(lp, f"d{k}_", len(y))
    for d_t, y_t in zip(d, y, strict=True):
        lp += d_t >= eta - y_t
    return eta - lpSum(p_t / beta * d_t for p_t, d_t in zip(p, d, strict=True))


def _mean_difference(lp: LpProblem, y: Terms, p: list[float]) -> Expression:
    """Gini's, as in (9)."""
    terms = []
    for t, s in permutations(range(len(y)), 2):
        d = lp.add_variable(f"d{t + 1}to{s + 1}", 0)
        lp += d >= y[t] - y[s]
        terms.append(p[t] * p[s] * d)
    return lpSum(terms)


def _full_grid(lp: LpProblem, y: Terms, p: list[float], curve: Curve) -> Expression:
    """With equally likely scenarios, any spectrum is a weighted CVaR at the levels k/T (§3.3)."""
    ranks = np.arange(len(y) + 1)
    weights = -np.diff(np.append(np.diff(curve.area(ranks / len(y))), 0.0)) * ranks[1:]
    return lpSum(
        w * _cvar(lp, f"rank{k}", y, p, k / len(y)) for k, w in enumerate(weights.tolist(), 1) if w > 0
    )


def _semideviation(lp: LpProblem, y: Terms, p: list[float], mean: Expression) -> Expression:
    """Ogryczak and Śliwiński's (15)."""
    z, d = lp.add_variable("mean"), _variables(lp, "d", len(y))
    lp += z == mean
    for d_t, y_t in zip(d, y, strict=True):
        lp += d_t >= z - y_t
    return lpSum(p_t * d_t for p_t, d_t in zip(p, d, strict=True))


def formulate_region(region: Region, assets: Names, mean: Floats) -> Model:
    """The limits alone, with the cost of trading as the objective."""
    model = Model(assets, mean)
    lp, x = model._lp, model._shares
    lp += lpSum(x) == region.budget
    for x_j, lower, upper in zip(x, region.lower.tolist(), region.upper.tolist(), strict=True):
        x_j.lowBound, x_j.upBound = lower, upper
    for rule in region.of_kind(Linear):
        lp += model._dot(rule.coefficients) <= rule.limit

    for cap in region.sum_caps:  # (21)
        s, d = lp.add_variable(f"s{cap.largest}", 0), _variables(lp, f"over{cap.largest}_", len(x))
        lp += cap.largest * s + lpSum(d) <= cap.limit
        for d_j, x_j in zip(d, x, strict=True):
            lp += d_j >= x_j - s

    if region.counts_turnover:
        bought, sold = _variables(lp, "buy", len(x)), _variables(lp, "sell", len(x))
        for x_j, held, buy, sell in zip(x, region.held.tolist(), bought, sold, strict=True):
            lp += x_j == held + buy - sell
        turnover = lpSum(bought) + lpSum(sold) + region.sold
        model.reward(-region.trading_cost * turnover)
        if region.max_turnover < np.inf:
            lp += turnover <= region.max_turnover

    if region.needs_integers:
        z = model._holds = [lp.add_variable(f"holds{j}", 0, 1, "Integer") for j in range(1, len(x) + 1)]
        lp += lpSum(z) <= region.max_holdings
        for x_j, z_j in zip(x, z, strict=True):
            lp += x_j <= x_j.upBound * z_j
            lp += x_j >= region.min_position * z_j
    return model


def _variables(lp: LpProblem, name: str, size: int, lower: float | None = 0) -> Terms:
    return [lp.add_variable(f"{name}{number}", lower) for number in range(1, size + 1)]
