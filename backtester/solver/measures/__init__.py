"""What a model maximises. A user's Measure in, the Goal that the methods work on out."""

from backtester.solver.measures.public import (
    MAD,
    CDaR,
    CVaR,
    Form,
    Gini,
    Measure,
    Minimax,
    Omega,
    RiskParity,
    Spectrum,
    TailGini,
    Variance,
    WeightedCVaR,
    goal_of,
)

__all__ = [
    "MAD",
    "CDaR",
    "CVaR",
    "Form",
    "Gini",
    "Measure",
    "Minimax",
    "Omega",
    "RiskParity",
    "Spectrum",
    "TailGini",
    "Variance",
    "WeightedCVaR",
    "goal_of",
]
