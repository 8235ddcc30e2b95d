"""The restricted dual LP: a row per asset in play, a bounded column per allowed move of weight.

A linear measure is the least of u·y over a set U of scenario weights. Any u in U, with any
multipliers λ ≥ 0 on the limits, bounds the optimum from above. The LP starts from one such u and
minimises that bound over the moves it is given; the portfolio is read from its row duals.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from backtester.arrays import Floats, Ints
from backtester.solver.highs import EMPTY, Entries, Highs, Stalled, Status, dense, joined
from backtester.solver.limits.inequalities import SHARED, Inequalities
from backtester.solver.problem import NoPortfolio, Problem
from backtester.solver.ranking import smallest

_ABSENT = -1
_IDLE_SOLVES = 4
_MOVE = np.dtype(
    [("column", np.intp), ("limit", float), ("balance", np.intp), ("sign", float), ("idle", int)]
)


class RestrictedDual:
    """`start` is Rᵀu for the first u. Moves are measured in `unit`s, to keep their bounds near 1."""

    def __init__(self, problem: Problem, start: Floats, unit: float, assets: Ints) -> None:
        self.unit, self.bound = unit, np.inf
        self._region, self._scale = problem.region, problem.scenarios.scale
        self._limits = limits = Inequalities(problem.region, with_bounds=True)
        self._gains = limits.gains.copy()
        self._gains[: len(start)] += start
        # The budget's multiplier absorbs any constant. Taking one out keeps the right-hand sides small.
        self._offset = float(np.median(start[assets]))

        self._lp = Highs(presolve="off", simplex_scale_strategy=0)
        self._budget = self._lp.add_columns(np.array([self._region.budget]), -np.inf, np.inf)
        self._row_of_variable = np.full(len(limits.gains), _ABSENT)
        self._column_of_limit = np.full(len(limits.limits), _ABSENT)
        self._in_play = np.zeros(self._region.size, dtype=bool)

        self._effects: Floats = np.zeros((0, self._region.size))
        self._moves = np.zeros(0, dtype=_MOVE)
        self._balances: Ints = np.zeros(0, dtype=np.intp)
        self._ranges: Floats = np.zeros((2, 0))
        self._bound_at_last_drop = np.inf
        self._admit(np.union1d(assets, np.flatnonzero(limits.required)))

    def add_balances(self, lower: Floats, upper: Floats) -> Ints:
        """Rows that keep a signed sum of moves within a range."""
        rows = self._lp.add_rows(lower / self.unit, upper / self.unit)
        self._balances = np.append(self._balances, rows)
        self._ranges = np.append(self._ranges, [lower, upper], axis=1)
        return rows

    def add_moves(
        self, effects: Floats, limits: Floats, balances: Ints | None = None, signs: ArrayLike = 1.0
    ) -> None:
        """Allow Rᵀu to change by up to `limits` times each row of `effects`."""
        moves = np.zeros(len(effects), dtype=_MOVE)
        assets = np.flatnonzero(self._in_play)
        entries = dense(effects[:, assets] / -self._scale, self._row_of_variable[assets])
        if balances is not None:
            moves["balance"], moves["sign"] = balances, signs
            entries = joined(entries, (np.arange(len(moves)), moves["balance"], moves["sign"]))
        moves["limit"] = limits
        moves["column"] = self._lp.add_columns(np.zeros(len(moves)), 0.0, limits / self.unit, entries)
        self._effects, self._moves = np.concatenate([self._effects, effects]), np.append(self._moves, moves)

    def drop_idle_moves(self, balances: Ints) -> None:
        """Forget long-unused moves of these balances. Only after progress, so that it cannot cycle."""
        idle = (self._moves["idle"] >= _IDLE_SOLVES) & np.isin(self._moves["balance"], balances)
        idle &= self._moves["sign"] != 0
        if not idle.any() or self.bound > self._bound_at_last_drop - 1e-12 * self._scale:
            return
        self._bound_at_last_drop, dropped = self.bound, self._moves["column"][idle]
        self._lp.delete_columns(dropped)
        self._effects, self._moves = self._effects[~idle], self._moves[~idle]
        for columns in (self._moves["column"], self._column_of_limit):
            columns -= np.searchsorted(dropped, columns)

    def solve(self) -> Floats:
        """The portfolio that is best for the moves so far. Sets `bound`."""
        status = self._run()
        if status != Status.kOptimal and not self._in_play.all():
            self._admit(np.flatnonzero(~self._in_play))  # the limits may need an asset that was left out
            status = self._run()
        if status == Status.kUnbounded or status in EMPTY:
            raise NoPortfolio
        if status != Status.kOptimal:
            raise Stalled(f"HiGHS stopped with {status.name}")
        values, self._duals = self._lp.solution()
        self._moves["idle"] = np.where(values[self._moves["column"]] == 0, self._moves["idle"] + 1, 0)
        self.bound = self._weak_dual_bound(values * self.unit)
        weights = np.where(self._in_play, self._duals[self._row_of_variable[: self._region.size]], 0.0)
        return self._region.tidy(weights)

    def threshold(self, balances: Ints) -> Floats:
        """The outcome at which a move in each of these balances breaks even."""
        return self._duals[balances] * self._scale

    def admit_attractive_assets(self) -> bool:
        """Bring in assets that would improve the portfolio. False if there are none."""
        level = self._worth[self._in_play].max() + 1e-13 * self._scale
        outside = np.flatnonzero(~self._in_play & (self._worth > level))
        most = 10 + int(self._in_play.sum()) // 2
        self._admit(outside[smallest(-self._worth[outside], most)])
        return bool(outside.size)

    def _run(self) -> Any:
        self._lp.set(simplex_iteration_limit=2000 + 20 * (self._lp.rows + self._lp.columns))
        status = self._lp.run()
        if status != Status.kOptimal and (status != Status.kUnbounded or self._in_play.all()):
            # Without scaling the simplex is quicker but now and then stalls; start afresh with it.
            status = self._lp.run_again(simplex_scale_strategy=2)
        return status

    def _weak_dual_bound(self, values: Floats) -> float:
        """Recomputed over all assets, so that it holds whatever the LP's tolerances."""
        limits, size = self._limits, self._region.size
        amounts = np.clip(values[self._moves["column"]], 0.0, self._moves["limit"])
        present = self._column_of_limit != _ABSENT
        prices = np.where(present, np.maximum(values[self._column_of_limit], 0.0), 0.0) * self._scale
        worth = self._gains - np.bincount(
            limits.variables, limits.values * prices[limits.rows], len(self._gains)
        )
        self._worth = worth[:size] + amounts @ self._effects
        best = self._region.budget * self._worth.max() + np.maximum(worth[size:], 0.0).sum()

        sums = np.bincount(self._moves["balance"], self._moves["sign"] * amounts, self._lp.rows)[
            self._balances
        ]
        rounding = np.abs(sums - np.clip(sums, *self._ranges)) @ np.abs(self.threshold(self._balances))
        return float(prices @ limits.limits + best + limits.constant_gain + rounding)

    def _admit(self, assets: Ints) -> None:
        """Give these assets their rows, with the limits and helper variables that belong to them."""
        if not assets.size:
            return
        limits, size = self._limits, self._region.size
        self._in_play[assets] = True

        new = self._newly_needed(limits.row_owners, self._column_of_limit)
        entries = _entries_of(new, limits.rows, self._row_of_variable[limits.variables], limits.values)
        self._column_of_limit[new] = self._lp.add_columns(limits.limits[new], 0.0, np.inf, entries)

        new = self._newly_needed(limits.variable_owners, self._row_of_variable)
        shares = new[new < size]
        coefficients = np.column_stack([np.ones(len(shares)), self._effects[:, shares].T / -self._scale])
        entries = joined(
            dense(coefficients, np.append(self._budget, self._moves["column"])),
            _entries_of(new, limits.variables, self._column_of_limit[limits.rows], limits.values),
        )
        floors = self._gains[new] - self._offset * (new < size)
        self._row_of_variable[new] = self._lp.add_rows(floors / (self._scale * self.unit), np.inf, entries)

    def _newly_needed(self, owners: Ints, places: Ints) -> Ints:
        return np.flatnonzero(((owners == SHARED) | self._in_play[owners]) & (places == _ABSENT))


def _entries_of(new: Ints, owners: Ints, partners: Ints, values: Floats) -> Entries:
    """The entries that belong to one of the sorted `new` and whose partner is already in the LP."""
    places = np.searchsorted(new, owners)
    chosen = (np.append(new, _ABSENT)[places] == owners) & (partners != _ABSENT)
    return places[chosen], partners[chosen], values[chosen]
