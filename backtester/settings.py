"""Every setting, once: its type, default and help. Flags, config keys and Python keywords come from here.

A group's docstring is its heading in --help.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from backtester.validation import (
    Date,
    Group,
    Numeric,
    Pairs,
    Ranges,
    Share,
    Slashed,
    Source,
    SpanText,
    flag,
    setting,
)

PAPER_CAPS = {1: 0.20, 3: 0.50, 6: 0.75}


class Reading(Group):
    """Reading files"""

    returns: bool = setting(False, "The data are simple returns, not prices.")
    percent: bool | None = setting(
        None, "The returns are in per cent. --no-percent insists that they are not."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = setting(None, "Settles dates such as 01/02/03.")
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark; settles numbers such as 1,234.")
    column: str | None = setting(
        None, "The price column of a vendor's export. Default: the adjusted close.", "NAME"
    )
    sheet: str | None = setting(None, "The sheet of a workbook.", "NAME")
    encoding: str | None = setting(None, "The text encoding, if it is detected wrongly.", "NAME")

    @model_validator(mode="after")
    def _percent_needs_returns(self) -> Self:
        if self.percent and not self.returns:
            raise ValueError("--percent describes returns. Add --returns, or leave it out for prices.")
        return self


class Selection(Group):
    """Data"""

    data: Source = setting(None, "A data set's name, or a file or folder of prices.", "NAME|PATH")
    index: Source = setting(
        None, "The index. Default: the data set's, else an equal-weight one.", "NAME|PATH|COLUMN"
    )
    start: Date = setting(None, "Ignore data before this date.", "DATE")
    end: Date = setting(None, "Ignore data after this date.", "DATE")
    resample: Literal["weekly", "monthly"] | None = setting(None, "Keep each period's last price.")
    membership: Source = setting(
        None, "A file of who was in the index when; only members can be held.", "PATH"
    )
    extra: Annotated[dict[str, Source], Pairs] = setting(
        {}, "Dated data for plugins, such as signals.", "NAME=PATH"
    )


class DataSettings(Reading, Selection):
    pass


class Universe(Group):
    """Universe"""

    max_gap: Annotated[int, Numeric] = setting(5, "An asset silent for more rows is delisted.", "ROWS", ge=0)
    screen: bool = setting(False, "Leave out assets whose prices look faulty within the window.")


class Schedule(Group):
    """Schedule"""

    window: SpanText = setting("104w", "The past that each decision sees: d, w, m, y, or rows.", "SPAN")
    rebalance: SpanText = setting("3m", "The time between decisions.", "SPAN")
    expanding: bool = setting(False, "Keep the window's start fixed.")
    lag: Annotated[int, Numeric] = setting(
        0, "Trade at the close this many rows after deciding.", "ROWS", ge=0
    )
    max_windows: Annotated[int | None, Numeric] = setting(
        None, "Stop after this many holding periods.", "N", ge=1
    )
    on_infeasible: Literal["relax", "hold", "cash", "error"] = setting(
        "relax", "When no portfolio meets the limits. relax drops the floor, then holds."
    )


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


class Trading(Group):
    """Trading"""

    cost_bps: Annotated[float, Numeric] = setting(
        0.0, "The cost of trading, in basis points of what is traded.", "X", ge=0, le=2000
    )
    delisting_loss: Share = setting(0.0, "The share lost when a delisted holding is sold.", "X")
    cash_rate: Annotated[float, Numeric] = setting(
        0.0, "What cash earns a year, as a fraction.", "X", gt=-1, lt=1
    )
    execution: Literal["ledger", "orders"] = setting("ledger", "orders trades whole lots through vectorbt.")
    capital: Annotated[float, Numeric] = setting(1_000_000.0, "The starting capital.", "X", gt=0)
    lot: Annotated[float, Numeric] = setting(
        1.0, "With orders: shares per lot, or 0 for fractions.", "N", ge=0
    )
    fixed_fee: Annotated[float, Numeric] = setting(0.0, "With orders: the fee per order.", "X", ge=0)
    slippage_bps: Annotated[float, Numeric] = setting(
        0.0, "With orders: how much worse than the close a fill is.", "X", ge=0, le=2000
    )


class Reporting(Group):
    """Statistics"""

    risk_free: Annotated[float, Numeric] = setting(
        0.0, "The yearly risk-free rate, as a fraction.", "X", gt=-1, lt=1
    )
    horizon: SpanText = setting("12m", "In the paper's tables: how long each portfolio is held.", "SPAN")
    horizon_step: SpanText = setting("1m", "In the paper's tables: how often it is observed.", "SPAN")
    seed: Annotated[int, Numeric] = setting(0, "The bootstrap's seed.", "N", ge=0)


class BacktestSettings(Universe, Schedule, Limiting, Trading):
    """What may differ between the strategies of one run."""

    @model_validator(mode="after")
    def _options_take_effect(self) -> Self:
        if self.execution == "ledger" and (self.fixed_fee or self.slippage_bps or self.lot not in (0, 1)):
            raise ValueError("--lot, --fixed-fee and --slippage-bps apply to orders. Add --execution orders.")
        return self


class Settings(DataSettings, Universe, Schedule, Limiting, Trading, Reporting):
    """Everything that affects a run's numbers."""


class Snapshot(Group):
    """The portfolio"""

    window: SpanText | None = setting(
        None, "Use only this much of the latest data. Default: all of it.", "SPAN"
    )
    holdings: Source = setting(None, "What is held now, from which turnover is measured.", "PATH")
    cost_bps: Annotated[float, Numeric] = setting(
        0.0, "The cost of trading, for --cost-weight.", "X", ge=0, le=2000
    )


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


class Output(Group):
    """Running and output"""

    out: Source = setting(None, "The run's folder. Default: a new one under reports/.", "DIR")
    report: bool = setting(True, "Write the HTML report and tearsheets.")
    tearsheets: Literal["leaders", "all", "none"] = setting(
        "leaders", "leaders: the six best by Sharpe ratio."
    )
    tables: bool = setting(False, "Export the paper's tables as CSV and LaTeX.")
    jobs: Annotated[int, Numeric] = setting(1, "Worker processes.", "N", ge=1, le=1024)
    scheduler: str | None = setting(None, "A Dask scheduler to run on.", "ADDRESS")
    resume: bool = setting(True, "Reuse the finished work of an interrupted run.")
