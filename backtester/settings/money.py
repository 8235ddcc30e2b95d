"""How rates, costs and bands may be spelled."""

import os
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from backtester.settings.ranges import EVERY

_MOST_BPS = 2000


def _as_number(value: object) -> float | None:
    try:
        return float(value) if isinstance(value, str | Real) and not isinstance(value, bool) else None
    except ValueError:
        return None


def _rate(value: Any) -> Any:
    """A number, or where to read dated ones from."""
    number = _as_number(value)
    if number is not None and not -1 < number < 1:
        raise ValueError("give a yearly fraction between -1 and 1, such as 0.05 for 5%")
    if isinstance(value, str) and value.strip().endswith("%"):
        raise ValueError("give a fraction, such as 0.05 for 5%")
    if number is not None or value is None:
        return number
    if isinstance(value, str | os.PathLike):
        return None if value == "none" else os.fspath(value)
    if not (hasattr(value, "iloc") or hasattr(value, "series")):
        raise ValueError("give a yearly fraction, or a Series or file of them by date")
    return value


def _named_parts(text: str) -> list[tuple[str, str]]:
    """The pairs in EEM=30,Ford, Inc.=10,5. A number without a name is for all other assets."""
    pairs: list[tuple[str, str]] = []
    pending: list[str] = []
    for part in text.split(","):
        if "=" in part:
            name, _, number = ",".join([*pending, part]).rpartition("=")
            pairs.append((name.strip() or EVERY, number))
            pending = []
        elif pending or _as_number(part) is None:
            pending.append(part)
        else:
            pairs.append((EVERY, part))
    if pending:
        pairs.append((EVERY, ",".join(pending)))
    return pairs


def _by_asset(value: Any, fits: Callable[[float], bool], wanted: str) -> float | dict[str, float]:
    """One number, or one for each asset: 5, EEM=30,*=5, a list of such texts, a mapping or a Series."""
    pairs: list[tuple[str, object]] = []
    if hasattr(value, "items"):
        pairs += [(str(name), number) for name, number in value.items()]
    elif isinstance(value, str | list | tuple):
        texts = [value] if isinstance(value, str) else [str(text) for text in value]
        pairs += [pair for text in texts for pair in _named_parts(text)]
        # A list is a flag that was repeated, and there the last one counts.
        most_numbers = len(value) if isinstance(value, list) else 1
        if len(pairs) > most_numbers and not any("=" in text for text in texts):
            raise ValueError("give one number, with a point for decimals, or ASSET=X for each asset")
    else:
        pairs.append((EVERY, value))

    numbers: dict[str, float] = {}
    for name, given in pairs:
        number = _as_number(given)
        if number is None or not fits(number):
            raise ValueError(f"it should be {wanted}, or ASSET=X for each asset")
        numbers[name] = number
    if numbers.keys() <= {EVERY}:
        return numbers.get(EVERY, 0.0)
    return numbers


def _costs(value: Any) -> float | dict[str, float]:
    wanted = f"a number of basis points from 0 to {_MOST_BPS}"
    return _by_asset(value, lambda cost: 0 <= cost <= _MOST_BPS, wanted)


def _bands(value: Any) -> float | dict[str, float] | None:
    # A flag that can be repeated arrives as a list.
    alone = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
    if alone is None or (isinstance(alone, str) and alone.strip().lower() == "none"):
        return None
    return _by_asset(value, lambda band: 0 <= band < 1, "a fraction from 0 to less than 1, such as 0.05")


def cost_levels(costs: float | Mapping[str, float]) -> list[float]:
    return list(costs.values()) if isinstance(costs, Mapping) else [costs]


# A dated rate is stored by its name, with its values in a file beside.
Rate = Annotated[
    Any, BeforeValidator(_rate), PlainSerializer(lambda rate: rate.name if hasattr(rate, "series") else rate)
]
Costs = Annotated[float | dict[str, float], BeforeValidator(_costs)]
Bands = Annotated[float | dict[str, float] | None, BeforeValidator(_bands)]
