"""How bounds may be spelled: LOW:HIGH texts, pairs, and pandas objects."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator

from backtester.settings.spelling import Numeric, Pairs

EVERY = "*"
# None is an open end: the weight goes as far as the budget and the shorts allow.
Range = tuple[float | None, float | None]

_ENDS = (("low", "min", "lb", "floor", "from"), ("up", "high", "max", "ub", "cap", "to"))


def spelled(ends: Range) -> str:
    return ":".join("" if end is None else f"{end:g}" for end in ends)


def for_each(values: Mapping[str, float], names: Iterable[object]) -> list[float]:
    """Each name's own value, else that of *, else 0."""
    return [values.get(str(name), values.get(EVERY, 0.0)) for name in names]


def _range(value: object) -> object:
    """One number is the upper bound. A blank, NaN or the infinity on its side leaves an end open."""
    if isinstance(value, str) and ":" in value:
        value = [end.strip() or None for end in value.split(":")]
    ends = list(value) if isinstance(value, list | tuple) else [None, value]
    if len(ends) != 2:
        raise ValueError("give a lower and an upper bound")
    return [
        None if isinstance(end, float) and (math.isnan(end) or end == far) else end
        for end, far in zip(ends, (-math.inf, math.inf), strict=True)
    ]


def _by_name(value: Any) -> object:
    """A pair or a number by itself holds for all."""
    if hasattr(value, "columns"):
        value = _rows(value)
    if hasattr(value, "items"):
        named = {str(name): getattr(ends, "tolist", lambda ends=ends: ends)() for name, ends in value.items()}
        if len(named) < len(value):
            raise ValueError("name each once")
        return named
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple) and len(value) == 2 and any(hasattr(end, "items") for end in value):
        return _from_ends(*value)
    if isinstance(value, list | tuple) and value and not any("=" in str(part) for part in value):
        if len(value) == 2 and all(map(_is_one_end, value)):
            return {EVERY: value}
        if not isinstance(value[0], str):
            raise ValueError("give one pair for all, or name each, as in {'ENI': (0, 0.1)}")
    return {EVERY: value} if isinstance(value, Real) else value


def _is_one_end(end: object) -> bool:
    return end is None or isinstance(end, Real) or (isinstance(end, str) and end == "none")


def _from_ends(low: Any, high: Any) -> dict[str, tuple[object, object]]:
    """Either end may be by name. It is open for the names that it lacks."""
    lower = _end_by_name(low)
    upper = _end_by_name(high)
    return {
        name: (lower.get(name, lower.get(EVERY)), upper.get(name, upper.get(EVERY))) for name in lower | upper
    }


def _end_by_name(end: Any) -> dict[str, object]:
    if _is_one_end(end):
        return {} if end is None else {EVERY: end}
    if hasattr(end, "columns") or not hasattr(end, "items"):
        raise ValueError("give each end as None, a number or a Series by name")
    named = {str(name): value for name, value in end.items()}
    if len(named) < len(end):
        raise ValueError("name each once")
    return named


def _rows(table: Any) -> Mapping[object, object]:
    """A row per name. The columns go by their headings if those tell, and else by their order."""
    sides = [
        next((side for side, words in enumerate(_ENDS) if str(heading).lower().startswith(words)), None)
        for heading in table.columns
    ]
    if sides not in ([0], [1], [0, 1], [1, 0], [None, None]) or not table.index.is_unique:
        raise ValueError("give one row for each name, and the columns lower and upper")
    columns = {
        place if side is None else side: table.iloc[:, place].tolist() for place, side in enumerate(sides)
    }
    ends = (columns.get(side, [None] * len(table)) for side in (0, 1))
    return dict(zip(table.index, zip(*ends, strict=True), strict=True))


_End = Annotated[float | None, Numeric]
Ranges = Annotated[
    dict[str, Annotated[tuple[_End, _End], BeforeValidator(_range)]], Pairs, BeforeValidator(_by_name)
]
