"""Branch and bound on the continuous methods, for the models that HiGHS cannot take with integers."""

import heapq
import time
from itertools import count

import numpy as np

from backtester.arrays import Floats
from backtester.solver.continuous import solve_within
from backtester.solver.failures import NoPortfolio, OutOfTime, Stalled
from backtester.solver.limits.region import SLACK, Region
from backtester.solver.limits.rules import Bounds
from backtester.solver.problem import Point, Problem

# A node says of each asset whether it is held long or short, is not held, or is undecided.
_LONG = 1.0
_SHORT = -1.0
_OUT = 2.0
_UNDECIDED = 0.0


def branch_and_bound(
    problem: Problem, best: Point | None, bound: float, deadline: float, most_nodes: float
) -> tuple[Point | None, float]:
    """The best portfolio found, and a bound on all. That is −∞ if there is none.

    The node with the highest bound goes first.
    """
    region = problem.region
    order = count()
    root = np.sign(region.lower + region.upper) * region.required
    waiting = [(-bound, next(order), root)]
    # The highest bound of the nodes that were left without children.
    unresolved = -np.inf
    nodes = 0
    while waiting and nodes < most_nodes and time.monotonic() < deadline:
        highest = -waiting[0][0]
        if best and (highest <= best.objective or problem.proves(best.objective, highest)):
            break
        nodes += 1
        _, _, node = heapq.heappop(waiting)
        try:
            found = solve_within(problem, _relaxation(region, node), deadline)
        except NoPortfolio:
            continue
        except (Stalled, OutOfTime):
            unresolved = max(unresolved, highest)
            continue
        highest = min(highest, found.bound)
        if problem.allows(found.point):
            children = []
            if best is None or found.point.objective > best.objective:
                best = found.point
        else:
            children = _children(region, node, found.point.weights)
        if not children:
            unresolved = max(unresolved, highest)
        for child in children:
            heapq.heappush(waiting, (-highest, next(order), child))
    bounds = [unresolved]
    if best:
        bounds.append(best.objective)
    if waiting:
        bounds.append(-waiting[0][0])
    return best, max(bounds)


def _relaxation(region: Region, node: Floats) -> Region:
    held = node * (node != _OUT)
    out = Bounds("max_holdings", np.flatnonzero(node == _OUT), 0.0, 0.0)
    is_full = int(np.count_nonzero(held)) >= region.max_holdings
    return region.holding(held, only=is_full).adding(out)


def _children(region: Region, node: Floats, weights: Floats) -> list[Floats]:
    """Branches on the largest undecided weight that may be breaking an integer limit."""
    sizes = np.abs(weights) * (node == _UNDECIDED)
    if np.count_nonzero(weights) <= region.max_holdings:
        sizes *= sizes < region.min_position - SLACK
    if not sizes.any():
        return []
    asset = int(sizes.argmax())
    sides = [_LONG, _SHORT] if region.min_position and region.lower[asset] < 0 else [_LONG]
    return [np.where(np.arange(len(node)) == asset, choice, node) for choice in [*sides, _OUT]]
