"""Variance models by prices: on a factor model of many assets, or on any covariance under impact."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from backtester.arrays import Bools, Floats
from backtester.solver.conic.prices import (
    Priced,
    Separable,
    maximise_separable,
    specific_risks,
    typical_curvature,
)
from backtester.solver.covariance import Covariance
from backtester.solver.failures import OutOfTime, Stalled
from backtester.solver.limits.inequalities import Inequalities
from backtester.solver.limits.rules import RiskLimit
from backtester.solver.problem import NEGLIGIBLE, Answer, Problem
from backtester.solver.programs.highs import solve_simplex

# The price of a ceiling on risk is looked for within so many powers of ten of a first guess.
_DECADES = 8
# An asset without specific risk or impact, such as cash, is tied to its last weight by this share of the
# typical curvature.
_TIE = 1e-4
_MOST_RETIES = 30


def suits_prices(problem: Problem) -> bool:
    """The assets separate if most have specific risk or impact, but not under caps on sums or on CVaR."""
    region = problem.region
    # The other method is so much slower under impact that it pays to hope that those caps do not bind.
    if region.has_impact and (region.impacts == 0).sum() <= region.size // 10:
        return True
    if region.sum_caps or problem.max_cvar is not None:
        return False
    # Several such assets could share the least variance, and prices would not choose the highest mean.
    most_without = region.size // 10 if problem.mean_weight else 1
    risks = [problem.scenarios.risk, *(rule.scenarios.risk for rule in region.risk_limits)]
    return all(risk is not None and (risk.specific == 0).sum() <= most_without for risk in risks)


def solve_by_prices(problem: Problem, deadline: float) -> Answer | None:
    """The proven optimum, or None. One ceiling on risk may bind."""
    rules: list[RiskLimit | None] = [*problem.region.risk_limits]
    if problem.quadratic.weight or problem.region.has_impact:
        rules.insert(0, None)
    elif not rules:
        return _highest_mean(problem, deadline)
    for rule in rules:
        with suppress(Stalled, np.linalg.LinAlgError):
            found = _under_ceiling(problem, rule, deadline) if rule else _Penalised(problem, deadline).solve()
            answer = problem.judge(problem.at(problem.region.tidy(found.weights, dust=1e-13)), found.bound)
            if answer.status == "optimal":
                return answer
    return None


def _highest_mean(problem: Problem, deadline: float) -> Answer | None:
    """Without any aversion to risk the problem is linear."""
    region = problem.region
    gains = problem.mean_weight * problem.scenarios.mean
    limits = Inequalities(region)
    program = limits.rescaled(1.0)  # a copy
    program.costs[limits.shares] -= gains
    program.costs /= problem.scale
    with suppress(Stalled, OutOfTime):
        vertex = solve_simplex(program, deadline)
        bound, _ = limits.dual_bound(gains, -problem.scale * vertex.duals, np.zeros(region.size, dtype=bool))
        answer = problem.judge(problem.at(region.tidy(vertex.values[: region.size])), bound)
        if answer.status == "optimal":
            return answer
    return None


def _risk_of(problem: Problem) -> Covariance:
    """Without a model of the risk, each row is a factor."""
    scenarios = problem.scenarios
    measure = problem.quadratic
    if scenarios.risk:
        return scenarios.risk
    kept = np.sqrt(measure.kept)
    risk = Covariance.of(kept * scenarios.deviations, np.full(problem.region.size, measure.ridge))
    if measure.index is not None:
        risk = replace(risk, target=kept * scenarios.centred(measure.index))
    return risk.compact()


class _Penalised:
    """The problem with a price on one ceiling's variance in place of the ceilings."""

    def __init__(self, problem: Problem, deadline: float, rule: RiskLimit | None = None) -> None:
        self._problem = problem
        self._deadline = deadline
        self._rule = rule
        self._prices: Floats | None = None
        self._weights = np.zeros(problem.region.size)
        self._risk = _risk_of(problem)
        self._limited_risk = rule.risk.compact() if rule else None

    def solve(self, price: float = 0.0) -> Priced:
        """Starts from the last prices. Whatever the price, the bound holds under the ceiling."""
        problem = self._problem
        terms: list[tuple[float, Covariance]] = []
        constant = 0.0
        if problem.quadratic.weight:
            terms.append((problem.quadratic.weight, self._risk))
        if self._rule and self._limited_risk:
            terms.append((price, self._limited_risk))
            constant = price * self._rule.limit**2
        is_flat = (specific_risks(terms, problem.region.size) == 0) & (problem.region.impacts == 0)
        found = self._maximise_tied(terms, is_flat) if is_flat.any() else self._maximise(terms)
        return found._replace(bound=found.bound + constant)

    def _maximise(self, terms: list[tuple[float, Covariance]]) -> Priced:
        problem = self._problem
        objective = Separable(gains=problem.mean_weight * problem.scenarios.mean, risks=terms)
        found = maximise_separable(objective, problem.region, self._deadline, self._prices)
        self._prices = found.prices
        self._weights = found.weights
        return found

    def _maximise_tied(self, terms: list[tuple[float, Covariance]], is_flat: Bools) -> Priced:
        """The proximal method: the ties move with the weights until they no longer pull."""
        region = self._problem.region
        strengths = np.where(is_flat, _TIE * typical_curvature(terms, region), 0.0)
        ties = Covariance.of(np.zeros((0, region.size)), strengths)
        for _ in range(_MOST_RETIES):
            before = self._weights
            found = self._maximise([*terms, (1.0, ties.against(before))])
            # The most that any weights within the bounds could gain if the ties were cut.
            moves = np.abs(found.weights - before)
            withheld = float(strengths @ (moves * (moves + 2 * (region.upper - region.lower))))
            if withheld <= 1e-3 * NEGLIGIBLE * self._problem.scale:
                break
        return found._replace(bound=found.bound + withheld)


def _under_ceiling(problem: Problem, rule: RiskLimit, deadline: float) -> Priced:
    """Risk falls as its price rises, so some price just meets a ceiling that binds."""
    from scipy.optimize import brentq  # slow to import

    penalised = _Penalised(problem, deadline, rule)
    tried: dict[float, tuple[Priced, float]] = {}

    def excess(power: float) -> float:
        if power not in tried:
            found = penalised.solve(10**power)
            beyond = rule.deviation(found.weights) / rule.limit - 1
            tried[power] = (found, beyond if abs(beyond) > 1e-11 else 0.0)
        return tried[power][1]

    # At this price the ceiling's variance is worth as much as a typical objective.
    power = float(np.log10(problem.scale / rule.limit**2))
    step = 1.0 if excess(power) > 0 else -1.0
    for _ in range(_DECADES):
        if excess(power) * excess(power + step) <= 0:
            root = brentq(excess, power, power + step, xtol=1e-13, disp=False)
            excess(root)
            found, _ = tried[root]
            return found
        power += step
    raise Stalled("no price meets the ceiling")
