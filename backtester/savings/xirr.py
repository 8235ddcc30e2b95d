"""The money-weighted return, as a spreadsheet's XIRR defines it."""

import numpy as np

from backtester.arrays import Floats

_DAYS_A_YEAR = 365
# How far from 0 to look for the logarithm of the yearly growth, nearest first.
_REACHES = 0.01 * 1.5 ** np.arange(28)


def xirr(days: Floats, amounts: Floats) -> float:
    """The yearly rate at which the amounts are worth nothing together. Paid in is positive.

    The final balance counts as taken out. If several rates fit, it is the one nearest to 0.
    """
    if np.isnan(amounts).any() or not amounts[:-1].any():
        return np.nan
    if (amounts >= 0).all():
        return -1.0
    ages = (days[-1] - days[amounts != 0]) / _DAYS_A_YEAR
    amounts = amounts[amounts != 0]
    if len(amounts) == 2:
        with np.errstate(over="ignore"):
            return float((-amounts[1] / amounts[0]) ** (1 / (ages[0] - ages[1])) - 1)

    from scipy.optimize import brentq

    def worth(log_growth: float) -> float:
        """Scaled so that it cannot overflow. Only its sign matters."""
        exponents = log_growth * ages
        return float(amounts @ np.exp(exponents - exponents.max()))

    sign_at_zero = np.sign(worth(0.0))
    for reach in _REACHES:
        for end in (reach, -reach):
            if np.sign(worth(end)) != sign_at_zero:
                return float(np.expm1(brentq(worth, 0.0, end, xtol=1e-14)))
    return np.nan
