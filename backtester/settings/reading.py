"""How a file is to be read."""

import zoneinfo
from numbers import Integral
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from backtester.settings.spelling import Group, setting


def as_label(value: object) -> object:
    """A column or a sheet may be named by a number."""
    return str(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


def _texts(value: object) -> object:
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return str(value) if isinstance(value, int | float) else value


def _zone(name: str | None) -> str | None:
    try:
        return name and zoneinfo.ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ValueError("name a time zone such as UTC or America/New_York") from None


RateUnit = Literal["fraction", "percent", "period-fraction", "period-percent"]
Label = Annotated[str | None, BeforeValidator(as_label)]


class Reading(Group):
    """Reading files"""

    returns: bool = setting(False, "The data are simple returns, not prices.")
    percent: bool | None = setting(
        None, "The returns are in per cent. --no-percent insists that they are not."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = setting(None, "Settles dates such as 01/02/03.")
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark; settles numbers such as 1,234.")
    column: Label = setting(
        None, "The price column of a vendor's export. Default: total return, else the adjusted close.", "NAME"
    )
    sheet: Label = setting(None, "The sheet of a workbook.", "NAME")
    encoding: str | None = setting(None, "The text encoding, if it is detected wrongly.", "NAME")
    date_column: Label = setting(None, "The column of dates, by name or by number from 1.", "NAME")
    ticker_column: Label = setting(None, "The column that names each row's asset, in a long table.", "NAME")
    wide: bool = setting(False, "Every column is an asset, even if they look like open, high, low and close.")
    header: bool = setting(True, "The table has a row of names. --no-header says that it has none.")
    missing: Annotated[str | None, BeforeValidator(_texts)] = setting(
        None, "More values that mean no quote, such as 0 or halted.", "A,B,..."
    )
    timezone: Annotated[str | None, AfterValidator(_zone)] = setting(
        None, "Convert times that carry a zone to this one before taking their dates.", "ZONE"
    )
    rate_unit: RateUnit | None = setting(
        None,
        "The unit of rates in a file: fraction or percent, a year; or period-fraction or period-percent, "
        "earned up to each date.",
        "UNIT",
    )

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.percent and not self.returns:
            raise ValueError("--percent describes returns. Add --returns, or leave it out for prices.")
        if self.wide and (self.column or self.ticker_column):
            raise ValueError("--wide reads every column as an asset. Leave out --column and --ticker-column.")
        return self

    def for_side_files(self) -> "Reading":
        """How things are spelled carries over to other files. What settles this one's layout does not."""
        return Reading(
            date_order=self.date_order,
            decimal=self.decimal,
            encoding=self.encoding,
            timezone=self.timezone,
            rate_unit=self.rate_unit,
        )
