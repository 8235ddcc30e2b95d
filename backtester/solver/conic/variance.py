"""Least variance, with or without a ceiling on CVaR, on HiGHS's QP solver."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.errors import InputError
from backtester.solver.highs import Stalled, dense, joined
from backtester.solver.limits.program import Program
from backtester.solver.measures import CVaR, Variance
from backtester.solver.problem import Answer, NoPortfolio, Point, Problem
from backtester.solver.ranking import worst_first
from backtester.solver.textbook.model import Model

NO_INTEGERS = (
    "HiGHS cannot minimise variance with integer limits. Drop max_holdings, "
    "min_position and any integer variables, or use a linear measure such as mad or cvar."
)


class VarianceSolver:
    """`additions` holds a plugin's own constraints and rewards. `lazy` adds scenarios only as needed."""

    def __init__(self, problem: Problem, additions: Model | None, *, lazy: bool) -> None:
        if problem.region.needs_integers or (additions and additions._has_integers):
            raise InputError(NO_INTEGERS)
        assert isinstance(problem.measure, Variance)
        self._problem, self._additions, self._beta = problem, additions, problem.measure.beta
        scenarios = problem.scenarios
        deviations = (scenarios.returns - scenarios.mean) * np.sqrt(scenarios.probabilities)[:, None]
        self._curvature = 2 * deviations.T @ deviations
        # The objective is scaled up, as HiGHS's tolerances and regularisation are absolute.
        self._unit = problem.scale / 100
        self._rows: Ints = np.zeros(0, dtype=np.intp) if lazy else np.arange(len(scenarios))

    def cvar(self, point: Point) -> float:
        """As a loss."""
        return -CVaR(self._beta)._safety(point.outcomes, self._problem.scenarios.probabilities)

    def watch(self, point: Point) -> None:
        """Give the QP this portfolio's tail scenarios."""
        chances = self._problem.scenarios.probabilities
        order = worst_first(point.outcomes, chances, self._beta, spare=10)
        self._rows = np.union1d(
            self._rows, order[: np.searchsorted(np.cumsum(chances[order]), self._beta) + 10]
        )

    def solve(self, ceiling: float | None) -> Answer:
        answer = self._solve(ceiling, surely=False)
        return answer if answer.status == "optimal" else self._solve(ceiling, surely=True)

    def _solve(self, ceiling: float | None, *, surely: bool) -> Answer:
        problem = self._problem
        while True:
            program = self._program(ceiling)
            point = problem.at(
                program.maximise(
                    np.zeros(problem.region.size),
                    self._curvature,
                    self._unit,
                    surely=surely,
                )
            )
            known = len(self._rows)
            if not self._exceeds(point, ceiling):
                break
            self.watch(point)
            if len(self._rows) == known:
                return Answer(point, np.inf, "unproven")

        # A concave function lies below its tangent, so the tangent's maximum bounds the optimum.
        slopes, tangent = -self._curvature @ point.weights, self._program(ceiling)
        variance = -0.5 * float(slopes @ point.weights)
        bound = float(slopes @ tangent.maximise(slopes, unit=self._unit)) + variance + tangent.side_value
        point = replace(point, objective=program.side_value - variance)
        if not (self._additions or problem.region.trading_cost):
            bound, point = min(bound, 0.0), self._with_highest_mean(point)
        return problem.judge(point, bound)

    def export(self, ceiling: float | None, path: Path) -> None:
        self._rows = np.arange(len(self._problem.scenarios))
        program = self._program(ceiling)
        program.set_costs(program.costs(np.zeros(len(program.shares))))
        program.set_curvature(self._curvature)
        program.export(path)

    def _exceeds(self, point: Point, ceiling: float | None) -> bool:
        return ceiling is not None and self.cvar(point) > ceiling + 1e-8 * self._problem.scenarios.scale

    def _program(self, ceiling: float | None) -> Program:
        program = Program(self._problem.region)
        if self._additions:
            program.reward(*self._additions._objective(self._additions._load(program, program.shares)))
        if ceiling is not None:
            self._limit_cvar(program, ceiling)
        return program

    def _limit_cvar(self, program: Program, ceiling: float) -> None:
        """(1/β)·Σp·d − v ≤ z and d ≥ v − y, over the watched scenarios."""
        scenarios, size = self._problem.scenarios, len(self._rows)
        var, shortfalls = (
            program.add_columns(np.zeros(1), -np.inf, np.inf),
            program.add_columns(np.zeros(size), 0, np.inf),
        )
        coefficients = np.column_stack([scenarios.returns[self._rows] / scenarios.scale, -np.ones(size)])
        entries = joined(
            dense(coefficients, np.append(program.shares, var)), (np.arange(size), shortfalls, np.ones(size))
        )
        program.add_rows(np.zeros(size), np.inf, entries)
        loss = np.append(scenarios.probabilities[self._rows] / self._beta, -1.0)
        program.add_rows(
            np.array([-np.inf]), ceiling / scenarios.scale, dense(loss[None], np.append(shortfalls, var))
        )

    def _with_highest_mean(self, point: Point) -> Point:
        """Appendix A: with a singular covariance matrix, many portfolios can share the least variance.

        Their returns differ by a constant only, so the one with the highest mean has the least CVaR too.
        """
        problem = self._problem
        sizes, directions = np.linalg.eigh(self._curvature)
        risky: Floats = directions[:, sizes > 1e-13 * max(sizes[-1], problem.scale)].T
        if len(risky) == problem.region.size:
            return point
        program = Program(problem.region)
        program.add_rows(risky @ point.weights, risky @ point.weights, dense(risky, program.shares))
        with suppress(NoPortfolio, Stalled):  # the one point left can be lost in the tolerances
            other = problem.at(program.maximise(problem.scenarios.mean, unit=problem.scenarios.scale))
            gain = problem.scenarios.mean @ (other.weights - point.weights)
            if (
                gain > 1e-9 * problem.scenarios.scale
                and other.objective >= point.objective - 1e-10 * problem.scale
            ):
                return other
        return point
