"""When a backtest decides, what it may choose from, and what trading costs."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from backtester.settings.data import DataSettings, FirstDay
from backtester.settings.exposures import Exposing
from backtester.settings.limits import Limiting
from backtester.settings.luck import Luck
from backtester.settings.money import Bands, Costs, Rate
from backtester.settings.periods import NamedPeriods
from backtester.settings.savings import Saving
from backtester.settings.spans import NEVER, parse_schedule
from backtester.settings.spelling import (
    Group,
    Numeric,
    Share,
    Source,
    SpanText,
    setting,
)

# The window of a mix or table that needs none, and the schedule of a table. Users cannot set these.
NO_WINDOW, OWN_DATES = "none", "table"
RATES = ("cash_rate", "margin_rate", "risk_free")
# Far more than any data has, and within the whole numbers that the engine counts rows with.
MOST_ROWS = 100_000_000
USUAL_CAPITAL = 1_000_000.0


class Universe(Group):
    """Universe"""

    max_gap: Annotated[int | None, Numeric] = setting(
        None,
        "An asset silent for more rows is delisted. Default: 5, or 1 on monthly data.",
        "ROWS",
        ge=0,
        le=MOST_ROWS,
    )
    screen: bool = setting(False, "Leave out assets whose prices look faulty within the window.")


class Schedule(Group):
    """Schedule"""

    window: SpanText = setting("104w", "The past that each decision sees: d, w, m, y, or rows.", "SPAN")
    rebalance: Annotated[str, BeforeValidator(parse_schedule)] = setting(
        "3m", "The time between decisions; a calendar such as month-end or quarter-start; or never.", "SPAN"
    )
    band: Bands = setting(
        None, "Skip a rebalance unless some weight is further than X from its target.", "X|ASSET=X"
    )
    relative_band: Annotated[float | None, Numeric] = setting(
        None, "Skip a rebalance unless some weight is off by this share of its target.", "X", ge=0, lt=1
    )
    tranches: Annotated[int, Numeric] = setting(
        1,
        "Split the money into N sleeves that rebalance in turn, against the luck of dates.",
        "N",
        ge=1,
        le=366,
    )
    expanding: bool = setting(False, "Keep the window's start fixed.")
    lag: Annotated[int, Numeric] = setting(
        0, "Trade at the close this many rows after deciding.", "ROWS", ge=0, le=MOST_ROWS
    )
    max_windows: Annotated[int | None, Numeric] = setting(
        None, "Stop after this many holding periods.", "N", ge=1, le=MOST_ROWS
    )
    on_infeasible: Literal["relax", "hold", "cash", "error"] = setting(
        "relax", "When no portfolio meets the limits. relax drops the floor, then holds."
    )


class Trading(Group):
    """Trading"""

    cost_bps: Costs = setting(
        0.0, "The cost of trading, in basis points of what is traded; * is all other assets.", "X|ASSET=X"
    )
    impact: Annotated[float, Numeric] = setting(
        0.0,
        "Market impact, from --volume: a trade costs K x volatility x the root of its share of the volume.",
        "K",
        ge=0,
        le=100,
    )
    max_participation: Annotated[float | None, Numeric] = setting(
        None, "Fill at most this share of an asset's usual volume a row. The rest waits.", "X", gt=0, le=1
    )
    fee: Annotated[float, Numeric] = setting(0.0, "A yearly fee on wealth, as a fraction.", "X", ge=0, lt=1)
    delisting_loss: Share = setting(0.0, "The share lost when a delisted holding is sold.", "X")
    cash_rate: Rate = setting(
        0.0,
        "What cash earns: a yearly fraction, a file of rates, a column of the data, or a data set.",
        "RATE|PATH",
    )
    margin_rate: Rate = setting(None, "What borrowed cash costs a year. Default: the cash rate.", "RATE|PATH")
    short_fee: Annotated[float, Numeric] = setting(
        0.0, "What shorts pay a year on their value, as a fraction.", "X", ge=0, lt=1
    )
    execution: Literal["ledger", "orders"] = setting("ledger", "orders trades whole lots through vectorbt.")
    capital: Annotated[float, Numeric] = setting(
        USUAL_CAPITAL, "The starting capital. With --flows it may be 0.", "X", ge=0
    )
    lot: Annotated[float, Numeric] = setting(
        1.0, "With orders: shares per lot, or 0 for fractions.", "N", ge=0
    )
    fixed_fee: Annotated[float, Numeric] = setting(0.0, "With orders: the fee per order.", "X", ge=0)
    slippage_bps: Annotated[float, Numeric] = setting(
        0.0, "With orders: how much worse than the close a fill is.", "X", ge=0, le=2000
    )


class Reporting(Group):
    """Statistics"""

    test_start: FirstDay = setting(
        None, "Report the returns from this date on. Earlier rows only feed the windows.", "DATE"
    )
    risk_free: Rate = setting(
        None, "The risk-free rate, given like the cash rate, which is its default.", "RATE|PATH"
    )
    factors: Source = setting(
        None,
        "Returns of factors, for alpha and loadings: a file, or a data set such as factors.",
        "NAME|PATH",
    )
    periods: NamedPeriods = setting(
        {}, "A period to report on, from close to close, as in Covid=2020-02-19:2020-03-23.", "NAME=START:END"
    )
    horizon: SpanText = setting("12m", "In the paper's tables: how long each portfolio is held.", "SPAN")
    horizon_step: SpanText = setting("1m", "In the paper's tables: how often it is observed.", "SPAN")
    seed: Annotated[int, Numeric] = setting(0, "The seed of all random draws.", "N", ge=0)


class BacktestSettings(Universe, Schedule, Exposing, Limiting, Trading):
    """What may differ between the strategies of one run."""

    @model_validator(mode="after")
    def _options_take_effect(self) -> Self:
        if self.execution == "ledger" and (self.fixed_fee or self.slippage_bps or self.lot not in (0, 1)):
            raise ValueError("--lot, --fixed-fee and --slippage-bps apply to orders. Add --execution orders.")
        if self.tranches > 1 and self.rebalance == NEVER:
            raise ValueError("--tranches take turns to rebalance. Drop it, or --rebalance never.")
        return self


class Settings(DataSettings, Universe, Schedule, Exposing, Limiting, Trading, Reporting, Luck, Saving):
    """Everything that affects a run's numbers."""
