"""How a rule for paying in or taking out is spelled: 500/month, or -4%/year after 20y."""

import datetime
import math
import re
from dataclasses import dataclass

from backtester.errors import InputError
from backtester.settings.data import DataSettings
from backtester.settings.spans import Span

RULE_EXAMPLES = "such as 500/month, -40000/year, -4%/year or '500/month for 20y'"
# Payments a year.
_PERIODS = {
    r"w|wk|week(ly)?": 52,
    r"m|mo|month(ly)?": 12,
    r"q|quarter(ly)?": 4,
    r"y|yr|year(ly)?": 1,
}
_AMOUNT = re.compile(r"[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)(e\+?\d+)?")
_LIMIT = re.compile(r" (from|until|to|after|for) ")
_RULE_START = re.compile(r"[-+−$€£]*\s*\.?\d")
_FILE_END = re.compile(r"\.[A-Za-z]\w*$")
_IN_A_YEAR = {"d": 365.25, "w": 52, "m": 12, "y": 1}


@dataclass(frozen=True, kw_only=True)
class FlowRule:
    """`amount` is money, or with `is_share` a fraction of the balance. Paid in is positive.

    It pays in the periods that end from `first_day` to `last_day`. `after` and `until` limit it in the same
    way, in years since the first trade.
    """

    text: str
    amount: float
    is_share: bool
    per_year: int
    first_day: datetime.date | None = None
    last_day: datetime.date | None = None
    after: float = 0.0
    until: float = math.inf

    @property
    def is_dated(self) -> bool:
        return self.first_day is not None or self.last_day is not None

    @classmethod
    def parse(cls, text: str) -> "FlowRule":
        plain = " ".join(text.lower().replace("−", "-").split())
        payment, *rest = _LIMIT.split(plain)
        size, _, period = (part.strip() for part in payment.partition("/"))
        if "/" in period:
            raise InputError("give one rule at a time. Repeat the flag, or give a list")
        per_year = _per_year(period)
        is_share = size.endswith("%")
        limits = _limits(rest)
        after = _years(limits["after"]) if "after" in limits else 0.0
        rule = cls(
            text=" ".join(text.split()),
            amount=_share(size) if is_share else _amount(size),
            is_share=is_share,
            per_year=per_year,
            first_day=_day("start", limits.get("from")),
            last_day=_day("end", limits.get("until")),
            after=after,
            until=after + _years(limits["for"]) if "for" in limits else math.inf,
        )
        if rule.first_day and rule.last_day and rule.last_day < rule.first_day:
            raise InputError("it ends before it starts")
        return rule


def is_rule(given: object) -> bool:
    """Whether it is meant as one, and not as a file such as 2024/deposits.csv."""
    if not isinstance(given, str):
        return False
    return bool(_RULE_START.match(given.strip())) and not _FILE_END.search(given)


def _amount(text: str) -> float:
    if not _AMOUNT.fullmatch(text) or not math.isfinite(float(text)):
        raise InputError(f"write a rule with a plain number, without commas or a currency, {RULE_EXAMPLES}")
    if float(text) == 0:
        raise InputError("give an amount other than 0")
    return float(text)


def _share(text: str) -> float:
    share = _amount(text.removesuffix("%").strip()) / 100
    if abs(share) >= 1:
        raise InputError("give a share of less than 100%")
    return share


def _per_year(period: str) -> int:
    for spellings, per_year in _PERIODS.items():
        if re.fullmatch(spellings, period):
            return per_year
    raise InputError(f"write an amount, a slash, and week, month, quarter or year, {RULE_EXAMPLES}")


def _limits(parts: list[str]) -> dict[str, str]:
    """`parts` has each word, and then its value."""
    words = ["until" if word == "to" else word for word in parts[::2]]
    limits = dict(zip(words, parts[1::2], strict=True))
    is_mixed = bool(limits.keys() & {"from", "until"}) and bool(limits.keys() & {"after", "for"})
    if is_mixed or len(limits) < len(words):
        raise InputError("limit it by dates, as in 'from 2010 until 2019', or as in 'after 20y for 30y'")
    return limits


def _day(like: str, text: str | None) -> datetime.date | None:
    """Spelled as --start or --end is, so that a year or a month stands for its first or its last day."""
    if text is None:
        return None
    try:
        day: datetime.date = DataSettings.alone(like, text)
    except ValueError:
        raise InputError("from and until take a date, a month or a year, such as 2022-06") from None
    return day


def _years(text: str) -> float:
    if re.fullmatch(r"\d+\s*(y|m|w|d|years?|months?|weeks?|days?)", text):
        span = Span.parse(text)
        return span.size / _IN_A_YEAR[span.unit]
    raise InputError("after and for take a span, such as 20y or 18m. Dates go with from and until")
