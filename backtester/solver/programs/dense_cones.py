"""Mehrotra's interior-point method for cones over dense matrices.

A ceiling on risk that goes by the returns fills the matrix, where Clarabel's sparse factors are many times
slower than LAPACK's. This method has no test for an empty program: it gives up, and Clarabel then tries.
"""

import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from backtester.arrays import Floats
from backtester.solver.programs.cones import Orthant, SecondOrder
from backtester.solver.programs.conic_form import ConicForm
from backtester.solver.programs.dense_system import DenseRows, NewtonSystem
from backtester.solver.programs.program import Optimum

_MOST_STEPS = 80
_ACCURACY = 1e-12
# Where rounding stops the steps short of that, this will do.
_NEARLY = 1e-9
# Steps without a better point, after which there will be none. The gap can grow at first.
_PATIENCE = 15
_FIRST_DEPTH = 0.1


class _Point(NamedTuple):
    """Or a step. `multipliers` are the equations' prices."""

    values: Floats
    multipliers: Floats
    slacks: Floats
    prices: Floats

    def moved(self, step: "_Point", length: float) -> "_Point":
        return _Point(*(own + length * change for own, change in zip(self, step, strict=True)))


class _Misses(NamedTuple):
    """Of the conditions for an optimum, and the largest of them or of the gap, relative to its terms."""

    costs: Floats
    equations: Floats
    limits: Floats
    error: float


def solve_dense(form: ConicForm, deadline: float) -> Optimum | None:
    rows = DenseRows(form)
    best = None
    least_error = np.inf
    idle = 0
    with suppress(np.linalg.LinAlgError, FloatingPointError), np.errstate(all="raise", under="ignore"):
        point = _start(rows)
        for _ in range(_MOST_STEPS):
            misses = _misses(rows, point)
            idle += 1
            if misses.error < least_error:
                best = point
                least_error = misses.error
                idle = 0
            patience = 2 if least_error <= _NEARLY else _PATIENCE
            if least_error <= _ACCURACY or idle >= patience or time.monotonic() > deadline:
                break
            point = _next(rows, point, misses)
    if best is None or least_error > _NEARLY:
        return None
    return form.optimum(best.values, np.append(best.multipliers, rows.in_given_order(best.prices)))


def _start(rows: DenseRows) -> _Point:
    """The least costs plus squared slacks, with the slacks and prices then moved well inside their cones."""
    system = NewtonSystem(rows, rows.centre, rows.centre)
    values, multipliers, prices, _ = system.solve(rows.costs, -rows.targets, -rows.limits)

    def inside(vector: Floats) -> Floats:
        linear, *conic = rows.split(vector)
        depth = min([Orthant.depth(linear), *map(SecondOrder.depth, conic)])
        return vector + max(0.0, _FIRST_DEPTH - depth) * rows.centre

    return _Point(values=values, multipliers=multipliers, slacks=inside(-prices), prices=inside(prices))


def _misses(rows: DenseRows, point: _Point) -> _Misses:
    curved = rows.curved(point.values)
    charges = rows.charges(point.multipliers, point.prices)
    costs = rows.costs + curved + charges
    equations = rows.equations @ point.values - rows.targets
    limits = rows.sums(point.values) + point.slacks - rows.limits
    objective = float((rows.costs + curved / 2) @ point.values)
    error = max(
        _largest(costs) / max(1.0, _largest(rows.costs), _largest(charges)),
        max(_largest(equations), _largest(limits)) / max(1.0, _largest(point.values)),
        float(point.slacks @ point.prices) / max(1.0, abs(objective)),
    )
    return _Misses(costs=costs, equations=equations, limits=limits, error=error)


def _next(rows: DenseRows, point: _Point, misses: _Misses) -> _Point:
    """A step straight for the optimum tells how far to aim inside the cones, and how the path bends."""
    system = NewtonSystem(rows, point.slacks, point.prices)
    cones = system.cones

    def step_for(aim: Floats, *, refined: bool) -> tuple[_Point, float]:
        """The step whose scaled slacks and prices add up to `aim`, and how far it can go."""
        values, multipliers, prices, sums = system.solve(
            misses.costs, misses.equations, misses.limits + cones.scaled(aim), refined=refined
        )
        step = _Point(values=values, multipliers=multipliers, slacks=-misses.limits - sums, prices=prices)
        overshoot = max(cones.overshoot(cones.unscaled(step.slacks)), cones.overshoot(cones.scaled(prices)))
        return step, 1 / max(overshoot, 1e-3)

    straight, reach = step_for(-cones.point, refined=False)
    centring = (1 - min(reach, 1.0)) ** 3 * float(point.slacks @ point.prices) / rows.centre.sum()
    bend = cones.product(cones.unscaled(straight.slacks), cones.scaled(straight.prices))
    aim = cones.over_point(centring * rows.centre - bend) - cones.point
    step, reach = step_for(aim, refined=misses.error < 1e-4)
    return point.moved(step, min(1.0, 0.99 * reach))


def _largest(vector: Floats) -> float:
    return float(np.abs(vector).max(initial=0.0))
