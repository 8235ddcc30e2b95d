"""The models of Mansini, Ogryczak and Speranza (2007). M(β) is the mean of the worst β share of outcomes."""

from typing import Literal

from backtester import CVaR, Gini, Minimax, Solution, TailGini, WeightedCVaR, Window, strategy

Form = Literal["safety", "risk", "ratio"]


@strategy
def minimax(window: Window, *, form: Form = "safety") -> Solution:
    """The portfolio whose worst period was the least bad."""
    return window.optimize(Minimax(), form=form)


@strategy
def cvar(window: Window, *, beta: float = 0.05, form: Form = "safety") -> Solution:
    """The portfolio that lost least, on average, in its worst periods.

    It maximises the mean of the worst beta share of outcomes.
    """
    return window.optimize(CVaR(beta), form=form)


@strategy
def gmd(window: Window, *, form: Form = "safety") -> Solution:
    """The best balance of mean return against the typical gap between any two periods' returns.

    It maximises the mean less Gini's mean difference.
    """
    return window.optimize(Gini(), form=form)


@strategy
def tail_gini(window: Window, *, beta: float = 0.25, form: Form = "safety") -> Solution:
    """The portfolio that lost least in its worst periods, with the very worst counting most.

    It maximises the exact tail Gini safety of the worst beta share of outcomes.
    """
    return window.optimize(TailGini(beta), form=form)


@strategy
def wcvar(window: Window, *, betas: list[float], weights: list[float], form: Form = "safety") -> Solution:
    """The portfolio that did best on a chosen blend of its bad periods and its mean return.

    It maximises a weighted sum of CVaRs. What the weights leave of 1 goes to the mean.
    """
    return window.optimize(WeightedCVaR(betas, weights), form=form)


@strategy
def wcvar_wide(window: Window, *, betas: list[float], form: Form = "safety") -> Solution:
    """A balance of mean return against losses in bad periods, at chosen depths.

    It is the weighted CVaR that approximates Gini's safety on the grid of betas.
    """
    return window.optimize(WeightedCVaR.wide(betas), form=form)


@strategy
def wcvar_tail(window: Window, *, betas: list[float], form: Form = "safety") -> Solution:
    """The portfolio that lost least in its bad periods, at chosen depths, with the worst counting most.

    It is the weighted CVaR that approximates the tail Gini safety at the last beta.
    """
    return window.optimize(WeightedCVaR.tail(betas), form=form)


@strategy
def wcvar_agd(window: Window, *, form: Form = "safety") -> Solution:
    """An even balance of mean return against losses in the worse half of periods.

    It is wcvar_wide with betas 0.1, 0.25 and 0.5.
    """
    return window.optimize(WeightedCVaR.wide([0.1, 0.25, 0.5]), form=form)


@strategy
def wcvar_ags(window: Window, *, form: Form = "safety") -> Solution:
    """A balance of mean return against the results of the worse three quarters of periods.

    It is wcvar_wide with betas 0.25, 0.5 and 0.75.
    """
    return window.optimize(WeightedCVaR.wide([0.25, 0.5, 0.75]), form=form)


@strategy
def wcvar_agt(window: Window, *, form: Form = "safety") -> Solution:
    """A balance of mean return against the results of all but the best tenth of periods.

    It is wcvar_wide with betas 0.1, 0.5 and 0.9.
    """
    return window.optimize(WeightedCVaR.wide([0.1, 0.5, 0.9]), form=form)


@strategy
def wcvar_tg2(window: Window, *, form: Form = "safety") -> Solution:
    """The portfolio that lost least in the worst quarter of its periods, with the worst counting most.

    It is wcvar_tail with betas 0.1 and 0.25.
    """
    return window.optimize(WeightedCVaR.tail([0.1, 0.25]), form=form)


@strategy
def wcvar_tg3(window: Window, *, form: Form = "safety") -> Solution:
    """The portfolio that lost least in the worse half of its periods, with the worst counting most.

    It is wcvar_tail with betas 0.1, 0.25 and 0.5.
    """
    return window.optimize(WeightedCVaR.tail([0.1, 0.25, 0.5]), form=form)
