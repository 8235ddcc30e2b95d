"""Scenarios, a measure and limits in, a Solution out. `posing` makes the task that `solve` solves."""

from backtester.solver import frontiers
from backtester.solver.by_asset import finite_by_asset, labelled, places_of, texts_of
from backtester.solver.covariance import Covariance
from backtester.solver.floor import floor_binds
from backtester.solver.limits.by_name import Limits
from backtester.solver.limits.conflicts import explain, is_empty
from backtester.solver.limits.dated import (
    DatedLimits,
    Exposures,
    active_limits,
    bound_limits,
    checked_index_weights,
    exposure_limits,
    parts_by_asset,
)
from backtester.solver.limits.nearest import nearest
from backtester.solver.limits.region import Region
from backtester.solver.limits.rules import Bounds, TradeLimit, Turnover
from backtester.solver.measures import Form, Measure, RiskParity, Variance
from backtester.solver.measures.safeties import Drawdown, Parity, Quadratic, Shortfall, Spectral
from backtester.solver.memory import Memory, fingerprint
from backtester.solver.posing import ModelInputs, pose, with_risk_limits
from backtester.solver.problem import Problem
from backtester.solver.ranking import quantile, tail_mean
from backtester.solver.risk_models import FactorModel, GivenCovariance, RiskModel
from backtester.solver.risk_shares import with_shares
from backtester.solver.scenario_models import horizon_rows, refuse_too_many_draws
from backtester.solver.scenarios import Scenarios, checked_probabilities
from backtester.solver.solution import USUAL_BETA, Solution, describe
from backtester.solver.solving import solve
from backtester.solver.task import Method, Task, compounded
from backtester.solver.textbook.model import Customise

__all__ = [
    "USUAL_BETA",
    "Bounds",
    "Covariance",
    "Customise",
    "DatedLimits",
    "Drawdown",
    "Exposures",
    "FactorModel",
    "Form",
    "GivenCovariance",
    "Limits",
    "Measure",
    "Memory",
    "Method",
    "ModelInputs",
    "Parity",
    "Problem",
    "Quadratic",
    "Region",
    "RiskModel",
    "RiskParity",
    "Scenarios",
    "Shortfall",
    "Solution",
    "Spectral",
    "Task",
    "TradeLimit",
    "Turnover",
    "Variance",
    "active_limits",
    "bound_limits",
    "checked_index_weights",
    "checked_probabilities",
    "compounded",
    "describe",
    "explain",
    "exposure_limits",
    "fingerprint",
    "finite_by_asset",
    "floor_binds",
    "frontiers",
    "horizon_rows",
    "is_empty",
    "labelled",
    "nearest",
    "parts_by_asset",
    "places_of",
    "pose",
    "quantile",
    "refuse_too_many_draws",
    "solve",
    "tail_mean",
    "texts_of",
    "with_risk_limits",
    "with_shares",
]
