"""The spelling of a scenario model, such as bootstrap:draws=20000,horizon=13."""

import re
from dataclasses import dataclass
from typing import ClassVar

from backtester.errors import InputError, listing
from backtester.settings.spans import Span

_OPTIONS = {
    "bootstrap": ("draws", "horizon", "block"),
    "filtered": ("draws", "horizon", "block", "half_life"),
    "student": ("draws", "horizon"),
}
_MOST_ROWS = 999_999_999
# Python refuses to read a number of thousands of digits.
_MOST_DIGITS = 100


@dataclass(frozen=True)
class Draws:
    """`block` and `half_life` are in rows; None leaves them to the model."""

    LONGEST_HORIZON: ClassVar[int] = 3000

    model: str
    draws: int = 20_000
    horizon: Span = Span(1, "")  # noqa: RUF009 (it is frozen)
    block: int | None = None
    half_life: int | None = None

    @classmethod
    def parse(cls, text: object) -> "Draws":
        model, _, rest = (part.strip() for part in str(text).partition(":"))
        if model not in _OPTIONS:
            raise InputError(f"name one of {listing(_OPTIONS)}, as in bootstrap:draws=20000,horizon=3m")
        given: dict[str, str] = {}
        for pair in rest.split(",") if rest else []:
            key, _, value = (part.strip() for part in pair.partition("="))
            if key not in _OPTIONS[model] or key in given:
                raise InputError(
                    f"{model} takes {listing(_OPTIONS[model])}, each once, as in {model}:draws=20000"
                )
            given[key] = value
        horizon = _horizon(given.pop("horizon", "1"))
        counts = {key: _count(key, value) for key, value in given.items()}
        return cls(model, horizon=horizon, **counts)


def _horizon(text: str) -> Span:
    if re.fullmatch(r"[1-9]\d{6,}\s*[dwmy]?", text):  # too long to be read as a span
        raise InputError(f"give a horizon of at most {Draws.LONGEST_HORIZON:,} rows")
    return Span.parse(text)


def _count(key: str, text: str) -> int:
    """The limit on draws depends on the horizon and the assets, so it is checked where those are known."""
    digits = text.replace("_", "").lstrip("0")
    if not re.fullmatch(r"[0-9]+", digits):
        raise InputError(f"give {key} as a whole number above 0")
    if len(digits) > _MOST_DIGITS:
        raise InputError(f"give a far smaller number for {key}")
    if key != "draws" and int(digits) > _MOST_ROWS:
        raise InputError(f"give {key} as at most {_MOST_ROWS:,} rows")
    return int(digits)


def checked_draws(value: object) -> str | None:
    if value is None or (isinstance(value, str) and value.strip().lower() == "none"):
        return None
    if not isinstance(value, str):
        raise ValueError(
            f"name one of {listing(_OPTIONS)}. Your own scenarios go to optimize or window.optimize"
        )
    Draws.parse(value)
    return value.strip()
