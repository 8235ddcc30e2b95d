"""Reading a run's dated rates, and checking that they cover it."""

from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from backtester.data import read_rates
from backtester.dates import DatedRate, typical_gap
from backtester.errors import InputError
from backtester.files import slug
from backtester.settings import RATES, Group, Settings, flag

WithRates = TypeVar("WithRates", bound=Group)


class RateReader:
    """Reads each source once, as a sweep repeats it many times."""

    def __init__(self, settings: Settings, dates: pd.DatetimeIndex, notes: list[str]) -> None:
        self._reading, self._dates, self._notes = settings.for_side_files(), dates, notes
        self._read: dict[object, tuple[str, DatedRate, object]] = {}

    @property
    def all(self) -> list[DatedRate]:
        return [rate for _, rate, _ in self._read.values()]

    def read_in(self, settings: WithRates) -> WithRates:
        dated = {name: self.rate(name, getattr(settings, name)) for name in RATES if hasattr(settings, name)}
        return settings.model_copy(update=dated)

    def rate(self, setting: str, given: Any) -> Any:
        """A number stays as it is."""
        if given is None or isinstance(given, float | DatedRate):
            return given
        key = given if isinstance(given, str) else id(given)
        if key not in self._read:
            series = read_rates(given, self._reading, self._notes, flag(setting))
            name = slug(
                Path(given).stem if isinstance(given, str) else str(getattr(given, "name", None) or setting)
            )
            if name.lower() in {rate.name.lower() for rate in self.all}:
                name = f"{name}-{len(self._read) + 1}"
            # Only what the data's dates can use is kept with the run.
            first = max(0, int(series.index.searchsorted(self._dates[0], side="right")) - 1)
            last = max(first + 1, int(series.index.searchsorted(self._dates[-1], side="right")))
            self._read[key] = flag(setting), DatedRate(name, series.iloc[first:last]), given
        return self._read[key][1]

    def check_cover(self, first: int, last: int) -> list[str]:
        """Refuses a series that starts after the row `first`. Warns of one that ends long before `last`."""
        start, end, warnings = self._dates[first], self._dates[last], []
        for name, rate, _ in self._read.values():
            known = pd.DatetimeIndex(rate.series.index)
            if known[0] > start:
                raise InputError(
                    f"{name}: the rates in {rate.name} start on {known[0]:%Y-%m-%d}, "
                    f"and the run needs one from "
                    f"{start:%Y-%m-%d}. Give earlier rates, or a later --start."
                )
            if (end - known[-1]).days > max(92, 3 * typical_gap(known)):
                warnings.append(
                    f"The rates in {rate.name} end on {known[-1]:%Y-%m-%d}. "
                    f"The last, {rate.series.iloc[-1]:.2%}, is used up to {end:%Y-%m-%d}."
                )
        return warnings
