"""Models of the covariance matrix.

In place of the sample's, shrink=true takes Ledoit and Wolf's estimate, and components=K a model of K factors.
"""

import warnings
from importlib import import_module
from typing import Annotated

import pandas as pd
from pydantic import BeforeValidator

from backtester import InputError, RiskParity, Solution, Variance, Window, from_skfolio, strategy


def _by_name(shares: object) -> object:
    """A spec spells them ENI:2/*:1."""
    if isinstance(shares, str):
        pairs = [pair.rpartition(":") for pair in shares.split("/")]
        if not all(asset for asset, _, _ in pairs):
            raise ValueError("write each asset with its share, as in ENI:2/*:1")
        return {asset: share for asset, _, share in pairs}
    if isinstance(shares, dict | pd.Series):
        return {str(asset): share for asset, share in shares.items()}
    return shares


Shares = Annotated[dict[str, float], BeforeValidator(_by_name)]


@strategy
def min_variance(window: Window, *, shrink: bool = False, components: int | None = None) -> Solution:
    """The least volatile portfolio."""
    return window.optimize(Variance(shrink=shrink, components=components))


@strategy
def mean_variance(
    window: Window, *, aversion: float = 1.0, shrink: bool = False, components: int | None = None
) -> Solution:
    """The best balance of mean return against volatility.

    It maximises the mean less aversion times half the variance.
    """
    return window.optimize(Variance(aversion=aversion, shrink=shrink, components=components))


@strategy
def max_sharpe(window: Window, *, shrink: bool = False, components: int | None = None) -> Solution:
    """The portfolio with the most return above the risk-free rate for its volatility."""
    return window.optimize(Variance(shrink=shrink, components=components), form="ratio")


@strategy
def mean_variance_cvar(
    window: Window,
    *,
    beta: float = 0.05,
    max_cvar: float | None = None,
    position: float | None = None,
    shrink: bool = False,
    components: int | None = None,
) -> Solution:
    """The least volatile portfolio under a ceiling on its losses in the worst periods.

    The ceiling on the CVaR loss is max_cvar, or lies at a position from the least CVaR (0) to that of
    the least variance (1). With neither, position is 0.5.
    """
    if max_cvar is None and position is None:
        position = 0.5
    return window.optimize(
        Variance(beta=beta, max_cvar=max_cvar, position=position, shrink=shrink, components=components)
    )


@strategy
def risk_parity(
    window: Window, *, shrink: bool = False, components: int | None = None, shares: Shares | None = None
) -> Solution:
    """Every asset, in amounts that give each an equal share of the risk.

    With shares, such as ENI:2/*:1, the risk is shared in those proportions.
    """
    return window.optimize(RiskParity(shrink=shrink, components=components, shares=shares))


@strategy
def hrp(window: Window, *, shrink: bool = False) -> "pd.Series[float]":
    """Risk spread across clusters of assets that move together.

    It is skfolio's hierarchical risk parity. An asset whose price never moved gets no weight.
    """
    try:
        moments = import_module("skfolio.moments")
        models = import_module("skfolio.optimization")
        priors = import_module("skfolio.prior")
    except ImportError:
        raise InputError("hrp needs skfolio. Install it with: pip install 'backtester[skfolio]'") from None
    if window.returns.empty:
        raise InputError("hrp needs returns. With a covariance alone, use risk_parity.")
    if window.probabilities.nunique() > 1:
        raise InputError("hrp takes all rows as equally likely. Leave out the probabilities.")
    variances = window.returns.var(ddof=0)
    moving = variances[variances > 1e-14]
    if len(moving) < 3:  # nothing to cluster: the method comes down to inverse variances
        shares = 1 / moving if len(moving) else pd.Series(1.0, index=variances.index)
        return pd.Series(shares / shares.sum(), dtype=float)
    window.returns = window.returns[moving.index]
    prior = priors.EmpiricalPrior(covariance_estimator=moments.LedoitWolf()) if shrink else None
    with warnings.catch_warnings():  # more assets than rows is usual, and the method needs no inverse
        warnings.filterwarnings("ignore", "The covariance matrix is not positive definite")
        weights: pd.Series[float] = from_skfolio(models.HierarchicalRiskParity(prior_estimator=prior))(window)
    return weights
