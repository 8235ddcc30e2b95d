"""The portfolio sets of OR-Library: port1.txt and its kin."""

import re

import numpy as np
import pandas as pd

from backtester.data.reading.moments.figures import Moments, moments_of
from backtester.errors import InputError

_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
# The number of assets, a line with the mean and the deviation of each, and the first correlation.
_START = re.compile(rf"\s*(\d+)[ \t]*[\r\n]+(?:\s*{_NUMBER}[ \t]+{_NUMBER}[ \t]*[\r\n])+\s*1[ \t]+1[ \t]+1\b")


def read_port_file(source: str, text: str) -> Moments | None:
    """After the means and deviations comes a line for each pair: two numbers of assets, and a correlation."""
    start = _START.match(text)
    if not start:
        return None
    size = int(start[1])
    figures = text.split()[1:]
    pairs = size * (size + 1) // 2
    damaged = InputError(
        f"{source} starts as a portfolio set of OR-Library, but does not have {size:,} means and deviations "
        f"followed by {pairs:,} correlations. Download it again."
    )
    if len(figures) != 2 * size + 3 * pairs:
        raise damaged
    try:
        means, deviations = np.array(figures[: 2 * size], dtype=np.float64).reshape(size, 2).T
        listed = np.array(figures[2 * size :], dtype=np.float64).reshape(pairs, 3)
    except ValueError:
        raise damaged from None
    if not np.isin(listed[:, :2], np.arange(1, size + 1)).all():
        raise damaged
    rows, columns = listed[:, :2].astype(np.intp).T - 1
    correlations = np.full((size, size), np.nan)
    correlations[rows, columns] = listed[:, 2]
    assets = pd.Index([f"S{number + 1}" for number in range(size)])
    return moments_of(
        source,
        pd.DataFrame(correlations, index=assets, columns=assets),
        pd.Series(means, index=assets),
        pd.Series(deviations, index=assets),
        percent=False,
    )
