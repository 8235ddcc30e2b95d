"""Solutions kept by their inputs, so that a sweep over costs, say, solves each window once.

A solve depends on its inputs alone, so remembering it cannot change a result.
"""

import hashlib
import pickle
from collections import OrderedDict
from typing import Generic, TypeVar

import numpy as np

from backtester.solver.limits.by_name import Limits
from backtester.solver.measures import Form, Measure, goal_of
from backtester.solver.posing import ModelInputs

Kept = TypeVar("Kept")

_MOST_BYTES = 32_000_000
# What the Python objects around the weights take.
_OVERHEAD = 3000


def fingerprint(inputs: ModelInputs, measure: Measure, form: Form, limits: Limits, *others: object) -> bytes:
    """Of everything that a solve depends on."""
    scenarios = inputs.scenarios
    # The rate stands for the hurdle, which follows from it and the limits.
    goal = goal_of(measure, form, scenarios, hurdle=inputs.risk_free)
    assets = inputs.returns.columns.tolist()
    parts: list[object] = [goal, scenarios.probabilities, assets, inputs.periods_per_year, limits, others]
    if limits.index_flag:
        parts += [inputs.index, inputs.probabilities]
    parts += [inputs.expected, scenarios.has_rows, scenarios.has_means]
    for risk in (inputs.covariance, inputs.active_risk):
        parts.append(risk and (risk.factors, risk.specific, risk.target, risk.centre, risk.rest))
    if limits.draws:
        parts += [inputs.seed, inputs.made_up]
    digest = hashlib.sha256(pickle.dumps(parts))
    digest.update(np.ascontiguousarray(scenarios.returns).data)
    return digest.digest()


class Memory(Generic[Kept]):
    """Forgets what was used longest ago."""

    def __init__(self) -> None:
        self._entries: OrderedDict[bytes, tuple[Kept, int]] = OrderedDict()
        self._bytes = 0

    def recall(self, key: bytes) -> Kept | None:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        value, _ = self._entries[key]
        return value

    def keep(self, key: bytes, value: Kept, assets: int) -> None:
        """The key must be new. Each asset takes a weight and a name."""
        size = _OVERHEAD + 40 * assets
        self._entries[key] = (value, size)
        self._bytes += size
        while self._bytes > _MOST_BYTES:
            _, (_, freed) = self._entries.popitem(last=False)
            self._bytes -= freed
