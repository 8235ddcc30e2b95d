"""Naming the limits that cannot be met together."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.errors import InfeasibleError, count, listing
from backtester.solver.limits.program import Program
from backtester.solver.limits.region import SLACK, Region
from backtester.solver.limits.rules import Cap, Rule
from backtester.solver.problem import NoPortfolio
from backtester.solver.textbook.pulp_runner import run_model


def any_integer_portfolio(region: Region, favour: Floats) -> Floats:
    from backtester.solver.textbook.primal import formulate_region  # PuLP is slow to import

    model = formulate_region(region, range(region.size), favour)
    model.reward(model.mean)
    return run_model(model, 1.0, np.inf).weights


def is_empty(region: Region) -> bool:
    # No portfolio has smaller k largest shares than equal weights do, which HiGHS is slow to prove.
    if any(_most_invested(cap, region.max_holdings) < region.budget - SLACK for cap in region.of_kind(Cap)):
        return True
    try:
        Program(region).maximise(np.zeros(region.size))
        if region.needs_integers:
            any_integer_portfolio(replace(region, trading_cost=0.0), np.zeros(region.size))
    except NoPortfolio:
        return True
    return False


def explain(region: Region, empty: Callable[[Region], bool] = is_empty, beside: str = "") -> InfeasibleError:
    """An error that names a set of rules which conflict, and none of which can be spared."""
    rules = _essential(region, [], list(region.rules), empty)
    assets = count(region.size, "asset")
    if len(rules) == 1 and isinstance(rules[0], Cap) and not beside:
        cap = rules[0]
        return InfeasibleError(
            f"With {assets}, "
            f"{cap.name} allows only {100 * _most_invested(cap, region.size):.4g}% to be invested. "
            f"Raise it to {np.ceil(1e4 * region.budget * min(1, cap.largest / region.size) - 1e-6) / 1e4:g} "
            "or more, or add assets."
        )
    names = [rule.name for rule in rules] + ([beside] if beside else [])
    if len(names) == 1:
        return InfeasibleError(f"No portfolio of the {assets} meets {names[0]}. Loosen it.")
    return InfeasibleError(f"These limits conflict over {assets}: {listing(names, 8)}. Loosen one of them.")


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
