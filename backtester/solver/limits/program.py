"""A primal LP or QP over a region: for feasibility, projection and variance."""

import numpy as np

from backtester.arrays import Floats, Ints
from backtester.solver.conic.vertices import minimise_over_vertices
from backtester.solver.highs import EMPTY, Highs, Stalled, Status, dense
from backtester.solver.limits.inequalities import Inequalities
from backtester.solver.limits.region import Region
from backtester.solver.problem import NoPortfolio


class Program(Highs):
    """Its first columns are the shares. Rules that need integers are not included."""

    def __init__(self, region: Region) -> None:
        super().__init__()
        if (region.lower > region.upper).any():
            raise NoPortfolio
        self._region = region
        limits = Inequalities(region, with_bounds=False)
        self.shares = self.add_columns(np.zeros(region.size), region.lower, region.upper)
        self.add_columns(np.zeros(len(limits.gains) - region.size), 0.0, 1.0)
        self.add_rows(np.array([region.budget]), region.budget, dense(np.ones((1, region.size)), self.shares))
        self.add_rows(
            np.full(len(limits.limits), -np.inf),
            limits.limits,
            (limits.rows, limits.variables, limits.values),
        )
        self._side_columns, self._side_gains = np.arange(len(limits.gains)), limits.gains
        self._side_constant = limits.constant_gain
        self.side_value = 0.0

    def reward(self, columns: Ints, gains: Floats, constant: float) -> None:
        """Add a linear term to every objective, beside the cost of trading. `side_value` is their sum."""
        self._side_columns = np.append(self._side_columns, columns)
        self._side_gains = np.append(self._side_gains, gains)
        self._side_constant += constant

    def maximise(
        self, gains: Floats, curvature: Floats | None = None, unit: float = 1.0, *, surely: bool = False
    ) -> Floats:
        """The shares that maximise gains·x − ½·x·curvature·x + the side terms, a sum of about `unit`.

        `surely` skips HiGHS's QP solver for the slow method that stands in when it fails.
        """
        costs = self.costs(gains) / unit
        if curvature is None:
            values = self._lowest(costs)
        else:
            found = None if surely else self._lowest_quadratic(costs, curvature / unit)
            values = minimise_over_vertices(self._lowest, costs, curvature / unit) if found is None else found
        self.side_value = float(self._side_gains @ values[self._side_columns]) + self._side_constant
        return self._region.tidy(values[self.shares])

    def approach(self, gains: Floats, curvature: Floats, unit: float) -> Floats:
        """Shares near that maximum, which may break the limits slightly.

        HiGHS's QP solver takes values below 1e-4, such as a tiny holding, for 0 and then reports an error.
        """
        if self._run_quadratic(self.costs(gains) / unit, curvature / unit) in (
            Status.kOptimal,
            Status.kSolveError,
        ):
            weights = self.solution()[0][: self._region.size]
            if abs(weights.sum() - self._region.budget) < 1e-2:
                return self._region.tidy(weights)
        self._forget_curvature()
        return self.maximise(gains, curvature, unit, surely=True)

    def costs(self, gains: Floats) -> Floats:
        costs = -np.bincount(self._side_columns, self._side_gains, self.columns).astype(np.float64)
        costs[self.shares] -= gains
        return costs

    def _lowest(self, costs: Floats) -> Floats:
        self.set_costs(costs)
        status = self.run()
        if status != Status.kOptimal:  # presolve can lose a region that is a single point
            status = self.run_again(presolve="off")
        if status in EMPTY:
            raise NoPortfolio
        if status != Status.kOptimal:
            raise Stalled(f"HiGHS stopped with {status.name}")
        return self.solution()[0]

    def _lowest_quadratic(self, costs: Floats, curvature: Floats) -> Floats | None:
        if self._run_quadratic(costs, curvature) == Status.kOptimal:
            values = self.solution()[0]
            if self._region.continuous().allows(self._region.tidy(values[self.shares])):
                return values
        self._forget_curvature()
        return None

    def _run_quadratic(self, costs: Floats, curvature: Floats) -> object:
        self.set_costs(costs)
        self.set_curvature(curvature)
        # The method can cycle. A healthy solve takes at most about one iteration per row and column.
        self.set(qp_regularization_value=1e-10, qp_iteration_limit=200 + (self.columns + self.rows) * 5 // 4)
        return self.run()

    def _forget_curvature(self) -> None:
        self.set_curvature(np.zeros((0, 0)))
        self.native.clearSolver()
