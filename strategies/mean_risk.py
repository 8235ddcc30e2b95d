"""Linear models of shortfall and drawdown, and a spectrum of your own."""

from typing import Annotated, Literal

from pydantic import Field

from backtester import MAD, CDaR, InputError, Omega, Solution, Spectrum, WeightedCVaR, Window, strategy

Form = Literal["safety", "risk", "ratio"]


@strategy
def mad(window: Window, *, form: Form = "risk") -> Solution:
    """The portfolio whose returns strayed least from their mean.

    It minimises the mean shortfall below the mean, which is half the mean absolute deviation.
    """
    return window.optimize(MAD(), form=form)


@strategy
def spectrum(window: Window, *, levels: list[float], heights: list[float], form: Form = "safety") -> Solution:
    """The portfolio that did best with its periods weighted, from worst to best, as you choose.

    The spectrum runs in straight lines through the heights, from level 0 (worst) to 1.
    """
    return window.optimize(Spectrum.from_points(levels, heights), form=form)


@strategy
def mean_cvar(
    window: Window,
    *,
    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.95,
    lam: Annotated[float, Field(ge=0, le=1)] = 0.5,
    form: Form = "safety",
) -> Solution:
    """A balance of mean return against losses in the worst periods, among assets that gained.

    Sawik's E_CV: lam times the CVaR at confidence alpha plus the rest times the mean. lam=1 is his CV.
    """
    if window.expected is not None:
        losing = window.expected.to_numpy() <= 0
    elif len(window.returns):
        losing = window.probabilities.to_numpy() @ window.returns.to_numpy() <= 0
    else:
        raise InputError("mean_cvar needs scenarios, and a covariance has none. Give returns.")
    return window.optimize(
        WeightedCVaR([1 - alpha], [lam]), scenarios=window.returns.loc[:, ~losing], form=form
    )


@strategy
def omega(window: Window) -> Solution:
    """The portfolio whose gains above the risk-free rate most outweighed its shortfalls below it."""
    return window.optimize(Omega())


@strategy
def cdar(window: Window, *, beta: float = 0.05, form: Form = "safety") -> Solution:
    """The portfolio whose deepest falls from a peak were shallowest, on average.

    It minimises the mean of the deepest beta share of drawdowns.
    """
    return window.optimize(CDaR(beta), form=form)


@strategy
def max_drawdown(window: Window, *, form: Form = "safety") -> Solution:
    """The portfolio whose deepest fall from a peak was shallowest."""
    return window.optimize(CDaR(0), form=form)


@strategy
def average_drawdown(window: Window, *, form: Form = "safety") -> Solution:
    """The portfolio that stayed nearest to its last peak, on average."""
    return window.optimize(CDaR(1), form=form)
