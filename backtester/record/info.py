"""What run.json holds."""

from functools import cached_property
from typing import Any

from pydantic import BaseModel

from backtester.settings import Settings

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

    @cached_property
    def _own_settings(self) -> dict[str, dict[str, Any]]:
        return {strategy.label: strategy.settings for strategy in self.strategies}

    def setting(self, label: str, name: str) -> Any:
        """A run of an earlier release lacks the newer settings, whose defaults change nothing."""
        own = self._own_settings.get(label, {})
        return own.get(name, self.settings.get(name, Settings.model_fields[name].default))

    @property
    def general_warnings(self) -> list[str]:
        own = {f"{strategy.label}: {text}" for strategy in self.strategies for text in strategy.warnings}
        return [text for text in self.warnings if text not in own]
