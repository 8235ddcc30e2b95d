"""Keeping a mix or a table of weights to its own assets while limits move it."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from backtester.arrays import Floats
from backtester.solver import Bounds, Region, is_empty

_RULE = "keeping to the given weights' own assets"
# The share invested is searched for in steps of this size, after a coarse scan for one that fits.
_STEP = 1e-6
_COARSE_STEPS = 16


def on_own_assets(region: Region, weights: Floats, held: Floats) -> Region:
    """The part of the region where no weight changes its sign, and no other asset is bought or shorted.

    What is `held` against the weights may stay, as a turnover limit may not let it go at once.
    """
    leaving = np.flatnonzero(weights == 0)
    rules = [_without_minimum(rule, leaving) if isinstance(rule, Bounds) else rule for rule in region.rules]
    region = replace(region, rules=tuple(rules))
    lower = np.where(weights < 0, -np.inf, np.minimum(held, 0.0))
    upper = np.where(weights > 0, np.inf, np.maximum(held, 0.0))
    by_range: dict[tuple[float, float], list[int]] = {}
    for asset, ends in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
        by_range.setdefault(ends, []).append(asset)
    return region.adding(*(Bounds(_RULE, np.array(assets), *ends) for ends, assets in by_range.items()))


def _without_minimum(rule: Bounds, leaving: np.ndarray) -> Bounds:
    """A lower bound above 0 must not keep an asset that the weights have dropped."""
    dropped = np.isin(rule.assets, leaving)
    lower = np.where(dropped, np.minimum(rule.lower, 0.0), rule.lower)
    upper = np.where(dropped, np.maximum(rule.upper, 0.0), rule.upper)
    return replace(rule, lower=lower, upper=upper)


def with_least_cash(region: Region) -> Region:
    """The region with its budget cut to the most that its rules allow. If none fits, it is left as it is."""

    def fits(budget: float) -> bool:
        return not is_empty(replace(region, budget=budget))

    too_much = min(region.budget, float(region.upper.sum()))
    if fits(too_much):
        return replace(region, budget=too_much)
    lower_budgets = np.linspace(too_much, 0.0, _COARSE_STEPS + 1)[1:].tolist()
    enough = next((budget for budget in lower_budgets if fits(budget)), None)
    if enough is None:
        return region
    # Whole steps, so that two caps of 0.4 give exactly 0.8.
    direction = 1 if too_much > 0 else -1
    steps = range(int(enough / _STEP), int(too_much / _STEP) + direction, direction)
    fitting = bisect_left(steps, True, key=lambda step: not fits(step * _STEP))
    return replace(region, budget=steps[fitting - 1] * _STEP if fitting else enough)
