"""The spelling of a scenario model, such as bootstrap:draws=20000,horizon=13."""

import re
from dataclasses import dataclass

from backtester.errors import InputError, listing
from backtester.settings.spans import Span

_OPTIONS = {
    "bootstrap": ("draws", "horizon", "block"),
    "filtered": ("draws", "horizon", "block", "half_life"),
    "student": ("draws", "horizon"),
}


@dataclass(frozen=True)
class Draws:
    """`block` and `half_life` are in rows; None leaves them to the model."""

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
            if key != "horizon" and not re.fullmatch(r"0*[1-9]\d{0,8}", value.replace("_", "")):
                raise InputError(f"give {key} as a whole number above 0")
            given[key] = value
        horizon = Span.parse(given.pop("horizon", 1))
        return cls(
            model, horizon=horizon, **{key: int(value.replace("_", "")) for key, value in given.items()}
        )


def checked_draws(value: object) -> str | None:
    if value is None or (isinstance(value, str) and value.strip().lower() == "none"):
        return None
    if not isinstance(value, str):
        raise ValueError(
            f"name one of {listing(_OPTIONS)}. Your own scenarios go to optimize or window.optimize"
        )
    Draws.parse(value)
    return value.strip()
