"""What run.json holds."""

from functools import cached_property
from typing import Any

from pydantic import BaseModel, Field

from backtester.settings import Settings
from backtester.warning import Caution

FORMAT = 1


class DataInfo(BaseModel):
    name: str
    sha256: str
    simulated: bool
    index: str
    summary: str
    periods_per_year: int
    credit: str
    caveats: list[str]
    # Of the reported returns. Release 1.0 stored none, and counted each row as 1 / periods_per_year.
    years: float | None = None
    how_read: str = ""
    # What the card says of being a survivor sample, if it says.
    survivors: bool | None = None


class StrategyInfo(BaseModel):
    """`family` is the strategy as listed, before any sweep, and `varied` what the sweep set."""

    label: str
    spec: str
    origin: str
    family: str
    varied: dict[str, str]
    settings: dict[str, Any]
    error: str | None
    warnings: list[str]
    description: str = ""
    # Whether it asked for the same weights each time. Up to release 1.1 only its stored weights tell.
    fixed_weights: bool = False


class RunInfo(BaseModel):
    format: int = FORMAT
    title: str
    description: str
    settings: dict[str, Any]
    data: DataInfo
    strategies: list[StrategyInfo]
    versions: dict[str, str]
    warnings: list[str]
    # Up to release 1.1 a short sale did not wait for a halted short to be covered.
    short_sales_wait: bool = False
    # One for each of `warnings`. Up to release 1.1 there were none.
    warning_codes: list[str] = Field(default_factory=list)

    def model_post_init(self, context: Any, /) -> None:
        """Users get the codes with the texts."""
        self.warnings = list(self.cautions)

    @cached_property
    def _own_settings(self) -> dict[str, dict[str, Any]]:
        return {strategy.label: strategy.settings for strategy in self.strategies}

    def strategy(self, label: str) -> StrategyInfo:
        return next(own for own in self.strategies if own.label == label)

    def setting(self, label: str, name: str) -> Any:
        """A run of an earlier release lacks the newer settings, whose defaults change nothing."""
        own = self._own_settings.get(label, {})
        return own.get(name, self.settings.get(name, Settings.model_fields[name].default))

    @property
    def cautions(self) -> list[Caution]:
        """`warnings`, each with its code and its strategy."""
        owners = {f"{own.label}: {text}": own.label for own in self.strategies for text in own.warnings}
        codes = dict(zip(self.warnings, self.warning_codes, strict=False))
        return [Caution(text, codes.get(text, ""), strategy=owners.get(text, "")) for text in self.warnings]

    @property
    def general_warnings(self) -> list[Caution]:
        return [caution for caution in self.cautions if not caution.strategy]
