"""Naming the limits that cannot be met together."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.errors import InfeasibleError, count, listing
from backtester.solver.conic.variance import least_risk
from backtester.solver.continuous import solve_continuous, some_continuous_portfolio
from backtester.solver.failures import NoPortfolio, OutOfTime, Stalled
from backtester.solver.integer.search import solve_integer, some_integer_portfolio
from backtester.solver.limits.region import SLACK, Region
from backtester.solver.limits.rules import Cap, Rule


def is_empty(region: Region) -> bool:
    """Under both integer limits and a ceiling on risk: whether a search by swaps finds nothing."""
    # No portfolio has smaller k largest shares than equal weights do, which HiGHS is slow to prove.
    if any(_most_invested(cap, region.max_holdings) < region.budget - SLACK for cap in region.of_kind(Cap)):
        return True
    # Most limits allow equal weights, and with thousands of assets HiGHS is slow to find that.
    if region.allows(np.full(region.size, region.budget / region.size)):
        return False
    try:
        some_continuous_portfolio(region.continuous())
        if region.needs_integers and region.risk_limits:
            return not region.allows(_closest(region))
        if region.needs_integers:
            some_integer_portfolio(region, np.zeros(region.size))
    except NoPortfolio:
        return True
    except (Stalled, OutOfTime):
        pass  # nothing is known, and only a proof may refuse a run
    return False


def explain(
    region: Region, empty: Callable[[Region], bool] = is_empty, otherwise: str = "the limits"
) -> InfeasibleError:
    """An error that names a set of rules which conflict, and none of which can be spared.

    If no rule is to blame, it names `otherwise`.
    """
    rules = _essential(region, [], list(region.rules), empty)
    assets = count(region.size, "asset")
    if len(rules) == 1 and isinstance(rules[0], Cap):
        cap = rules[0]
        invested = _most_invested(cap, region.size)
        needed = np.ceil(1e4 * region.budget * min(1, cap.largest / region.size) - 1e-6) / 1e4
        return InfeasibleError(
            f"With {assets}, {cap.name} allows only {100 * invested:.4g}% to be invested. "
            f"Raise it to {needed:g} or more, or add assets."
        )
    core = replace(region, rules=tuple(rules))
    names = [rule.name for rule in rules]
    if region.max_short and not empty(replace(core, max_short=100 * region.max_short)):
        names.append(f"max_short {region.max_short:g}")
    if not names:
        names.append(otherwise)
    least = _least_error(core)
    if len(names) == 1:
        return InfeasibleError(f"No portfolio of the {assets} meets {names[0]}.{least} Loosen it.")
    return InfeasibleError(
        f"These limits conflict over {assets}: {listing(names, 8)}.{least} Loosen one of them."
    )


def _closest(region: Region) -> Floats:
    problem = least_risk(region)
    if region.needs_integers:
        return solve_integer(problem, np.inf, effort="swaps").point.weights
    return solve_continuous(problem).point.weights


def _least_error(region: Region) -> str:
    if region.risk_limits:
        rule = region.risk_limits[-1]
        with suppress(NoPortfolio, Stalled, OutOfTime):
            least = rule.deviation(_closest(region))
            if least > rule.limit:  # else a plugin's constraints are in the way
                return f" The least {rule.figure} found is {least * rule.per_year:.4g}."
    return ""


def _essential(
    region: Region, kept: list[Rule], rules: list[Rule], empty: Callable[[Region], bool]
) -> list[Rule]:
    """Those of `rules` that the conflict needs beside `kept`. Halving keeps it quick with hundreds."""
    if empty(replace(region, rules=tuple(kept))):
        return []
    if len(rules) <= 1:
        return rules
    first, second = rules[: len(rules) // 2], rules[len(rules) // 2 :]
    second = _essential(region, kept + first, second, empty)
    return _essential(region, kept + second, first, empty) + second


def _most_invested(cap: Cap, assets: int) -> float:
    return cap.limit * max(1.0, assets / cap.largest)
