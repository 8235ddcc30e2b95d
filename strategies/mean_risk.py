"""Linear models of shortfall and drawdown, and a spectrum of your own."""

from typing import Annotated, Literal

from pydantic import Field

from backtester import MAD, Solution, Spectrum, WeightedCVaR, Window, strategy
from backtester.solver.measures import CDaR, Omega

Form = Literal["safety", "risk", "ratio"]


@strategy
def mad(window: Window, *, form: Form = "risk") -> Solution:
    """Minimise the mean shortfall below the mean, which is half the mean absolute deviation."""
    return window.optimize(MAD(), form=form)


@strategy
def spectrum(window: Window, *, levels: list[float], heights: list[float], form: Form = "safety") -> Solution:
    """Maximise your own spectral measure: straight lines through the heights, from level 0 (worst) to 1."""
    return window.optimize(Spectrum.from_points(levels, heights), form=form)


@strategy
def mean_cvar(
    window: Window,
    *,
    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.95,
    lam: Annotated[float, Field(ge=0, le=1)] = 0.5,
    form: Form = "safety",
) -> Solution:
    """Sawik's E_CV: lam times the CVaR at confidence alpha plus the rest times the mean, over assets with a
    positive mean. lam=1 is his CV.
    """
    losing = window.probabilities.to_numpy() @ window.returns.to_numpy() <= 0
    return window.optimize(
        WeightedCVaR([1 - alpha], [lam]), scenarios=window.returns.loc[:, ~losing], form=form
    )


@strategy
def omega(window: Window) -> Solution:
    """Maximise the mean above the risk-free rate, over the mean shortfall below that rate."""
    return window.optimize(Omega())


@strategy
def cdar(window: Window, *, beta: float = 0.05, form: Form = "safety") -> Solution:
    """Minimise the mean of the deepest beta share of drawdowns."""
    return window.optimize(CDaR(beta), form=form)


@strategy
def max_drawdown(window: Window, *, form: Form = "safety") -> Solution:
    """Minimise the deepest drawdown."""
    return window.optimize(CDaR(0), form=form)


@strategy
def average_drawdown(window: Window, *, form: Form = "safety") -> Solution:
    """Minimise the average drawdown."""
    return window.optimize(CDaR(1), form=form)
