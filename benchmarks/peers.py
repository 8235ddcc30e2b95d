"""The peers, each on its default solver and settings. Each function takes returns and gives weights."""

import warnings

import fortitudo.tech
import numpy as np
import pandas as pd
import pypfopt
import riskfolio
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk, ObjectiveFunction, RiskBudgeting

warnings.simplefilter("ignore")


def skfolio_cvar(beta, **settings):
    return MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=1 - beta, **settings)


def skfolio_gini_safety(rows, **settings):
    """Gini's safety is the mean less (T − 1)/2T times skfolio's mean difference."""
    return MeanRisk(
        ObjectiveFunction.MAXIMIZE_UTILITY,
        RiskMeasure.GINI_MEAN_DIFFERENCE,
        risk_aversion=(rows - 1) / (2 * rows),
        **settings,
    )


def skfolio(risk, *, ratio=False, **settings):
    goal = ObjectiveFunction.MAXIMIZE_RATIO if ratio else ObjectiveFunction.MINIMIZE_RISK
    return {"skfolio": lambda returns: MeanRisk(goal, RiskMeasure[risk], **settings).fit(returns).weights_}


def riskfolio_lib(method="optimization", **settings):
    def weights(returns):
        portfolio = riskfolio.Portfolio(returns=pd.DataFrame(returns).rename(columns=str), alpha=0.05)
        portfolio.assets_stats(method_mu="hist", method_cov="hist")
        return getattr(portfolio, method)(**settings)["weights"].to_numpy()

    return {"Riskfolio-Lib": weights}


def pyportfolioopt(solve):
    return {"PyPortfolioOpt": lambda returns: np.array(list(solve(returns).values()))}


def fortitudo_cvar(returns):
    long_only = -np.eye(returns.shape[1]), np.zeros(returns.shape[1])
    return fortitudo.tech.MeanCVaR(returns, *long_only, options={"demean": False}).efficient_portfolio()[:, 0]


CVAR = {
    **skfolio("CVAR"),
    "fortitudo.tech": fortitudo_cvar,
    **riskfolio_lib(rm="CVaR", obj="MinRisk"),
    **pyportfolioopt(lambda returns: pypfopt.EfficientCVaR(None, returns).min_cvar()),
}
GINI = {**skfolio("GINI_MEAN_DIFFERENCE"), **riskfolio_lib(rm="GMD", obj="MinRisk")}
CDAR = {
    **riskfolio_lib(rm="CDaR", obj="MinRisk"),
    **pyportfolioopt(lambda returns: pypfopt.EfficientCDaR(returns.mean(axis=0), returns).min_cdar()),
    **skfolio("CDAR"),
}
SHARPE = {
    **skfolio("VARIANCE", ratio=True),
    **riskfolio_lib(rm="MV", obj="Sharpe"),
    **pyportfolioopt(
        lambda returns: pypfopt.EfficientFrontier(returns.mean(axis=0), np.cov(returns.T)).max_sharpe(0)
    ),
}
PARITY = {
    "skfolio": lambda returns: RiskBudgeting().fit(returns).weights_,
    **riskfolio_lib("rp_optimization", rm="MV"),
}
