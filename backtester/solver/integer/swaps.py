"""A good portfolio under integer limits, by local search. It proves nothing."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from backtester.arrays import Floats
from backtester.solver.continuous import solve_within
from backtester.solver.failures import NoPortfolio, OutOfTime, Stalled
from backtester.solver.limits.region import Region
from backtester.solver.problem import NEGLIGIBLE, Point, Problem

# In each round, so many changes are scored at unchanged weights, and the best few solved exactly.
_SCORED = 2500
_SOLVED = 60
# Among fewer sets of holdings than this, branch and bound is quicker than starting again.
_MANY_SETS = 10**7
_PATIENCE = 6


def rounded(region: Region, weights: Floats) -> Floats:
    """The side of each asset to hold: those that must be, then the largest, as many as there is room for."""
    sizes = np.abs(weights) + region.required * (1 + np.abs(weights).max())
    gross = region.max_long + region.max_short
    most = min(region.max_holdings, int(gross / max(region.min_position, 1e-9) + 1e-9))
    # The holdings that each cap, and the upper bounds, call for to invest one unit.
    needed = [cap.largest / cap.limit for cap in region.sum_caps if cap.limit]
    needed.append(1 / max(region.upper.max(), 1e-9))
    least = int(np.ceil(region.budget * max(needed) - 1e-9))
    large_enough = int((sizes > region.min_position / 2).sum())
    holdings = min(most, max(large_enough, least))
    chosen = np.argsort(-sizes, kind="stable")[:holdings]
    sides = np.zeros(region.size)
    sides[chosen] = np.where(weights[chosen] < 0, -1.0, 1.0)
    return sides


class Swaps:
    """Each set of holdings is solved once at most."""

    def __init__(self, problem: Problem, deadline: float) -> None:
        self._problem = problem
        self._region = problem.region
        self._deadline = deadline
        self._solved: dict[bytes, Point | None] = {}

    def best_on(self, sides: Floats) -> Point | None:
        """The best portfolio that holds just these assets, on these sides, if there is one."""
        key = np.flatnonzero(sides).tobytes()
        if self._region.min_position:  # only then do the sides matter
            key += (sides[sides != 0] > 0).tobytes()
        if key not in self._solved:
            point = self._within(self._region.holding(sides))
            self._solved[key] = point if point and self._problem.allows(point) else None
        return self._solved[key]

    def pruned(self, relaxed: Floats) -> Point | None:
        """Drops the smallest quarter of the holdings at a time, solving again each time."""
        weights = relaxed
        region = self._region
        while time.monotonic() < self._deadline:
            held = int(np.count_nonzero(weights))
            keep = held - max(1, held // 4)
            if keep <= np.count_nonzero(rounded(region, weights)):
                break
            kept = np.zeros(region.size)
            required_then_largest = np.argsort(-np.abs(weights) - 1e3 * region.required, kind="stable")
            kept[required_then_largest[:keep]] = 1.0
            point = self._within(region.continuous().holding(kept))
            if point is None:
                break
            weights = point.weights
        return self.best_on(rounded(region, weights)) or self.best_on(rounded(region, relaxed))

    def improved(self, best: Point, bound: float) -> Point:
        """Takes the first change that helps, until none does."""
        while not self._problem.proves(best.objective, bound):
            better = self._first_better(best)
            if better is None:
                break
            best = better
        return best

    def restarted(self, best: Point, bound: float) -> Point:
        """Starts afresh without a few of the best portfolio's assets, until that has long stopped helping."""
        region = self._region
        random = np.random.default_rng(0)
        failures = 0
        if math.comb(region.size, int(np.count_nonzero(best.weights))) < _MANY_SETS:
            return best
        # Branch and bound keeps a part of the time, to narrow the gap.
        until = self._deadline - 0.1 * (self._deadline - time.monotonic())
        while (
            failures < _PATIENCE
            and time.monotonic() < until
            and not self._problem.proves(best.objective, bound)
        ):
            held = np.flatnonzero((best.weights != 0) & ~region.required)
            kept = np.ones(region.size)
            kept[random.permutation(held)[:3]] = 0.0
            relaxed = self._within(region.continuous().holding(kept))
            point = self.pruned(relaxed.weights) if relaxed else None
            if point:
                point = self.improved(point, bound)
            if point and point.objective > best.objective + NEGLIGIBLE * self._problem.scale:
                best = point
                failures = 0
            else:
                failures += 1
        return best

    def _first_better(self, best: Point) -> Point | None:
        to_beat = best.objective + NEGLIGIBLE * self._problem.scale
        for sides in self._changes(best):
            if time.monotonic() > self._deadline:
                return None
            point = self.best_on(sides)
            if point and point.objective > to_beat:
                return point
        return None

    def _within(self, region: Region) -> Point | None:
        with suppress(NoPortfolio, Stalled, OutOfTime):
            return solve_within(self._problem, region, self._deadline).point
        return None

    def _changes(self, best: Point) -> Iterator[Floats]:
        """Holdings with one asset added, dropped or swapped, the most promising first."""
        region = self._region
        weights = best.weights
        returns = self._problem.scenarios.returns
        held = np.flatnonzero((weights != 0) & ~region.required)
        entrants = self._entrants(best)[: max(5, _SCORED // max(len(held), 1))]
        if np.count_nonzero(weights) < region.max_holdings:
            for asset, side in entrants[:10]:
                yield _with(weights, {asset: side})
        if region.min_position:
            smallest_first = held[np.argsort(np.abs(weights[held]))]
            for asset in smallest_first[:5]:
                yield _with(weights, {asset: 0.0})
        scored = []
        for leaving in held.tolist():
            size = weights[leaving]
            rest = best.outcomes - size * returns[:, leaving]
            for asset, side in entrants:
                if side * size > 0 and time.monotonic() < self._deadline:
                    swapped = _with(weights, {leaving: 0.0, asset: size})
                    point = self._problem.at(swapped, rest + size * returns[:, asset])
                    scored.append((-point.objective, leaving, asset))
        ranked = [(leaving, asset) for _, leaving, asset in sorted(scored)]

        def swaps() -> Iterator[Floats]:
            return (_with(weights, {leaving: 0.0, asset: weights[leaving]}) for leaving, asset in ranked)

        yield from islice(swaps(), _SOLVED)
        # The scores ignore the limits, so the best swaps that keep within them get a turn too.
        loose = region.continuous()
        yield from islice(filter(loose.allows, swaps()), _SOLVED // 2)

    def _entrants(self, best: Point) -> list[tuple[int, float]]:
        """The assets that are not held, each with a side, by what a little of them would add."""
        region = self._region
        weights = best.weights
        returns = self._problem.scenarios.returns
        size = 0.5 * np.abs(weights[weights != 0]).mean() if weights.any() else region.max_short / 2
        outside = weights == 0
        scored = []
        for side, possible in ((1.0, region.upper > 0), (-1.0, region.lower < 0)):
            kept = 1 - side * size / region.budget if region.budget > size else 1.0
            for asset in np.flatnonzero(outside & possible).tolist():
                if time.monotonic() < self._deadline:
                    mixed = _with(kept * weights, {asset: side * size})
                    point = self._problem.at(mixed, kept * best.outcomes + side * size * returns[:, asset])
                    scored.append((-point.objective, asset, side))
        return [(asset, side) for _, asset, side in sorted(scored)]


def _with(weights: Floats, changes: dict[int, float]) -> Floats:
    changed = weights.copy()
    for asset, weight in changes.items():
        changed[asset] = weight
    return changed
