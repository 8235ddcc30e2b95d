"""A rebalance's decision, with the universe and the policy for infeasible windows around it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from backtester.arrays import Floats
from backtester.engine.decision import Caller, past_at
from backtester.engine.history import History
from backtester.engine.mandate import Event, Mandate, limits_of, method_of
from backtester.errors import BacktestError, InfeasibleError
from backtester.settings import BacktestSettings
from backtester.solver.solution import Solution

# A fault in an asset with less weight than this is not worth a warning.
_LEANING = 0.1
# The statuses of a decision that orders nothing: the window was infeasible, or no trade was wanted.
UNTRADED = ("held", "hold")


@dataclass(frozen=True)
class Choice:
    """`weights` cover all of the market's assets. There is no `solution` if the window was infeasible."""

    row: int
    status: str
    weights: Floats
    solution: Solution | None
    events: list[Event]

    @property
    def target(self) -> Floats | None:
        """None if nothing is to be traded."""
        return None if self.status in UNTRADED else self.weights


@dataclass
class Manager:
    """Runs one strategy through time, and keeps its state."""

    history: History
    caller: Caller
    settings: BacktestSettings
    state: dict[str, Any] = field(default_factory=dict)

    def choose(self, start: int, row: int, drifted: Floats) -> Choice:
        history, settings = self.history, self.settings
        assets, screened = history.universe(start, row, settings)
        events = [
            Event("screened", f"{fault.kind}: {fault.detail}", history.assets[fault.asset])
            for fault in screened
        ]
        held, limits = drifted[assets], limits_of(settings, settings.cost_bps)
        sold, relax = float(drifted.sum() - held.sum()), settings.on_infeasible == "relax"
        mandate = Mandate(limits, method_of(settings), history.assets[assets], held, sold, relax)
        try:
            if not assets.size:
                raise InfeasibleError("No asset is eligible in this window.")
            solution = self.caller.decide(past_at(history, start, row, assets, settings), mandate, self.state)
        except InfeasibleError as conflict:
            if settings.on_infeasible == "error":
                raise BacktestError(
                    f"{self.caller.label} on {history.dates[row]:%Y-%m-%d}: "
                    f"{conflict} Or use --on-infeasible relax, hold or cash."
                ) from None
            if settings.on_infeasible == "cash":
                return Choice(
                    row, "cash", np.zeros(len(drifted)), None, [*events, Event("cash", str(conflict))]
                )
            kept = np.where(history.silence[row] > history.max_gap(settings), 0.0, drifted)
            return Choice(row, "held", kept, None, [*events, Event("held", str(conflict))])

        weights = np.zeros(len(drifted))
        weights[assets] = solution.weights.to_numpy()
        return Choice(
            row,
            solution.status,
            weights,
            solution,
            events + mandate.events + leanings(history, start, row, weights),
        )


def leanings(history: History, start: int, row: int, weights: Floats) -> list[Event]:
    """Large holdings that were chosen on prices that look faulty."""
    return fault_events(history, "suspect", start, row, np.abs(weights) * (np.abs(weights) >= _LEANING))


def fault_events(history: History, kind: str, start: int, end: int, sizes: Floats) -> list[Event]:
    """An event for each asset that has a size, and whose prices look faulty between these rows."""
    return [
        Event(
            kind,
            f"{fault.kind} on {history.dates[fault.first]:%Y-%m-%d}: {fault.detail}",
            history.assets[fault.asset],
            float(sizes[fault.asset]),
        )
        for fault in (history.suspects(start, end, np.flatnonzero(sizes)) if sizes.any() else [])
    ]
