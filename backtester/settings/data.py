"""Which data a run uses."""

from typing import Annotated, Literal

from backtester.settings.reading import Reading
from backtester.settings.spelling import (
    Date,
    Group,
    Numeric,
    Pairs,
    Source,
    setting,
)


class Selection(Group):
    """Data"""

    data: Source = setting(None, "A data set's name, or a file or folder of prices.", "NAME|PATH")
    index: Source = setting(
        None, "The index. Default: the data set's, else an equal-weight one.", "NAME|PATH|COLUMN"
    )
    start: Date = setting(None, "Ignore data before this date.", "DATE")
    end: Date = setting(None, "Ignore data after this date.", "DATE")
    resample: Literal["weekly", "monthly"] | None = setting(None, "Keep each period's last price.")
    periods_per_year: Annotated[int | None, Numeric] = setting(
        None, "Rows a year, for annualising. Default: from the dates.", "N", ge=1, le=100_000
    )
    membership: Source = setting(
        None, "A file of who was in the index when; only members can be held.", "PATH"
    )
    extra: Annotated[dict[str, Source], Pairs] = setting(
        {}, "Dated data for plugins, such as signals.", "NAME=PATH"
    )


class DataSettings(Reading, Selection):
    pass
