"""The papers' primal LPs, written in PuLP as they are printed.

Bare equation numbers are those of Mansini, Ogryczak and Speranza (2007).
"""

from itertools import permutations

import numpy as np
from pulp import LpAffineExpression, lpSum

from backtester.arrays import Floats, Names
from backtester.errors import InputError
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Linear
from backtester.solver.measures.curve import Curve
from backtester.solver.measures.safeties import Drawdown, Shortfall, Spectral
from backtester.solver.problem import Problem
from backtester.solver.textbook.formulation import Expression, Formulation
from backtester.solver.textbook.impact import ImpactTangents
from backtester.solver.textbook.size import MOST_COEFFICIENTS, coefficients

Terms = list[Expression]


def formulate(problem: Problem, assets: Names, deadline: float = np.inf) -> Formulation:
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
    model = formulate_region(problem.region, assets, problem.scenarios.mean, deadline)
    p = problem.scenarios.probabilities.tolist()
    y = model.variables("y", len(p), lower=None)
    for y_t, r_t in zip(y, problem.scenarios.returns, strict=True):
        model.add(model.dot(r_t) == y_t)

    measure = problem.measure
    mean = model.mean
    if isinstance(measure, Spectral):
        parts = [measure.mean_weight * mean]
        for number, (beta, weight) in enumerate(measure.tails, 1):  # (12)
            parts.append(weight * _cvar(model, str(number), y, p, beta))
        if measure.curve and measure.curve.is_gini:
            parts.append(float(measure.curve.heights[0]) / 2 * (mean - _mean_difference(model, y, p)))
        elif measure.curve:
            parts.append(_full_grid(model, y, p, measure.curve))
    elif isinstance(measure, Drawdown):
        parts = [_cvar(model, "", [-u_t for u_t in _drawdowns(model, y)], p, measure.share)]
    else:
        assert isinstance(measure, Shortfall)
        parts = [mean - _shortfall(model, y, p, mean if measure.target is None else measure.target)]
    model.safety = model.lp.add_variable("safety")
    model.add(model.safety == lpSum(parts))
    model.reward(model.safety + problem.mean_weight * mean)
    if problem.region.has_impact:
        model.impact = ImpactTangents(model.lp, model.shares, problem.region, problem.scale)
    return model


def _cvar(model: Formulation, label: str, y: Terms, p: list[float], beta: float) -> Expression:
    """(6), or for the worst outcome (7)."""
    eta = model.lp.add_variable(f"eta{label}" if beta else "worst")
    if not beta:
        for y_t in y:
            model.add(eta <= y_t)
        return eta
    d = model.variables(f"d{label}_", len(y))
    for d_t, y_t in zip(d, y, strict=True):
        model.add(d_t >= eta - y_t)
    return eta - lpSum(p_t / beta * d_t for p_t, d_t in zip(p, d, strict=True))


def _mean_difference(model: Formulation, y: Terms, p: list[float]) -> Expression:
    """Gini's, as in (9)."""
    terms = []
    for t, s in permutations(range(len(y)), 2):
        d = model.lp.add_variable(f"d{t + 1}to{s + 1}", 0)
        model.add(d >= y[t] - y[s])
        terms.append((d, p[t] * p[s]))
    return LpAffineExpression(terms)


def _full_grid(model: Formulation, y: Terms, p: list[float], curve: Curve) -> Expression:
    """With equally likely scenarios, any spectrum is a weighted CVaR at the levels k/T (§3.3)."""
    ranks = np.arange(len(y) + 1)
    weights = -np.diff(np.append(np.diff(curve.area(ranks / len(y))), 0.0)) * ranks[1:]
    return lpSum(
        w * _cvar(model, f"rank{k}", y, p, k / len(y)) for k, w in enumerate(weights.tolist(), 1) if w > 0
    )


def _shortfall(model: Formulation, y: Terms, p: list[float], target: Expression) -> Expression:
    """Below the mean, this is Ogryczak and Śliwiński's (15)."""
    z = model.lp.add_variable("target")
    d = model.variables("d", len(y))
    model.add(z == target)
    for d_t, y_t in zip(d, y, strict=True):
        model.add(d_t >= z - y_t)
    return lpSum(p_t * d_t for p_t, d_t in zip(p, d, strict=True))


def _drawdowns(model: Formulation, y: Terms) -> Terms:
    """Each is the one before less the return, and at least 0."""
    u = model.variables("drawdown", len(y))
    for u_t, before, y_t in zip(u, [0, *u], y, strict=False):
        model.add(u_t >= before - y_t)
    return u


def formulate_region(region: Region, assets: Names, mean: Floats, deadline: float = np.inf) -> Formulation:
    """The linear limits alone, with the cost of trading as the objective, but for its impact."""
    model = Formulation(assets, mean, deadline)
    x = model.shares
    model.add(lpSum(x) == region.budget)
    for x_j, lower, upper in zip(x, region.lower.tolist(), region.upper.tolist(), strict=True):
        x_j.lowBound, x_j.upBound = lower, upper
    for rule in region.of_kind(Linear):
        model.add(model.dot(rule.coefficients) <= rule.limit)

    if region.limits_shorts:
        short = model.variables("short", len(x))
        model.add(lpSum(short) <= region.max_short)
        for short_j, x_j in zip(short, x, strict=True):
            model.add(short_j >= -x_j)

    for cap in region.sum_caps:  # (21)
        s = model.lp.add_variable(f"s{cap.largest}", 0)
        d = model.variables(f"over{cap.largest}_", len(x))
        model.add(cap.largest * s + lpSum(d) <= cap.limit)
        for d_j, x_j in zip(d, x, strict=True):
            model.add(d_j >= x_j - s)
            if x_j.lowBound < 0:
                model.add(d_j >= -x_j - s)

    if region.counts_turnover:
        _count_turnover(model, region)
    if region.needs_integers:
        _count_holdings(model, region)
    return model


def _count_turnover(model: Formulation, region: Region) -> None:
    bought = model.variables("buy", region.size)
    sold = model.variables("sell", region.size)
    for x_j, held, buy, sell in zip(model.shares, region.held.tolist(), bought, sold, strict=True):
        model.add(x_j == held + buy - sell)
    costs = zip(region.rates.tolist(), bought, sold, strict=True)
    model.reward(-lpSum(rate * (buy + sell) for rate, buy, sell in costs) - region.sunk)
    if region.max_turnover < np.inf:
        model.add(lpSum(bought) + lpSum(sold) + region.sold <= region.max_turnover)


def _count_holdings(model: Formulation, region: Region) -> None:
    least = region.min_position
    longs = model.binaries("long", region.size)
    shorts = model.binaries("shorted", region.size) if region.max_short else []
    model.add(lpSum(longs + shorts) <= region.max_holdings)
    for x_j, long, short in zip(model.shares, longs, shorts or [0] * region.size, strict=True):
        model.add(x_j <= x_j.upBound * long - least * short)
        model.add(x_j >= x_j.lowBound * short + least * long)
        if shorts:
            model.add(long + short <= 1)
