"""The time of day, and its zone, that may follow a date."""

import re
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

_CLOCK = re.compile(
    r"(?:[T\s,]+\d{1,2}:\d\d.*|\s+\d{1,2}\.\d\d\.\d\d|(?<=\d{8})[T\s]\d{4,6}Z?|(?<=\d)Z|(?<=-\d\d)[+-]\d\d:\d\d)$"
)
_PARTS = re.compile(
    r"[T\s,]+(\d\d?)[:.]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?\s*([ap](?=\.?m))?(.*)", re.IGNORECASE
)
_ZONE = re.compile(r"([-+])(\d\d?):?(\d\d)?\b|(?:Z|UTC|GMT)$")


@dataclass(frozen=True)
class Stamps:
    """`local` has the dates and times as written, and `utc` the same moments if all carry a zone.

    `order` says how dates such as 01/02/03 were read, if there were any.
    """

    local: pd.DatetimeIndex
    utc: pd.DatetimeIndex | None = None
    order: str = ""

    @property
    def timed(self) -> bool:
        return not self.local.is_normalized

    def in_zone(self, zone: str | None) -> "Stamps":
        """Midnights throughout are dates, and belong to no zone."""
        if zone is None or self.utc is None or not self.timed:
            return self
        return Stamps(self.utc.tz_localize("UTC").tz_convert(zone).tz_localize(None), self.utc, self.order)


def split_clock(text: str) -> tuple[str, str]:
    """The date, and what follows it."""
    clock = _CLOCK.search(text) if len(text) > 8 else None
    return (text[: clock.start()], clock[0]) if clock else (text, "")


@lru_cache(maxsize=4096)
def read_clock(clock: str) -> tuple[float, float]:
    """The seconds since midnight, and those by which the zone is ahead of UTC: NaN if there is none."""
    parts = _PARTS.fullmatch(clock)
    if not parts:
        return 0.0, float("nan")
    hours = int(parts[1]) % 12 + 12 * (parts[4] in "Pp") if parts[4] else int(parts[1])
    seconds = min(3600 * hours + 60 * int(parts[2]) + float((parts[3] or "0").replace(",", ".")), 86_399.999)
    if not (zone := _ZONE.search(parts[5].strip())):
        return seconds, float("nan")
    return seconds, (-1 if zone[1] == "-" else 1) * (3600 * int(zone[2] or 0) + 60 * int(zone[3] or 0))
