"""Dates that are bare numbers: 20240131, 202401, Excel's serials and Unix time."""

import datetime
import re
from collections.abc import Sequence

_EXCEL_EPOCH, _UNIX_EPOCH = datetime.datetime(1899, 12, 30), datetime.datetime(1970, 1, 1)
_DAYS_TO_1904 = 1462
_WHOLE = re.compile(r"-?\d{1,19}(?:\.0+)?")
_WITH_CLOCK = re.compile(r"((?:19|20)\d\d(?:0[1-9]|1[012])[0-3]\d)([0-2]\d[0-5]\d(?:[0-5]\d)?)")
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")
_MONTH = re.compile(r"(?:1[789]|2[012])\d\d(?:0[1-9]|1[012])")
_SHORT_DAY = re.compile(r"\d\d[0-3]\d[0-3]\d|[0-3]\d[0-3]\d\d\d")


def could_be_date(number: str) -> bool:
    digits = re.split("[.,]", number)[0]
    calendar = len(digits) in (4, 6, 8, 14) and 1700 <= int(digits[:4]) <= 2200
    unix = len(digits) in (9, 10, 12, 13, 16, 19)
    return calendar or unix or bool(_SERIAL.fullmatch(number) or _SHORT_DAY.fullmatch(number))


def is_unix_time(texts: Sequence[str]) -> bool:
    """Around 1970 it is negative or short, so only the whole column can tell."""
    if not texts or not all(map(_WHOLE.fullmatch, texts)) or all(map(_WITH_CLOCK.fullmatch, texts)):
        return False
    seconds = [int(text.partition(".")[0]) for text in texts]
    whole_minutes = len(set(seconds)) > 2 and not any(second % 60 for second in seconds)
    return max(map(abs, seconds)) >= 10**8 or (whole_minutes and max(seconds) - min(seconds) > 86_000)


def respelled(texts: Sequence[str], *, from_1904: bool) -> list[str]:
    """A column's bare numbers as usual dates, with their time of day. Other texts stay as they are."""
    if is_unix_time(texts):
        counts = [int(text.partition(".")[0]) for text in texts]
        per_second = next((1000**k for k in range(3) if max(map(abs, counts)) < 10**11 * 1000**k), 10**9)
        return [f"{_after(_UNIX_EPOCH, count // per_second):%Y-%m-%d %H:%M:%S}Z" for count in counts]
    six = [text for text in texts if len(text) == 6 and text.isdigit()]
    short_days = not all(map(_MONTH.fullmatch, six)) and all(map(_SHORT_DAY.fullmatch, six))

    def spelled(text: str) -> str:
        if _SERIAL.fullmatch(text):
            days = float(text.replace(",", ".")) + _DAYS_TO_1904 * from_1904
            return str(_after(_EXCEL_EPOCH, round(days * 86_400))).removesuffix(" 00:00:00")
        if clocked := _WITH_CLOCK.fullmatch(text):
            return f"{clocked[1]} {clocked[2]}"
        return f"{text[:2]}/{text[2:4]}/{text[4:]}" if short_days and _SHORT_DAY.fullmatch(text) else text

    return [spelled(text) for text in texts]


def _after(epoch: datetime.datetime, seconds: int) -> datetime.datetime:
    return epoch + datetime.timedelta(seconds=min(max(seconds, -(10**10)), 10**11))
