"""The runs of one study on several markets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from backtester.record.run import Record


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MarketRuns:
    """All by the market's label. A market has a record or an error, and `folders` names each in order."""

    title: str
    description: str
    records: Mapping[str, Record]
    errors: Mapping[str, str]
    folders: Mapping[str, str]
    # What the layers above have worked out from it, by name.
    derived: dict[str, Any] = field(default_factory=dict, init=False)

    @property
    def stats(self) -> pd.DataFrame:
        tables = {label: record.stats for label, record in self.records.items()}
        return pd.concat(tables, names=["data", "strategy"])

    @property
    def simulated(self) -> list[str]:
        return [label for label, record in self.records.items() if record.info.data.simulated]

    @property
    def all_simulated(self) -> bool:
        return len(self.simulated) == len(self.records)

    @property
    def failures(self) -> list[str]:
        """Each error of a market, or of a strategy in one, after the market's label."""
        errors = list(self.errors.items())
        for label, record in self.records.items():
            errors += [(label, error) for error in record.failures.values()]
        return [f"{label}: {line}" for label, error in errors for line in error.splitlines()]


def has_made_up_dates(record: Record) -> bool:
    """Only the caveat that reading added tells, and a saved run keeps it."""
    return any(caveat.startswith("The rows have no dates.") for caveat in record.info.data.caveats)
