"""A guess by Douglas-Rachford splitting. It needs no matrix of the assets, and finds which scenarios tie.

The trades and the outcomes each take a step on their own, for which there is a formula. A projection then
makes the outcomes those of the trades again. A few steps over all assets tell which are worth more steps.
It is all in single precision, and knows nothing of caps on sums.
"""

import time
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backtester.arrays import Floats, Ints
from backtester.solver.linear.ceilings import Ball
from backtester.solver.linear.moves import Guess, Ties
from backtester.solver.linear.proximal import proximal_of
from backtester.solver.linear.segments import Segments
from backtester.solver.problem import Problem
from backtester.solver.ranking import smallest

# The steps over all segments, and then those of each stage, for which the segments are chosen afresh.
_SCREENING_STEPS = 30
_STAGES = (60, 120, 150, 200, 300, 400)
# The stages stop once a step is this small beside the point that it starts from.
_SETTLED = 2e-3
# These three were tuned on simulated and real returns. They bear on the speed alone.
_RELAXATION = 1.7
_OUTCOME_WEIGHT = 0.64
_LIMIT_WEIGHT = 10.0
# The step of a less likely scenario would overflow in single precision.
_LEAST_CHANCE = 1e-30


class Splitting:
    """The columns are the segments' amounts, and then the measure's helpers.

    The levels are the outcomes, the limits' sums, and then the misses of each ceiling on risk:
    columns · matrix + offsets. Each has a price.
    """

    def __init__(self, problem: Problem) -> None:
        region = problem.region
        scenarios = problem.scenarios
        rows = len(scenarios)
        measure = proximal_of(problem.measure, scenarios)
        segments = Segments.of(region)
        limits, self._room = segments.limits(region)
        self._problem = problem
        self._rows = rows
        self._measure = measure
        self._segments = segments
        self._balls = [Ball(rule, rows) for rule in region.risk_limits]

        returns = segments.effects_on(measure.returns)
        base = segments.base.astype(np.float32)
        blocks: list[NDArray[Any]] = [returns, limits.T]
        offsets = [measure.returns @ base + measure.offset, np.zeros(len(limits))]
        for ball in self._balls:
            blocks.append(segments.effects_on(ball.matrix))
            offsets.append(ball.matrix @ base + ball.offset)
        self._matrix = np.hstack(blocks, dtype=np.float32)
        self._offsets: Floats = np.concatenate(offsets)
        self._parts = [slice(start, end) for start, end in pairwise(np.cumsum([0, *map(len, offsets)]))]
        other_levels = len(self._offsets) - rows
        self._helper_matrix = np.pad(measure.helpers.astype(np.float32), ((0, 0), (0, other_levels)))
        of_mean = (problem.mean_weight + measure.mean_weight) * scenarios.mean[segments.assets]
        self._gains = (segments.signs * of_mean - region.rates[segments.assets]) / scenarios.scale
        self._impacts = region.impacts[segments.assets] / scenarios.scale

        # Each column and level steps in inverse proportion to its weight in the matrix.
        self._column_steps = 1 / np.maximum(np.einsum("ij,ij->i", returns, returns), 0.1 * rows, dtype=float)
        of_outcomes = 1 / (_OUTCOME_WEIGHT * rows * scenarios.probabilities.clip(_LEAST_CHANCE))
        of_limits = np.maximum(limits**2 @ self._column_steps, 1e-12) / _LIMIT_WEIGHT
        of_ceilings = np.ones(other_levels - len(limits))
        self._level_steps = np.concatenate([of_outcomes, of_limits, of_ceilings])
        # Steps balance the lengths of the amounts and the prices. At first, a hundred holdings are assumed.
        self._least_length = np.sqrt(region.max_long + region.max_short) / 100
        self._length = 10 * self._least_length

        self._amounts = np.zeros(len(segments.assets))
        self._helpers = np.zeros(len(measure.helpers))
        self._levels = self._offsets
        self._prices = np.zeros(len(self._offsets))

    def guess(self, deadline: float) -> Guess:
        region = self._problem.region
        scenarios = self._problem.scenarios
        self._run(np.arange(len(self._amounts)), _SCREENING_STEPS)
        for steps in _STAGES:
            if time.monotonic() > deadline:
                break
            if self._run(self._most_promising(times=1.5, spare=100), steps) < _SETTLED:
                break
        outcomes = self._levels[: self._rows] * scenarios.scale
        heaviness = self._prices[: self._rows] / scenarios.probabilities
        return Guess(
            weights=region.tidy(self._segments.weights(self._amounts)),
            likely=self.promising_assets(times=1.15, spare=10),
            ties=Ties(outcomes=outcomes, order=np.lexsort([-heaviness, outcomes])),
        )

    def promising_assets(self, times: float, spare: int) -> Ints:
        return self._segments.assets[self._most_promising(times, spare)]

    def _run(self, chosen: Ints, steps: int) -> float:
        """Steps in which the other segments stay unused. Returns the relative size of the last."""
        rows = self._rows
        size = len(chosen)
        step = np.sqrt(rows) * self._length / max(self._measure.slope, 0.1 / np.sqrt(rows))
        column_steps = step * np.append(self._column_steps[chosen], np.ones(len(self._helpers)))
        level_steps = step * self._level_steps
        matrix = np.vstack([self._matrix[chosen], self._helper_matrix])
        graph = _Graph(matrix, self._offsets, column_steps, level_steps)
        trades = _TradeStep(
            pulls=column_steps[:size] * self._gains[chosen],
            drags=column_steps[:size] * self._impacts[chosen],
            traded=self._segments.traded[chosen],
            lengths=self._segments.lengths[chosen],
        )
        columns = np.append(self._amounts[chosen], self._helpers)
        columns += column_steps * (matrix @ self._prices.astype(np.float32))
        levels = self._levels - level_steps * self._prices
        for _ in range(steps):
            amounts = trades.step(columns[:size])
            self._helpers = self._measure.step_helpers(columns[size:], step / rows)
            near_columns = np.concatenate([amounts, self._helpers])
            self._levels = self._step_levels(levels, step)
            pushes = self._levels - levels
            on_columns, on_levels = graph.nearest(2 * near_columns - columns, self._levels + pushes)
            columns += _RELAXATION * (on_columns - near_columns)
            levels += _RELAXATION * (on_levels - self._levels)
        self._amounts[:] = 0.0
        self._amounts[chosen] = amounts
        self._prices = pushes / level_steps
        self._length = max(float(np.linalg.norm(amounts)), self._least_length)
        last_step = graph.length(on_columns - near_columns, on_levels - self._levels)
        return last_step / graph.length(near_columns, pushes)

    def _step_levels(self, levels: Floats, step: float) -> Floats:
        """The outcomes become safer, and the sums and the risks return within their limits."""
        of_outcomes, of_limits, *of_balls = self._parts
        outcomes = self._measure.step(levels[of_outcomes], step / (_OUTCOME_WEIGHT * self._rows))
        sums = np.minimum(levels[of_limits], self._room)
        sums[0] = self._room[0]  # the budget is an equation
        misses = [ball.nearest(levels[part]) for ball, part in zip(self._balls, of_balls, strict=True)]
        return np.concatenate([outcomes, sums, *misses])

    def _most_promising(self, times: float, spare: int) -> Ints:
        """The segments in use and the next best: so many times as many, and `spare` more."""
        used = self._amounts > 0
        worth = self._gains + self._matrix @ self._prices.astype(np.float32)
        worth -= 1.5 * self._impacts * np.sqrt(self._segments.traded)
        merits = np.where(used, np.inf, worth * np.sqrt(self._column_steps))
        return np.sort(smallest(-merits, int(times * used.sum()) + spare))


class _TradeStep:
    """The proximal step of the segments. `pulls` and `drags` are their gains and impacts, times the step."""

    def __init__(self, pulls: Floats, drags: Floats, traded: Floats, lengths: Floats) -> None:
        self._pulls = pulls
        self._half_slopes = 0.75 * drags
        self._has_impact = bool(drags.any())
        self._traded = traded
        self._lengths = lengths

    def step(self, amounts: Floats) -> Floats:
        wanted = amounts + self._pulls
        if self._has_impact:  # the trade z solves z + 1.5·drag·√z = the trade without impact
            without_impact = np.maximum(wanted + self._traded, 0.0)
            roots = np.sqrt(self._half_slopes**2 + without_impact) - self._half_slopes
            wanted = roots**2 - self._traded
        return np.minimum(np.maximum(wanted, 0.0), self._lengths)


class _Graph:
    """The points with levels = columns · matrix + offsets. Squared distances are divided by the steps."""

    def __init__(
        self, matrix: NDArray[np.float32], offsets: Floats, column_steps: Floats, level_steps: Floats
    ) -> None:
        self._offsets = offsets
        self._column_units = np.sqrt(column_steps)
        self._level_units = np.sqrt(level_steps)
        self._matrix = matrix * self._column_units.astype(np.float32)[:, None]
        self._matrix /= self._level_units.astype(np.float32)
        # The shorter side gives the smaller system.
        self._by_columns = len(column_steps) < len(level_steps)
        short = self._matrix if self._by_columns else self._matrix.T
        self._inverse = np.linalg.inv(short @ short.T + np.eye(len(short), dtype=np.float32))

    def nearest(self, columns: Floats, levels: Floats) -> tuple[Floats, Floats]:
        matrix = self._matrix
        own_columns: NDArray[Any] = (columns / self._column_units).astype(np.float32)
        own_levels: NDArray[Any] = ((levels - self._offsets) / self._level_units).astype(np.float32)
        if self._by_columns:
            own_columns = self._inverse @ (own_columns + matrix @ own_levels)
            own_levels = own_columns @ matrix
        else:
            misses = self._inverse @ (own_levels - own_columns @ matrix)
            own_columns += matrix @ misses
            own_levels -= misses
        return own_columns * self._column_units, own_levels * self._level_units + self._offsets

    def length(self, columns: Floats, levels: Floats) -> float:
        """Never 0, so that it can divide."""
        own = np.append(columns / self._column_units, levels / self._level_units)
        return max(float(np.linalg.norm(own)), 1e-30)
