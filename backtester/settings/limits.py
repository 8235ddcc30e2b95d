"""What a portfolio may hold, and how it is solved for."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from backtester.settings.spelling import (
    Group,
    Numeric,
    Pairs,
    Ranges,
    Share,
    Source,
    flag,
    setting,
)

PAPER_CAPS = {1: 0.20, 3: 0.50, 6: 0.75}


class Limiting(Group):
    """Limits"""

    min_return: Annotated[float | None, Numeric] = setting(
        0.0, "A floor on the mean return per period.", "X|none"
    )
    diversify: bool = setting(False, "The paper's caps: 1=0.2, 3=0.5 and 6=0.75.")
    caps: Annotated[dict[Annotated[int, Field(ge=1)], Share], Pairs] = setting(
        {}, "The K largest shares sum to at most C.", "K=C"
    )
    bounds: Ranges = setting({}, "Bounds on an asset's share; * stands for all others.", "ASSET=LOW:HIGH")
    groups: Source = setting(None, "A file with the columns asset and group.", "PATH")
    group_bounds: Ranges = setting(
        {}, "Bounds on a group's share; * stands for all others.", "GROUP=LOW:HIGH"
    )
    max_turnover: Annotated[float | None, Numeric] = setting(
        None, "The most bought plus sold at a rebalance, as a share of wealth.", "X", ge=0
    )
    max_holdings: Annotated[int | None, Numeric] = setting(None, "The most assets held.", "N", ge=1)
    min_position: Annotated[float | None, Numeric] = setting(
        None, "The least share of an asset held.", "X", ge=0, le=1
    )
    cost_weight: Annotated[float, Numeric] = setting(
        0.0, "Take X times the cost of trading off the objective.", "X", ge=0
    )
    solver: Literal["fast", "textbook"] = setting("fast", "textbook runs the paper's primal LP.")
    time_limit: Annotated[float | None, Numeric] = setting(
        None, "For each solve. Default: 60 for integer models, else none.", "SECONDS", gt=0
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("bounds", "group_bounds"):
            for key, (low, high) in getattr(self, name).items():
                if low > high:
                    raise ValueError(f"{flag(name)} {key}={low:g}:{high:g} is back to front. Write LOW:HIGH.")
        if self.group_bounds and self.groups is None:
            raise ValueError("--group-bound needs to know each asset's group. Add --groups FILE.")
        return self

    @property
    def all_caps(self) -> dict[int, float]:
        paper = PAPER_CAPS if self.diversify else {}
        return {k: min(paper.get(k, 1.0), self.caps.get(k, 1.0)) for k in {*paper, *self.caps}}
