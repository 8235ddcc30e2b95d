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

_OUT = 2.0


def branch_and_bound(
    problem: Problem, best: Point | None, bound: float, deadline: float, most_nodes: float
) -> tuple[Point | None, float]:
    """The best portfolio found, and a bound on all. That is −∞ if there is none.

    A node says of each asset whether it is held long (1), short (−1), not at all, or is undecided (0).
    The one with the highest bound goes first.
    """
    region, order = problem.region, count()
    waiting = [(-bound, next(order), np.sign(region.lower + region.upper) * region.required)]
    unresolved, nodes = -np.inf, 0
    while waiting and nodes < most_nodes and time.monotonic() < deadline:
        highest = -waiting[0][0]
        if best and (highest <= best.objective or problem.proves(best.objective, highest)):
            break
        nodes, (_, _, node) = nodes + 1, heapq.heappop(waiting)
        try:
            found = solve_within(problem, _relaxation(region, node), deadline)
        except NoPortfolio:
            continue
        except (Stalled, OutOfTime):
            unresolved = max(unresolved, highest)
            continue
        highest, children = min(highest, found.bound), _children(region, node, found.point.weights)
        if problem.allows(found.point):
            best, children = found.point if not best or found.point.objective > best.objective else best, []
        unresolved = unresolved if children else max(unresolved, highest)
        for child in children:
            heapq.heappush(waiting, (-highest, next(order), child))
    return best, max(unresolved, best.objective if best else -np.inf, -waiting[0][0] if waiting else -np.inf)


def _relaxation(region: Region, node: Floats) -> Region:
    held = node * (node != _OUT)
    out = Bounds("max_holdings", np.flatnonzero(node == _OUT), 0.0, 0.0)
    return region.holding(held, only=int(np.count_nonzero(held)) >= region.max_holdings).adding(out)


def _children(region: Region, node: Floats, weights: Floats) -> list[Floats]:
    sizes = np.abs(weights) * (node == 0)
    if np.count_nonzero(weights) <= region.max_holdings:
        sizes *= sizes < region.min_position - SLACK
    if not sizes.any():
        return []
    asset = int(sizes.argmax())
    sides = [1.0, -1.0] if region.min_position and region.lower[asset] < 0 else [1.0]
    return [np.where(np.arange(len(node)) == asset, choice, node) for choice in [*sides, _OUT]]
