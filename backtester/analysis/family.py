"""Many tests at once: how often would luck give so large a gap to any of the strategies tried?"""

from collections.abc import Iterable

import numpy as np

from backtester.analysis.bootstrap import Estimate, chance_of

# Below this standard error there is nothing to test: a strategy is a copy of its control.
NO_ERROR = 1e-10


class Family:
    """Each t is compared with the most extreme of all the estimates' in each resample (White's check).

    A gap either way can be claimed, so each p-value is doubled. Only the part of a gap beyond `trivial`
    counts: a near copy of the control differs from it so steadily that any gap would look certain.
    """

    def __init__(self, estimates: Iterable[Estimate]) -> None:
        # A strategy that seldom leaves its control has resamples with no spread at all. Their huge t would
        # hide every other strategy's lead.
        scores = [
            np.nan_to_num(own.shifts / np.fmax(own.errors, own.error / 2))
            for own in estimates
            if own.error > NO_ERROR
        ]
        self._highest = np.max(scores or [np.zeros(1)], axis=0)
        self._lowest = np.min(scores or [np.zeros(1)], axis=0)

    def chance_above(self, value: float, error: float, trivial: float) -> float:
        if not error > NO_ERROR:
            return 1.0
        return min(1.0, 2 * chance_of((value - trivial) / error, self._highest))

    def chance_below(self, value: float, error: float, trivial: float) -> float:
        if not error > NO_ERROR:
            return 1.0
        return min(1.0, 2 * chance_of((-value - trivial) / error, -self._lowest))
