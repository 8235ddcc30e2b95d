"""The peers' long-only portfolios, each on its default solver and settings. All return weights."""

import warnings

import numpy as np
import pandas as pd
import riskfolio
from pypfopt import EfficientCVaR
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk, ObjectiveFunction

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


def skfolio(returns, measure):
    model = (
        skfolio_cvar(0.05) if measure == "cvar" else MeanRisk(risk_measure=RiskMeasure.GINI_MEAN_DIFFERENCE)
    )
    return model.fit(returns).weights_


def riskfolio_lib(returns, measure):
    portfolio = riskfolio.Portfolio(returns=pd.DataFrame(returns).rename(columns=str), alpha=0.05)
    portfolio.assets_stats(method_mu="hist", method_cov="hist")
    return portfolio.optimization(rm="CVaR" if measure == "cvar" else "GMD", obj="MinRisk")[
        "weights"
    ].to_numpy()


def pyportfolioopt(returns, measure):
    if measure != "cvar":
        return None
    return np.array(list(EfficientCVaR(None, returns, beta=0.95).min_cvar().values()))


PEERS = {"skfolio": skfolio, "Riskfolio-Lib": riskfolio_lib, "PyPortfolioOpt": pyportfolioopt}
