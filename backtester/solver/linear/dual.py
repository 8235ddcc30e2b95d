"""The restricted dual LP: a row per asset in play, a bounded column per allowed move of weight.

A linear measure is the least of u·y over a set U of scenario weights. Any u in U, with any
multipliers λ ≥ 0 on the limits, bounds the optimum from above. The LP starts from one such u and
minimises that bound over the moves it is given; the portfolio is read from its row duals.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Bools, Floats, Ints
from backtester.solver.limits.inequalities import Inequalities
from backtester.solver.linear.tangents import Tangents
from backtester.solver.problem import Problem
from backtester.solver.programs.highs import Highs, Status
from backtester.solver.programs.interior import solve_interior
from backtester.solver.programs.program import Cone, Entries, Optimum, dense, joined
from backtester.solver.ranking import median, smallest

_ABSENT = -1
_IDLE_SOLVES = 4
# A move counts in up to two balances.
_MOVE = np.dtype(
    [
        ("column", np.intp),
        ("limit", float),
        ("cost", float),
        ("balance", np.intp, 2),
        ("sign", float, 2),
        ("idle", int),
    ]
)
# An interior-point method leaves more dust than the simplex.
_CONIC_DUST = 1e-8


class RestrictedDual:
    """`start` is Rᵀu for the first u. Moves are measured in `unit`s, to keep their bounds near 1."""

    def __init__(self, problem: Problem, start: Floats, unit: float, assets: Ints) -> None:
        self.unit = unit
        self.bound = np.inf
        # What the measure adds to u·y at the start.
        self.constant = 0.0
        # Changes the moves' amounts in place, where the LP's rows alone do not keep u within U.
        self.mend: Callable[[Floats], None] | None = None
        self._region = problem.region
        self._scale = problem.scenarios.scale
        self._start = start
        limits = Inequalities(problem.region, bounds_as_rows=True)
        self._limits = limits
        # The budget's multiplier absorbs any constant. Taking one out keeps the right-hand sides small.
        self._offset = median(start[assets])
        self._gains = -limits.costs
        self._gains[: len(start)] += start - self._offset

        self._lp = Highs(presolve="off", simplex_scale_strategy=0)
        if self._region.has_impact:  # the last tangents are closer together than HiGHS would perturb them
            self._lp.set(dual_simplex_cost_perturbation_multiplier=0.0)
        self.tangents = Tangents(self._lp, self._region, scale=self._scale, unit=unit)
        self._row_of_variable = np.full(len(limits.costs), _ABSENT)
        self._column_of_limit = np.full(len(limits.ceilings), _ABSENT)
        self._in_play = np.zeros(self._region.size, dtype=bool)

        self._effects: Floats = np.zeros((0, self._region.size))
        self._moves = np.zeros(0, dtype=_MOVE)
        self._balances: Ints = np.zeros(0, dtype=np.intp)
        self._ranges: Floats = np.zeros((2, 0))
        self._bound_at_last_drop = np.inf
        self._cones: list[tuple[Callable[[Floats], Floats], Cone]] = []
        self._admit(
            np.union1d(assets, np.flatnonzero(self._region.required | (self._region.resting_weights != 0)))
        )

    def add_balances(self, lower: Floats, upper: Floats) -> Ints:
        """Rows that keep a signed sum of moves within a range."""
        rows = self._lp.add_rows(lower / self.unit, upper / self.unit)
        self._balances = np.append(self._balances, rows)
        self._ranges = np.append(self._ranges, [lower, upper], axis=1)
        return rows

    def add_cuts(self, cuts: Ints, moves: Ints, limits: Floats) -> None:
        """Rows that keep sums of moves under `limits`. `cuts` has the row of each of the `moves`."""
        entries = cuts, self._moves["column"][moves], np.ones(len(cuts))
        self._lp.add_rows(np.full(len(limits), -np.inf), limits / self.unit, entries)

    def add_moves(
        self,
        effects: Floats,
        limits: Floats | float,
        balances: Sequence[tuple[Ints, ArrayLike]] = (),
        costs: Floats | float = 0.0,
    ) -> Ints:
        """Allow Rᵀu to change by up to `limits` times each row of `effects`, and the constant by `costs`.

        `balances` has the rows that the moves count in, each with their coefficients there. Returns the
        moves' numbers, which hold until some are dropped.
        """
        moves = np.zeros(len(effects), dtype=_MOVE)
        assets = np.flatnonzero(self._in_play)
        entries = [dense(effects[:, assets] / -self._scale, self._row_of_variable[assets])]
        for slot, (rows, signs) in enumerate(balances):
            moves["balance"][:, slot] = rows
            moves["sign"][:, slot] = signs
            entries.append((np.arange(len(moves)), moves["balance"][:, slot], moves["sign"][:, slot]))
        moves["limit"] = limits
        moves["cost"] = costs
        moves["column"] = self._lp.add_columns(
            moves["cost"] / self._scale, 0.0, limits / self.unit, joined(*entries)
        )
        self._effects = np.concatenate([self._effects, effects])
        self._moves = np.append(self._moves, moves)
        return np.arange(len(self._moves) - len(moves), len(self._moves))

    def drop_idle_moves(self, balances: Ints) -> None:
        """Forget long-unused moves of these balances. Only after progress, so that it cannot cycle."""
        idle = (self._moves["idle"] >= _IDLE_SOLVES) & np.isin(self._moves["balance"][:, 0], balances)
        idle &= self._moves["sign"][:, 0] != 0
        if not idle.any() or self.bound > self._bound_at_last_drop - 1e-12 * self._scale:
            return
        self._bound_at_last_drop = self.bound
        dropped = self._moves["column"][idle]
        self._lp.delete_columns(dropped)
        self._effects = self._effects[~idle]
        self._moves = self._moves[~idle]
        for columns in (self._moves["column"], self._column_of_limit, self.tangents.columns):
            columns -= np.searchsorted(dropped, columns)

    def solve(self, deadline: float) -> Floats:
        """The portfolio that is best for the moves so far. Sets `bound`."""
        is_conic = bool(self._region.risk_limits)
        directions: list[Floats] = []
        if is_conic:
            found, directions = self._solve_conic(deadline)
        else:
            found = self._solve_linear(deadline)
        values = found.values
        self._duals = found.duals
        self._moves["idle"] = np.where(values[self._moves["column"]] < 1e-9, self._moves["idle"] + 1, 0)
        self.bound = self._weak_dual_bound(values * self.unit, directions)
        weights = np.where(self._in_play, self._duals[self._row_of_variable[: self._region.size]], 0.0)
        return self._region.tidy(weights, _CONIC_DUST) if is_conic else self._region.tidy(weights)

    def threshold(self, balances: Ints) -> Floats:
        """The outcome at which a move in each of these balances breaks even."""
        return self._duals[balances] * self._scale

    def admit_attractive_assets(self) -> bool:
        """Bring in assets that would improve the portfolio. False if there are none."""
        outside = np.flatnonzero(~self._in_play & (self._reduced_gains > 1e-13 * self._scale))
        most = 10 + int(self._in_play.sum()) // 2
        self._admit(outside[smallest(-self._reduced_gains[outside], most)])
        return bool(outside.size)

    def _solve_linear(self, deadline: float) -> Optimum:
        while True:
            self._lp.set(simplex_iteration_limit=2000 + 20 * (self._lp.rows + self._lp.columns))
            all_in = self._in_play.all()
            status = self._lp.run(deadline, believed=() if all_in else (Status.kUnbounded,))
            if all_in or status in (Status.kOptimal, Status.kTimeLimit):
                return self._lp.optimum(status, deadline)
            self._admit(np.flatnonzero(~self._in_play))  # the limits may need an asset that was left out

    def _solve_conic(self, deadline: float) -> tuple[Optimum, list[Floats]]:
        """The cones' multipliers join as columns. Also returns the directions of their cuts."""
        assets = np.flatnonzero(self._in_play)
        program = self._lp.program()
        if not self._cones:
            self._cones = [rule.cone(assets) for rule in self._region.risk_limits]
        for _, cone in self._cones:
            multipliers = program.add_columns(cone.offset, -np.inf, np.inf)
            rows, columns = np.nonzero(cone.matrix)
            program.enter(
                self._row_of_variable[assets[columns]], multipliers[rows], -cone.matrix[rows, columns]
            )
            program.cones.append(Cone(multipliers, np.eye(len(multipliers)), np.zeros(len(multipliers))))
        found = solve_interior(program, deadline)
        directions = [
            direction(found.values[own.columns]) * (self.unit * self._scale)
            for (direction, _), own in zip(self._cones, program.cones, strict=True)
        ]
        return found, directions

    def _weak_dual_bound(self, values: Floats, directions: list[Floats]) -> float:
        """Recomputed over all assets, so that it holds whatever the LP's tolerances."""
        moves = self._moves
        amounts = np.clip(values[moves["column"]], 0.0, moves["limit"])
        if self.mend:
            self.mend(amounts)
        gains = self._start + amounts @ self._effects
        constant = self.constant + amounts @ moves["cost"]
        if self._region.has_impact:
            slopes, of_impact = self.tangents.charges(values)
            gains -= slopes
            constant += of_impact
        prices = np.where(self._column_of_limit != _ABSENT, values[self._column_of_limit], 0.0) * self._scale
        prices[0] += self._offset
        bound, self._reduced_gains = self._limits.dual_bound(gains, prices, ~self._in_play, directions)

        counted = (moves["sign"] * amounts[:, None]).ravel()
        sums = np.bincount(moves["balance"].ravel(), counted, self._lp.rows)[self._balances]
        rounding = np.abs(sums - np.clip(sums, *self._ranges)) @ np.abs(self.threshold(self._balances))
        return float(bound + constant + rounding)

    def _admit(self, assets: Ints) -> None:
        """Give these assets their rows, with the limits and helper variables that belong to them."""
        if not assets.size:
            return
        limits = self._limits
        rows, variables, values = self._limits.entries
        self._in_play[assets] = True
        self._cones = []
        needed_variables, needed_limits = limits.needed(self._in_play)

        new = _newly(needed_limits, self._column_of_limit)
        entries = _entries_of(new, rows, self._row_of_variable[variables], values)
        least = np.where(new == 0, -np.inf, 0.0)  # the budget is an equation
        self._column_of_limit[new] = self._lp.add_columns(limits.ceilings[new], least, np.inf, entries)

        new = _newly(needed_variables, self._row_of_variable)
        entries = joined(
            dense(self._effects[:, new[new < self._region.size]].T / -self._scale, self._moves["column"]),
            _entries_of(new, variables, self._column_of_limit[rows], values),
        )
        floors = self._gains[new] / (self._scale * self.unit)
        ceilings = np.where(limits.lower[new] < 0, floors, np.inf)  # a share that may be short is free
        self._row_of_variable[new] = self._lp.add_rows(floors, ceilings, entries)
        if self._region.has_impact:
            self.tangents.admit(assets, self._row_of_variable[assets])


def _newly(needed: Bools, places: Ints) -> Ints:
    return np.flatnonzero(needed & (places == _ABSENT))


def _entries_of(new: Ints, owners: Ints, partners: Ints, values: Floats) -> Entries:
    """The entries that belong to one of the sorted `new` and whose partner is already in the LP."""
    places = np.searchsorted(new, owners)
    chosen = (np.append(new, _ABSENT)[places] == owners) & (partners != _ABSENT)
    return places[chosen], partners[chosen], values[chosen]
