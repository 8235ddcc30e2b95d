"""The settings of `optimize` and `frontier`."""

from typing import Annotated

from pydantic import Field

from backtester.settings.backtest import Universe
from backtester.settings.data import DataSettings
from backtester.settings.limits import Limiting
from backtester.settings.money import Costs, Rate
from backtester.settings.spelling import (
    Group,
    Numeric,
    Share,
    Slashed,
    Source,
    SpanText,
    setting,
)


class Snapshot(Group):
    """The portfolio"""

    window: SpanText | None = setting(
        None, "Use only this much of the latest data. Default: all of it.", "SPAN"
    )
    holdings: Source = setting(None, "What is held now, from which turnover is measured.", "PATH")
    cost_bps: Costs = setting(
        0.0, "The cost of trading, for --cost-weight; * is all other assets.", "X|ASSET=X"
    )
    risk_free: Rate = setting(
        None, "The yearly risk-free rate, for ratios: a fraction, or a file.", "RATE|PATH"
    )
    seed: Annotated[int, Numeric] = setting(0, "The seed of --scenarios.", "N", ge=0)


class OptimizeSettings(DataSettings, Universe, Limiting, Snapshot):
    pass


class Tracing(Group):
    """The frontier"""

    points: Annotated[int, Numeric] = setting(20, "How many portfolios.", "N", ge=2, le=10_000)
    alphas: Annotated[tuple[Annotated[float, Field(ge=0, lt=1)], ...], Slashed] = setting(
        (), "For mean_cvar: a grid of confidence levels.", "A/B/..."
    )
    lams: Annotated[tuple[Share, ...], Slashed] = setting(
        (), "For mean_cvar: a grid of weights on CVaR.", "A/B/..."
    )
    levels: Annotated[int, Numeric] = setting(
        6, "For mean_variance_cvar: how many means.", "N", ge=2, le=1000
    )
    portfolios: Annotated[int, Numeric] = setting(
        5, "For mean_variance_cvar: portfolios at each mean.", "N", ge=2, le=1000
    )
    holdout: SpanText | None = setting(
        None, "Keep this much of the latest data for out-of-sample statistics.", "SPAN"
    )


class FrontierSettings(OptimizeSettings, Tracing):
    min_return: Annotated[float | None, Numeric] = setting(
        None, "The least mean return per period on the frontier.", "X"
    )
