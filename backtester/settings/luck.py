"""The yardstick and the repeats that show how much of a result is luck."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from backtester.settings.spelling import Group, Numeric, Source, SpanText, setting

Statistic = Literal[
    "sharpe",
    "sortino",
    "annual_return",
    "cumulative",
    "information_ratio",
    "volatility",
    "max_drawdown",
    "var",
    "cvar",
]


class Luck(Group):
    """Luck"""

    control: Source = setting(
        None,
        "What the verdict compares with: a label in the run, a spec, a mix, index or cash. "
        "Default: equal weight.",
        "SPEC",
    )
    offsets: Annotated[Annotated[int, Field(ge=1)] | Literal["all"] | None, Numeric] = setting(
        None, "Repeat each backtest with its schedule shifted in N ways, or in all.", "N|all"
    )
    subsets: Annotated[int | None, Numeric] = setting(
        None, "Repeat each backtest on N random halves of the assets.", "N", ge=1
    )
    select: Statistic | None = setting(
        None, "Add a strategy that follows the best so far by sharpe, annual_return or the like.", "STATISTIC"
    )
    select_window: SpanText = setting("1y", "The record that --select judges by.", "SPAN")

    @model_validator(mode="after")
    def _window_needs_a_statistic(self) -> Self:
        if self.select is None and self.select_window != "1y":
            raise ValueError("--select-window has no effect alone. Add --select sharpe.")
        return self
