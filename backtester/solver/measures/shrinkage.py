"""Ledoit and Wolf's (2004) shrinkage of the covariance matrix towards a multiple of the identity."""

import numpy as np

from backtester.solver.scenarios import Scenarios


def ledoit_wolf(scenarios: Scenarios) -> tuple[float, float]:
    """The share of the sample covariance that is kept, and what is added to each variance.

    scikit-learn's gives the same, but takes no probabilities and builds the matrix of all the assets.
    """
    deviations = scenarios.deviations
    chances = scenarios.probabilities
    rows, assets = deviations.shape
    squares = np.einsum("ij,ij->i", deviations, deviations)
    # Both products have the same sum of squares, so the smaller will do.
    product = deviations @ deviations.T if rows < assets else deviations.T @ deviations
    size = float(np.square(product).sum())
    average = float(squares.sum()) / assets
    distance = size - assets * average**2
    noise = float(chances @ chances) * (float((squares**2 / chances).sum()) - size)
    share = float(np.clip(noise / distance, 0.0, 1.0)) if distance > 0 else 0.0
    return 1 - share, share * average
