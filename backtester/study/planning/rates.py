"""Reading a run's dated rates, and checking that they cover it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from backtester.data import Market, calendar_of, named_table, read_rates
from backtester.dates import DatedRate, typical_gap
from backtester.errors import InputError, listing
from backtester.files import slug
from backtester.settings import RATES, Group, Reading, flag
from backtester.warning import warn

WithRates = TypeVar("WithRates", bound=Group)
# After a column's last quote, cash goes on earning the mean of this many of its last returns.
_RECENT_ROWS = 12


class _Read(NamedTuple):
    """`source` is kept alive, as a pandas object is known by its id."""

    flag: str
    rate: DatedRate
    source: object


def rate_names(all_settings: Iterable[Group]) -> list[str]:
    """The rates that are given as text. Each names a column of the data, or else a file or a data set."""
    given = (getattr(settings, name, None) for settings in all_settings for name in RATES)
    return list(dict.fromkeys(rate for rate in given if isinstance(rate, str)))


class RateReader:
    """Reads each source once, as a sweep repeats it many times. `market` may have rates as columns."""

    def __init__(self, reading: Reading, dates: pd.DatetimeIndex, market: Market | None = None) -> None:
        self._reading = reading.for_side_files()
        self._dates = dates
        self._market = market
        self._named_for_unit: set[str] = set()
        self._read: dict[object, _Read] = {}

    @property
    def all(self) -> list[DatedRate]:
        return [read.rate for read in self._read.values()]

    def read_in(self, settings: WithRates) -> WithRates:
        dated = {name: self.rate(name, getattr(settings, name)) for name in RATES if hasattr(settings, name)}
        return settings.model_copy(update=dated)

    def rate(self, setting: str, given: Any) -> Any:
        """A number stays as it is."""
        if given is None or isinstance(given, float | DatedRate):
            return given
        key = given if isinstance(given, str) else id(given)
        if key not in self._read:
            name = self._new_name(setting, given)
            if self._market and isinstance(given, str) and given in self._market.rate_levels:
                rate = DatedRate(name, _earned_by(self._market, given), in_hindsight=True)
            else:
                table = named_table(given, "rate", flag(setting))
                series = read_rates(table, self._reading, flag(setting))
                if series.attrs.pop("named_for_unit"):
                    self._named_for_unit.add(name)
                rate = DatedRate(name, self._within_the_data(series))
            self._read[key] = _Read(flag(setting), rate, given)
        return self._read[key].rate

    def column_of(self, rate: DatedRate) -> str | None:
        """The column of the data that it was read from, if any."""
        sources = (
            str(read.source) for read in self._read.values() if read.rate is rate and rate.in_hindsight
        )
        return next(sources, None)

    def check_unit(self) -> None:
        """Once all rates are read."""
        if self._reading.rate_unit is None:
            return
        sources = [rate.name for rate in self.all if not rate.in_hindsight]
        if not sources:
            raise InputError(
                "--rate-unit describes a file or Series of rates, and none was given. Leave it out: a single "
                "rate is a yearly fraction, and a column of the data is read like the others."
            )
        without_own_unit = [name for name in sources if name not in self._named_for_unit]
        if len(without_own_unit) > 1:
            warn(
                "rate-unit",
                f"--rate-unit applies to every dated rate: {listing(without_own_unit)}. "
                "If one has another unit, name its column for that unit.",
            )

    def check_cover(self, first: int, last: int) -> None:
        """Refuses a series that starts after the row `first`. Warns of one that ends long before `last`."""
        start, end = self._dates[first], self._dates[last]
        for option, rate, _ in self._read.values():
            known = pd.DatetimeIndex(rate.series.index)
            if known[0] > start:
                raise InputError(
                    f"{option}: the rates in {rate.name} start on {known[0]:%Y-%m-%d}, and the run needs one "
                    f"from {start:%Y-%m-%d}. Give earlier rates, or a later --start."
                )
            if (end - known[-1]).days > max(92, 3 * typical_gap(known)):
                warn(
                    "rate-gaps",
                    f"The rates in {rate.name} end on {known[-1]:%Y-%m-%d}. "
                    f"The last, {rate.series.iloc[-1]:.2%}, is used up to {end:%Y-%m-%d}.",
                )

    def _new_name(self, setting: str, given: object) -> str:
        stem = Path(given).stem if isinstance(given, str) else getattr(given, "name", None)
        name = slug(str(stem or setting))
        if name.lower() in {rate.name.lower() for rate in self.all}:
            return f"{name}-{len(self._read) + 1}"
        return name

    def _within_the_data(self, series: "pd.Series[float]") -> "pd.Series[float]":
        """Only what the data's dates can use is kept with the run."""
        first = max(0, int(series.index.searchsorted(self._dates[0], side="right")) - 1)
        last = max(first + 1, int(series.index.searchsorted(self._dates[-1], side="right")))
        return series.iloc[first:last]


def _earned_by(market: Market, column: str) -> "pd.Series[float]":
    """The yearly rate that pays the column's own return in each period, dated by the period's start."""
    levels, calendar = market.rate_levels[column], calendar_of(market)
    quoted = np.flatnonzero(levels.notna())
    if len(quoted) < 2:
        raise InputError(
            f"The column '{column}' has no returns within the run, so it is no rate. Name another."
        )
    first, last = quoted[0], quoted[-1]
    carried = levels.ffill().to_numpy()[first : last + 1]
    growth, years = carried[1:] / carried[:-1], calendar.accruals[first:last]
    with np.errstate(over="ignore"):
        yearly = growth ** (1 / years) - 1
    if not (np.isfinite(yearly) & (yearly > -1 + 1e-6)).all():
        raise InputError(
            f"The column '{column}' moves too much for its returns to be a rate. Name one that is like cash, "
            "or give yearly rates as a file."
        )
    afterwards = np.prod(growth[-_RECENT_ROWS:]) ** (1 / years[-_RECENT_ROWS:].sum()) - 1
    return pd.Series(
        np.append(yearly, afterwards), calendar.dates[first : last + 1].rename("date"), name="rate"
    )
