"""How rates and costs may be spelled."""

import os
from collections.abc import Mapping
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


def _costs(value: Any) -> Any:
    """One number, or one for each asset. On the command line: 5, or EEM=30,*=5."""
    if isinstance(value, str | list | tuple):
        texts = [
            part for text in ([value] if isinstance(value, str) else value) for part in str(text).split(",")
        ]
        pairs = [text.rpartition("=") for text in texts]
        if not any(equals for _, equals, _ in pairs) and len(texts) > len(
            value if isinstance(value, list) else [0]
        ):
            raise ValueError("give one number, with a point for decimals, or ASSET=X for each asset")
        value = {name.strip() or EVERY: number for name, _, number in pairs}
    costs = (
        {str(name): _as_number(cost) for name, cost in value.items()}
        if hasattr(value, "items")
        else {EVERY: _as_number(value)}
    )
    if not all(cost is not None and 0 <= cost <= _MOST_BPS for cost in costs.values()):
        raise ValueError(
            f"it should be a number of basis points from 0 to {_MOST_BPS}, or ASSET=X for each asset"
        )
    return costs.get(EVERY, 0.0) if costs.keys() <= {EVERY} else costs


def cost_levels(costs: float | Mapping[str, float]) -> list[float]:
    return list(costs.values()) if isinstance(costs, Mapping) else [costs]


# A dated rate is stored by its name, with its values in a file beside.
Rate = Annotated[
    Any, BeforeValidator(_rate), PlainSerializer(lambda rate: rate.name if hasattr(rate, "series") else rate)
]
Costs = Annotated[float | dict[str, float], BeforeValidator(_costs)]
