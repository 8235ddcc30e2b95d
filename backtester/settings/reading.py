"""How a file is to be read."""

from typing import Literal, Self

from pydantic import model_validator

from backtester.settings.spelling import (
    Group,
    setting,
)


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
