"""What a portfolio may hold, and how it is solved for."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from backtester.settings.draws import checked_draws
from backtester.settings.ranges import Ranges, spelled
from backtester.settings.spelling import Group, Numeric, Pairs, Source, flag, setting

PAPER_CAPS = {1: 0.20, 3: 0.50, 6: 0.75}
# Far beyond any real portfolio, and within what the proofs' rounding can bear.
MOST_LEVERAGE = 1000
_MOST_CAPPED = 1_000_000
_MOST_COST_WEIGHT = 1_000_000


class Limiting(Group):
    """Limits"""

    min_return: Annotated[float | None, Numeric] = setting(
        0.0, "A floor on the mean return per period.", "X|none"
    )
    diversify: bool = setting(False, "The paper's caps: 1=0.2, 3=0.5 and 6=0.75.")
    caps: Annotated[
        dict[Annotated[int, Field(ge=1, le=_MOST_CAPPED)], Annotated[float, Numeric, Field(ge=0)]], Pairs
    ] = setting({}, "The K largest shares sum to at most C.", "K=C")
    bounds: Ranges = setting({}, "Bounds on an asset's share; * stands for all others.", "ASSET=LOW:HIGH")
    groups: Source = setting(
        None, "A file with the columns asset and group, or a data set that has groups.", "PATH"
    )
    group_bounds: Ranges = setting(
        {}, "Bounds on a group's share; * stands for all others.", "GROUP=LOW:HIGH"
    )
    max_turnover: Annotated[float | None, Numeric] = setting(
        None, "The most bought plus sold at a rebalance, as a share of wealth.", "X", ge=0
    )
    max_holdings: Annotated[int | None, Numeric] = setting(None, "The most assets held.", "N", ge=1)
    min_position: Annotated[float | None, Numeric] = setting(
        None, "The least share of an asset held.", "X", ge=0
    )
    max_short: Annotated[float, Numeric] = setting(
        0.0, "The most that the short weights total: 0.3 for 130/30.", "X", ge=0, le=MOST_LEVERAGE
    )
    budget: Annotated[float, Numeric] = setting(
        1.0, "What the weights sum to: 0 is market-neutral, 2 borrows.", "X", ge=0, le=MOST_LEVERAGE
    )
    relative: bool = setting(False, "Apply the measure and the floor to the return less the index's.")
    max_tracking_error: Annotated[float | None, Numeric] = setting(
        None, "A ceiling on the yearly deviation from the index, as a fraction.", "X", gt=0
    )
    max_volatility: Annotated[float | None, Numeric] = setting(
        None, "A ceiling on the yearly standard deviation, as a fraction.", "X", gt=0
    )
    max_active: Annotated[float | None, Numeric] = setting(
        None, "The furthest that an asset's share may be from the index's.", "X", ge=0
    )
    max_group_active: Annotated[float | None, Numeric] = setting(
        None, "The furthest that a group's share may be from the index's.", "X", ge=0
    )
    scenarios: Annotated[str | None, BeforeValidator(checked_draws)] = setting(
        None, "Draw scenarios: bootstrap, filtered or student, with :draws=N,horizon=SPAN.", "MODEL"
    )
    cost_weight: Annotated[float, Numeric] = setting(
        0.0, "Take X times the cost of trading off the objective.", "X", ge=0, le=_MOST_COST_WEIGHT
    )
    solver: Literal["fast", "textbook"] = setting("fast", "textbook runs the paper's primal LP.")
    time_limit: Annotated[float | None, Numeric] = setting(
        None, "For each solve. Default: 60 for integer models, else none.", "SECONDS", gt=0
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.budget or self.max_short):
            raise ValueError(
                "--budget 0 leaves nothing to hold. Add --max-short 1 for a market-neutral portfolio."
            )
        if self.relative and not self.budget:
            raise ValueError("--relative needs a budget to set against the index. Drop it, or --budget 0.")
        gross = max(1.0, self.max_gross)
        shares = [(f"--cap {largest}={limit:g}", limit) for largest, limit in self.caps.items()]
        if self.min_position:
            shares.append((f"--min-position {self.min_position:g}", self.min_position))
        for name in ("max_active", "max_group_active"):
            if most := getattr(self, name):
                shares.append((f"{flag(name)} {most:g}", most))
        for name in ("bounds", "group_bounds"):
            for key, ends in getattr(self, name).items():
                given = f"{flag(name)} {key}={spelled(ends)}"
                numbers = [end for end in ends if end is not None]
                if numbers != sorted(numbers):
                    raise ValueError(f"{given} is back to front. Write LOW:HIGH.")
                if min(numbers, default=0) < 0 and not self.max_short:
                    raise ValueError(f"{given} is negative. Allow shorts with --max-short.")
                shares += [(given, abs(end)) for end in numbers]
        for given, share in shares:
            if share > gross:
                raise ValueError(
                    f"{given} is above {gross:g}, the most that can be held. Give a fraction: 0.2 for 20%."
                )
        if self.group_bounds and self.groups is None:
            raise ValueError("--group-bound needs to know each asset's group. Add --groups FILE.")
        if self.max_group_active is not None and self.groups is None:
            raise ValueError("--max-group-active needs to know each asset's group. Add --groups FILE.")
        return self

    @property
    def max_gross(self) -> float:
        """The most that longs plus shorts can total."""
        return self.budget + 2 * self.max_short

    @property
    def all_caps(self) -> dict[int, float]:
        """Where `diversify` and `caps` both limit the same number of holdings, the tighter one holds."""
        caps = dict(PAPER_CAPS) if self.diversify else {}
        for largest, limit in self.caps.items():
            caps[largest] = min(limit, caps.get(largest, limit))
        return caps
