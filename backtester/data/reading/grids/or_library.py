"""The index-tracking sets of OR-Library, which are a stream of numbers and not a table."""

import re

import numpy as np
import pandas as pd


def read_or_library(text: str) -> pd.DataFrame | None:
    """The numbers of stocks and of periods, then the index's prices in turn, then each stock's."""
    sizes = re.match(r"\s*(\d{1,5})\s+(\d{1,6})\s", text)
    if not sizes or re.search(r"[^\d\s.eE+-]", text[:2000]):
        return None
    stocks, periods, figures = int(sizes[1]), int(sizes[2]), text[sizes.end() :].split()
    if len(figures) != (stocks + 1) * (periods + 1):
        return None
    try:
        prices = np.array(figures, dtype=np.float64).reshape(stocks + 1, -1).T
    except ValueError:
        return None
    return pd.DataFrame(prices, columns=["Index", *(f"S{number + 1}" for number in range(stocks))])
