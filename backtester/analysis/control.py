"""Is a strategy's Sharpe ratio above its control's, allowing for all that were tried?"""

import numpy as np

from backtester.analysis import bootstrap
from backtester.analysis.bootstrap import Bootstrap, chance_of, sharpe_parts, with_squares, yearly_scale
from backtester.arrays import Floats

# A yearly Sharpe ratio. A diluted copy of the control differs from it by drift alone, but so steadily that
# any gap would look certain. So only the gap beyond this counts.
TRIVIAL_LEAD = 0.02


def compare(resampler: Bootstrap, excess: Floats, controls: Floats, periods: int) -> Floats:
    """For each column: its lead, the lead's standard error, and p-values for leading and for trailing.

    Each t is compared with the most extreme of all the columns' in each resample (White's reality check).
    Either claim can be made, so each p-value is doubled: the same standard as the test against the index.
    """
    scale = yearly_scale(len(excess), periods)
    estimates = [
        resampler.estimate(with_squares(own, control), bootstrap.sharpe_difference)
        for own, control in zip(excess.T, controls.T, strict=True)
    ]
    # A strategy that seldom leaves its control has resamples with no spread at all. Their huge t would hide
    # every other strategy's lead.
    scores = np.array(
        [np.nan_to_num(e.shifts / np.fmax(e.errors, e.error / 2)) for e in estimates if e.error > 1e-10]
        or [np.zeros(1)]
    )
    extremes = ((1, scores.max(axis=0)), (-1, -scores.min(axis=0)))

    def chance(gap: float, error: float, resampled: Floats) -> float:
        if not error > 1e-10:
            return 1.0
        return min(1.0, 2 * chance_of((gap - TRIVIAL_LEAD / scale) / error, resampled))

    return np.array(
        [
            (scale * e.value, scale * e.error, *(chance(side * e.value, e.error, t) for side, t in extremes))
            for e in estimates
        ]
    )


def lead_parts(excess: Floats, controls: Floats, periods: int) -> Floats:
    """Each period's part in the lead that counts, for the columns that are not copies of their control."""
    parts = sharpe_parts(excess) - sharpe_parts(controls)
    return np.asarray(parts[:, parts.std(axis=0) > 1e-8] - TRIVIAL_LEAD / np.sqrt(periods))
