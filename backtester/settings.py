"""Every setting, once: its type, default and help. Flags, config keys and Python keywords come from here."""

import datetime
import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from backtester.errors import InputError, did_you_mean
from backtester.periods import Span

PAPER_CAPS = {1: 0.20, 3: 0.50, 6: 0.75}
# Settings that map keys to values are given on the command line one pair at a time.
SINGULAR = {"caps": "cap", "bounds": "bound", "group_bounds": "group_bound"}


def flag(name: str) -> str:
    return "--" + SINGULAR.get(name, name).replace("_", "-")


def _span(value: object) -> str:
    return str(Span.parse(value))


def _none_by_name(value: object) -> object:
    return None if isinstance(value, str) and value.strip().lower() == "none" else value


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give a number")
    return _none_by_name(value)


def _pairs(value: object) -> object:
    """KEY=VALUE texts as a mapping."""
    if not isinstance(value, str | list | tuple):
        return value
    pairs: dict[str, str] = {}
    for text in [value] if isinstance(value, str) else value:
        key, equals, rest = str(text).rpartition("=")
        if not equals or key.strip() in pairs:
            raise ValueError("write each as KEY=VALUE, with no key twice")
        pairs[key.strip()] = rest.strip()
    return pairs


def _range(value: object) -> object:
    """LOW:HIGH, either of which may be left out; one number is the upper bound."""
    if isinstance(value, str) and ":" in value:
        low, _, high = value.partition(":")
        return low.strip() or 0.0, high.strip() or 1.0
    return value if isinstance(value, list | tuple) else (0.0, value)


def _date(value: object) -> object:
    if isinstance(value, datetime.datetime):
        return value.date()
    if not (
        value is None or isinstance(value, datetime.date) or re.fullmatch(r"\d{4}-\d\d-\d\d", str(value))
    ):
        raise ValueError("write the date as YYYY-MM-DD")
    return value


def _source(value: Any) -> Any:
    """A path or name as text. pandas objects and mappings pass through."""
    value = _none_by_name(value)
    if isinstance(value, bool | int | float | list):
        raise ValueError("give a name or a path, in quotes")
    return os.fspath(value) if isinstance(value, os.PathLike) else value


Numeric = BeforeValidator(_number)
Share = Annotated[float, Numeric, Field(ge=0, le=1)]
SpanText = Annotated[str, BeforeValidator(_span)]
Date = Annotated[datetime.date | None, BeforeValidator(_date)]
Ranges = Annotated[
    dict[str, Annotated[tuple[Share, Share], BeforeValidator(_range)]], BeforeValidator(_pairs)
]
Slashed = BeforeValidator(lambda value: value.split("/") if isinstance(value, str) else value)
Source = Annotated[Any, BeforeValidator(_source)]


def _setting(default: Any, text: str, metavar: str = "", **limits: Any) -> Any:
    return Field(default, description=text, json_schema_extra={"metavar": metavar}, **limits)


class Group(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def checked(cls, values: Mapping[str, Any], origin: str = "") -> Self:
        """`origin` names the file that the values come from."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            raise InputError(cls._explain(error.errors()[0], origin)) from None

    @classmethod
    def check_each(cls, values: Mapping[str, Any], origin: str) -> None:
        """Each value by itself, whether or not they fit together."""
        try:
            cls.model_validate(dict(values))
        except ValidationError as error:
            if error.errors()[0]["loc"]:
                raise InputError(cls._explain(error.errors()[0], origin)) from None

    @classmethod
    def _explain(cls, problem: Mapping[str, Any], origin: str) -> str:
        place = f"{origin}: " if origin else ""
        remedy = (
            problem["msg"]
            .removeprefix("Value error, ")
            .replace("Input should", "it should")
            .partition(", unable")[0]
        )
        if not problem["loc"]:
            return f"{place}{remedy}"
        name, key = (
            str(problem["loc"][0]),
            ".".join(str(part) for part in problem["loc"] if isinstance(part, str) and "[" not in part),
        )
        if problem["type"] == "extra_forbidden":
            spec = "" if origin else f" A strategy's own parameter goes in its spec, as in NAME:{key}=VALUE."
            hint = did_you_mean(key, cls.model_fields, 0.7) or spec or " Check its spelling."
            return f"{place}Unknown setting '{key}'.{hint}"
        if problem["type"] == "missing":
            return f"{place}{key} is incomplete. Add what is missing."
        given = problem["input"]
        given = ", ".join(map(str, given)) if isinstance(given, list | tuple) else given
        return f"{place}{key if origin else flag(name)} cannot be '{given}': {remedy}."

    @classmethod
    def taken_from(cls, values: Mapping[str, Any]) -> tuple[Self, dict[str, Any]]:
        """This group from the values that are its own, and the rest."""
        own = cls.checked({name: value for name, value in values.items() if name in cls.model_fields})
        return own, {name: value for name, value in values.items() if name not in cls.model_fields}

    def part(self, group: type["Group"]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in group.model_fields}


class Reading(Group):
    """Reading files"""

    returns: bool = _setting(False, "The data are simple returns, not prices.")
    percent: bool | None = _setting(
        None, "The returns are in per cent. --no-percent insists that they are not."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = _setting(None, "Settles dates such as 01/02/03.")
    decimal: Literal[".", ","] | None = _setting(None, "The decimal mark; settles numbers such as 1,234.")
    column: str | None = _setting(
        None, "The price column of a vendor's export. Default: the adjusted close.", "NAME"
    )
    sheet: str | None = _setting(None, "The sheet of a workbook.", "NAME")
    encoding: str | None = _setting(None, "The text encoding, if it is detected wrongly.", "NAME")

    @model_validator(mode="after")
    def _percent_needs_returns(self) -> Self:
        if self.percent and not self.returns:
            raise ValueError("--percent describes returns. Add --returns, or leave it out for prices.")
        return self


class Selection(Group):
    """Data"""

    data: Source = _setting(None, "A data set's name, or a file or folder of prices.", "NAME|PATH")
    index: Source = _setting(
        None, "The index. Default: the data set's, else an equal-weight one.", "NAME|PATH|COLUMN"
    )
    start: Date = _setting(None, "Ignore data before this date.", "DATE")
    end: Date = _setting(None, "Ignore data after this date.", "DATE")
    resample: Literal["weekly", "monthly"] | None = _setting(None, "Keep each period's last price.")
    membership: Source = _setting(
        None, "A file of who was in the index when; only members can be held.", "PATH"
    )
    extra: Annotated[dict[str, Source], BeforeValidator(_pairs)] = _setting(
        {}, "Dated data for plugins, such as signals.", "NAME=PATH"
    )


class DataSettings(Reading, Selection):
    pass


class Universe(Group):
    """Universe"""

    max_gap: Annotated[int, Numeric] = _setting(5, "An asset silent for more rows is delisted.", "ROWS", ge=0)
    screen: bool = _setting(False, "Leave out assets whose prices look faulty within the window.")


class Schedule(Group):
    """Schedule"""

    window: SpanText = _setting("104w", "The past that each decision sees: d, w, m, y, or rows.", "SPAN")
    rebalance: SpanText = _setting("3m", "The time between decisions.", "SPAN")
    expanding: bool = _setting(False, "Keep the window's start fixed.")
    lag: Annotated[int, Numeric] = _setting(
        0, "Trade at the close this many rows after deciding.", "ROWS", ge=0
    )
    max_windows: Annotated[int | None, Numeric] = _setting(
        None, "Stop after this many holding periods.", "N", ge=1
    )
    on_infeasible: Literal["relax", "hold", "cash", "error"] = _setting(
        "relax", "When no portfolio meets the limits. relax drops the floor, then holds."
    )


class Limiting(Group):
    """Limits"""

    min_return: Annotated[float | None, Numeric] = _setting(
        0.0, "A floor on the mean return per period.", "X|none"
    )
    diversify: bool = _setting(False, "The paper's caps: 1=0.2, 3=0.5 and 6=0.75.")
    caps: Annotated[dict[Annotated[int, Field(ge=1)], Share], BeforeValidator(_pairs)] = _setting(
        {}, "The K largest shares sum to at most C.", "K=C"
    )
    bounds: Ranges = _setting({}, "Bounds on an asset's share; * stands for all others.", "ASSET=LOW:HIGH")
    groups: Source = _setting(None, "A file with the columns asset and group.", "PATH")
    group_bounds: Ranges = _setting(
        {}, "Bounds on a group's share; * stands for all others.", "GROUP=LOW:HIGH"
    )
    max_turnover: Annotated[float | None, Numeric] = _setting(
        None, "The most bought plus sold at a rebalance, as a share of wealth.", "X", ge=0
    )
    max_holdings: Annotated[int | None, Numeric] = _setting(None, "The most assets held.", "N", ge=1)
    min_position: Annotated[float | None, Numeric] = _setting(
        None, "The least share of an asset held.", "X", ge=0, le=1
    )
    cost_weight: Annotated[float, Numeric] = _setting(
        0.0, "Take X times the cost of trading off the objective.", "X", ge=0
    )
    solver: Literal["fast", "textbook"] = _setting("fast", "textbook runs the paper's primal LP.")
    time_limit: Annotated[float | None, Numeric] = _setting(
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

    cost_bps: Annotated[float, Numeric] = _setting(
        0.0, "The cost of trading, in basis points of what is traded.", "X", ge=0, le=2000
    )
    delisting_loss: Share = _setting(0.0, "The share lost when a delisted holding is sold.", "X")
    cash_rate: Annotated[float, Numeric] = _setting(
        0.0, "What cash earns a year, as a fraction.", "X", gt=-1, lt=1
    )
    execution: Literal["ledger", "orders"] = _setting("ledger", "orders trades whole lots through vectorbt.")
    capital: Annotated[float, Numeric] = _setting(1_000_000.0, "The starting capital.", "X", gt=0)
    lot: Annotated[float, Numeric] = _setting(
        1.0, "With orders: shares per lot, or 0 for fractions.", "N", ge=0
    )
    fixed_fee: Annotated[float, Numeric] = _setting(0.0, "With orders: the fee per order.", "X", ge=0)
    slippage_bps: Annotated[float, Numeric] = _setting(
        0.0, "With orders: how much worse than the close a fill is.", "X", ge=0, le=2000
    )


class Reporting(Group):
    """Statistics"""

    risk_free: Annotated[float, Numeric] = _setting(
        0.0, "The yearly risk-free rate, as a fraction.", "X", gt=-1, lt=1
    )
    horizon: SpanText = _setting("12m", "In the paper's tables: how long each portfolio is held.", "SPAN")
    horizon_step: SpanText = _setting("1m", "In the paper's tables: how often it is observed.", "SPAN")
    seed: Annotated[int, Numeric] = _setting(0, "The bootstrap's seed.", "N", ge=0)


class BacktestSettings(Universe, Schedule, Limiting, Trading):
    """What may differ between the strategies of one run. Rules across settings are checked here, for each."""

    @model_validator(mode="after")
    def _options_take_effect(self) -> Self:
        if self.execution == "ledger" and (self.fixed_fee or self.slippage_bps or self.lot not in (0, 1)):
            raise ValueError("--lot, --fixed-fee and --slippage-bps apply to orders. Add --execution orders.")
        return self


class Settings(DataSettings, Universe, Schedule, Limiting, Trading, Reporting):
    """Everything that affects a run's numbers."""


class Snapshot(Group):
    """The portfolio"""

    window: SpanText | None = _setting(
        None, "Use only this much of the latest data. Default: all of it.", "SPAN"
    )
    holdings: Source = _setting(None, "What is held now, from which turnover is measured.", "PATH")
    cost_bps: Annotated[float, Numeric] = _setting(
        0.0, "The cost of trading, for --cost-weight.", "X", ge=0, le=2000
    )


class OptimizeSettings(DataSettings, Universe, Limiting, Snapshot):
    pass


class Tracing(Group):
    """The frontier"""

    points: Annotated[int, Numeric] = _setting(20, "How many portfolios.", "N", ge=2, le=10_000)
    alphas: Annotated[tuple[Annotated[float, Field(ge=0, lt=1)], ...], Slashed] = _setting(
        (), "For mean_cvar: a grid of confidence levels.", "A/B/..."
    )
    lams: Annotated[tuple[Share, ...], Slashed] = _setting(
        (), "For mean_cvar: a grid of weights on CVaR.", "A/B/..."
    )
    levels: Annotated[int, Numeric] = _setting(
        6, "For mean_variance_cvar: how many means.", "N", ge=2, le=1000
    )
    portfolios: Annotated[int, Numeric] = _setting(
        5, "For mean_variance_cvar: portfolios at each mean.", "N", ge=2, le=1000
    )
    holdout: SpanText | None = _setting(
        None, "Keep this much of the latest data for out-of-sample statistics.", "SPAN"
    )


class FrontierSettings(OptimizeSettings, Tracing):
    min_return: Annotated[float | None, Numeric] = _setting(
        None, "The least mean return per period on the frontier.", "X"
    )


class Output(Group):
    """Running and output"""

    out: Source = _setting(None, "The run's folder. Default: a new one under reports/.", "DIR")
    report: bool = _setting(True, "Write the HTML report and tearsheets.")
    tearsheets: Literal["leaders", "all", "none"] = _setting(
        "leaders", "leaders: the six best by Sharpe ratio."
    )
    tables: bool = _setting(False, "Export the paper's tables as CSV and LaTeX.")
    jobs: Annotated[int, Numeric] = _setting(1, "Worker processes.", "N", ge=1, le=1024)
    scheduler: str | None = _setting(None, "A Dask scheduler to run on.", "ADDRESS")
    resume: bool = _setting(True, "Reuse the finished work of an interrupted run.")
