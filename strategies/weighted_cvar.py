"""The models of Mansini, Ogryczak and Speranza (2007). M(β) is the mean of the worst β share of outcomes."""

from typing import Literal

from backtester import CVaR, Gini, Minimax, Solution, TailGini, WeightedCVaR, Window, strategy

Form = Literal["safety", "risk", "ratio"]


@strategy
def minimax(window: Window, *, form: Form = "safety") -> Solution:
    """Maximise the worst outcome."""
    return window.optimize(Minimax(), form=form)


@strategy
def cvar(window: Window, *, beta: float = 0.05, form: Form = "safety") -> Solution:
    """Maximise the mean of the worst beta share of outcomes."""
    return window.optimize(CVaR(beta), form=form)


@strategy
def gmd(window: Window, *, form: Form = "safety") -> Solution:
    """Maximise the mean less Gini's mean difference."""
    return window.optimize(Gini(), form=form)


@strategy
def tail_gini(window: Window, *, beta: float = 0.25, form: Form = "safety") -> Solution:
    """Maximise the exact tail Gini safety of the worst beta share of outcomes."""
    return window.optimize(TailGini(beta), form=form)


@strategy
def wcvar(window: Window, *, betas: list[float], weights: list[float], form: Form = "safety") -> Solution:
    """Maximise a weighted sum of CVaRs. What the weights leave of 1 goes to the mean."""
    return window.optimize(WeightedCVaR(betas, weights), form=form)


@strategy
def wcvar_wide(window: Window, *, betas: list[float], form: Form = "safety") -> Solution:
    """Weighted CVaR with the weights that approximate Gini's safety on this grid."""
    return window.optimize(WeightedCVaR.wide(betas), form=form)


@strategy
def wcvar_tail(window: Window, *, betas: list[float], form: Form = "safety") -> Solution:
    """Weighted CVaR with the weights that approximate the tail Gini safety at the last beta."""
    return window.optimize(WeightedCVaR.tail(betas), form=form)


@strategy
def wcvar_agd(window: Window, *, form: Form = "safety") -> Solution:
    """Wide weighted CVaR on the downside: betas 0.1, 0.25 and 0.5."""
    return window.optimize(WeightedCVaR.wide([0.1, 0.25, 0.5]), form=form)


@strategy
def wcvar_ags(window: Window, *, form: Form = "safety") -> Solution:
    """Wide weighted CVaR on a symmetric grid: betas 0.25, 0.5 and 0.75."""
    return window.optimize(WeightedCVaR.wide([0.25, 0.5, 0.75]), form=form)


@strategy
def wcvar_agt(window: Window, *, form: Form = "safety") -> Solution:
    """Wide weighted CVaR on both tails: betas 0.1, 0.5 and 0.9."""
    return window.optimize(WeightedCVaR.wide([0.1, 0.5, 0.9]), form=form)


@strategy
def wcvar_tg2(window: Window, *, form: Form = "safety") -> Solution:
    """Tail weighted CVaR with betas 0.1 and 0.25."""
    return window.optimize(WeightedCVaR.tail([0.1, 0.25]), form=form)


@strategy
def wcvar_tg3(window: Window, *, form: Form = "safety") -> Solution:
    """Tail weighted CVaR with betas 0.1, 0.25 and 0.5."""
    return window.optimize(WeightedCVaR.tail([0.1, 0.25, 0.5]), form=form)
