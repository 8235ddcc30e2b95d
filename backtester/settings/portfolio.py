"""The settings of `optimize` and `frontier`."""

from collections.abc import Iterable
from itertools import islice
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from backtester.settings.backtest import Universe
from backtester.settings.data import DataSettings
from backtester.settings.exposures import Exposing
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

MOST_PORTFOLIOS = 10_000
_USUAL_LAMS = tuple(tenths / 10 for tenths in range(11))


class Snapshot(Group):
    """The portfolio"""

    window: SpanText | None = setting(
        None, "Use only this much of the latest data. Default: all of it.", "SPAN"
    )
    covariance: Source = setting(None, "A file with the covariance of the returns per period.", "PATH")
    holdings: Source = setting(None, "What is held now, from which turnover is measured.", "PATH")
    cost_bps: Costs = setting(
        0.0, "The cost of trading, for --cost-weight; * is all other assets.", "X|ASSET=X"
    )
    risk_free: Rate = setting(
        None, "The yearly risk-free rate, for ratios: a fraction, or a file.", "RATE|PATH"
    )
    seed: Annotated[int, Numeric] = setting(0, "The seed of --scenarios.", "N", ge=0)


class OptimizeSettings(DataSettings, Universe, Exposing, Limiting, Snapshot):
    pass


class Tracing(Group):
    """The frontier"""

    points: Annotated[int, Numeric] = setting(20, "How many portfolios.", "N", ge=2, le=MOST_PORTFOLIOS)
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

    @property
    def grid_lams(self) -> tuple[float, ...]:
        return self.lams or _USUAL_LAMS

    @model_validator(mode="before")
    @classmethod
    def _lists_are_short(cls, values: Any) -> Any:
        """Before their items are checked, as a range or a generator may have no end in sight."""
        values = dict(values)
        for name in ("alphas", "lams"):
            given = values.get(name)
            if isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
                continue
            values[name] = list(islice(given, MOST_PORTFOLIOS + 1))
            if len(values[name]) > MOST_PORTFOLIOS:
                raise ValueError(
                    f"--{name} has too many values: the limit is {MOST_PORTFOLIOS:,} portfolios. "
                    "Use a coarser grid."
                )
        return values

    @model_validator(mode="after")
    def _grids_are_small(self) -> Self:
        sizes = {
            "(--levels, --portfolios)": self.levels * self.portfolios,
            "(--alphas, --lams)": (len(self.alphas) or 1) * len(self.grid_lams),
        }
        for flags, size in sizes.items():
            if size > MOST_PORTFOLIOS:
                raise ValueError(
                    f"The frontier's grid {flags} makes {size:,} portfolios, "
                    f"and the limit is {MOST_PORTFOLIOS:,}. Use a coarser grid."
                )
        return self


class FrontierSettings(OptimizeSettings, Tracing):
    min_return: Annotated[float | None, Numeric] = setting(
        None, "The least mean return per period on the frontier.", "X"
    )
