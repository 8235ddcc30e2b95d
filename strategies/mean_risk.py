"""The other papers' models, and a spectrum of your own."""

from typing import Annotated, Literal

from pydantic import Field

from backtester import MAD, Solution, Spectrum, Variance, WeightedCVaR, Window, strategy

Form = Literal["safety", "risk"]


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
def min_variance(window: Window) -> Solution:
    """Minimise the variance."""
    return window.optimize(Variance())


@strategy
def mean_variance_cvar(
    window: Window, *, beta: float = 0.05, max_cvar: float | None = None, position: float | None = None
) -> Solution:
    """Minimise the variance with the CVaR loss at most max_cvar, or at a position from the least CVaR (0)
    to that of the least variance (1). With neither, position is 0.5.
    """
    position = 0.5 if max_cvar is None and position is None else position
    return window.optimize(Variance(beta=beta, max_cvar=max_cvar, position=position))
