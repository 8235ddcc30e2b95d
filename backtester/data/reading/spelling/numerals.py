"""Numbers in any usual spelling. The decimal mark is decided from whole columns."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from backtester.arrays import Bools, Floats
from backtester.data.reading.spelling.words import MISSING
from backtester.errors import InputError

_CURRENCY = (
    r"(?:US|HK|NZ|[RCA])?\$|[€£¥₹₩₽円元원]|z[łl]|kr\.?"
    r"|USD|EUR|GBP|GBp|GBX|PLN|CHF|JPY|CAD|AUD|SEK|NOK|DKK|HKD"
)
_SPACES = "[ '’\u00a0\u202f\u2009]"
_POINT = r"^[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d\d)*(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?$"
_COMMA = r"^[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][-+]?\d+)?$"
# Applied in order, and only if plain parsing fails. Each is (a hint that it is needed, pattern, replacement).
_CLEANING = (
    (r'^[=\'"]', r'^=?"(.*)"$|^\'(.*)$', r"\1\2"),
    (r"[−–]", r"^[−–]", "-"),
    (r"\(", r"^(.*)\((.*)\)$", r"-\1\2"),
    (_CURRENCY, rf"^([-+]?){_SPACES}*(?:{_CURRENCY}){_SPACES}*|{_SPACES}*(?:{_CURRENCY})$", r"\1"),
    (r"%", rf"{_SPACES}*%$", ""),
    (_SPACES, rf"{_SPACES}(\d\d\d)", r"\1"),
    (r"\d-$", r"^(.*\d)-$", r"-\1"),
)
_NUMBER_SHAPE = re.compile(
    rf"[-+−–('\s]*(?:{_CURRENCY})?[-+(\s]*[.,]?\d(?:[\d.,]|{_SPACES})*(?:[eE][-+]?\d+)?\s*(?:[%KMB-]|{_CURRENCY})?\)?"
)


@dataclass(frozen=True)
class Numbers:
    """`in_percent` marks the columns whose values carried a per cent sign; they are not yet divided.

    `signs` has each cell's currency sign or "", if any cell has one.
    """

    values: Floats
    in_percent: Bools
    signs: np.ndarray | None = None


def looks_like_number(text: str) -> bool:
    return _NUMBER_SHAPE.fullmatch(text) is not None


def plain_numbers(cells: pa.Array) -> Floats | None:
    """The quick way, for texts that are all empty or numbers with a decimal point."""
    try:
        values = _cast(_blank_out(cells, pc.equal(pc.binary_length(cells), 0)))
    except pa.ArrowInvalid:
        return None
    return None if np.isinf(values).any() else values


def parse_numbers(
    cells: pa.Array,
    width: int,
    where: Callable[[int, int], str],
    decimal: str | None,
    hint: Callable[[], str | None],
    missing: Collection[str] = (),
) -> Numbers:
    """`cells` are trimmed texts, row by row. `hint` tells the decimal mark if these columns do not."""
    texts = _blank_out(
        cells, pc.is_in(pc.utf8_lower(cells), pa.array(sorted({*MISSING, *missing}), cells.type))
    )
    in_percent: Bools = np.zeros(width, dtype=bool)
    signs = None
    if _matches(texts, r"[^-\d.,]|\d-").any():
        signs = _currency_signs(texts, width)
        in_percent = np.asarray(_matches(texts, "%").reshape(-1, width).any(axis=0))
        texts = _cleaned(texts)
    present = ~texts.is_null().to_numpy(zero_copy_only=False).reshape(-1, width)
    as_point, as_comma = (_matches(texts, pattern).reshape(-1, width) for pattern in (_POINT, _COMMA))

    def refuse(bad: Bools, cause: str) -> None:
        if bad.any():
            row, column = np.argwhere(bad)[0].tolist()
            raise InputError(f"{where(row, column)}: '{cells[row * width + column]}' {cause}")

    refuse(
        present & ~as_point & ~as_comma,
        "is not a number. Correct it, or leave the cell empty. If it means no quote, add it to --missing.",
    )
    marked = _matches(cells, "%").reshape(-1, width) if in_percent.any() else present
    refuse(
        present & in_percent & ~marked & _matches(texts, "[1-9]").reshape(-1, width),
        "has no % sign, unlike the rest of its column. Spell them alike.",
    )
    points, commas = (as_point & ~as_comma).sum(axis=0), (as_comma & ~as_point).sum(axis=0)
    uses_comma = np.full(width, decimal == ",") if decimal else commas > points
    undecided = (points == 0) & (commas == 0)
    if not decimal and undecided.any():
        shown = {"," if comma else "." for comma in uses_comma[~undecided]}
        marks: list[str | None] = [*shown] or [hint()]
        mark = marks[0] if len(marks) == 1 else None
        if mark is None:
            both = undecided & _matches(texts, "[.,]").reshape(-1, width)
            refuse(
                both,
                "may have a decimal mark or a thousands mark, and no other number settles it. "
                "Pass --decimal . or --decimal ,",
            )
        uses_comma[undecided] = mark == ","
    refuse(
        present & ~np.where(uses_comma, as_comma, as_point),
        "does not fit its column's decimal mark. Spell the numbers alike, or check --decimal.",
    )

    by_point = pc.replace_substring(texts, ",", "")
    by_comma = pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", ".")
    plain = pc.if_else(pa.array(np.tile(uses_comma, len(present))), by_comma, by_point)
    values = _cast(pc.utf8_ltrim(plain, "+")).reshape(-1, width)
    refuse(np.isinf(values), "is too large a number. Correct it.")
    return Numbers(values, in_percent, signs)


def _currency_signs(texts: pa.Array, width: int) -> np.ndarray | None:
    if not _matches(texts, _CURRENCY).any():
        return None
    found = pc.struct_field(pc.extract_regex(texts, f"(?P<sign>{_CURRENCY})"), "sign").fill_null("")
    signs: np.ndarray = found.to_numpy(zero_copy_only=False).reshape(-1, width)
    return signs


def shows_point(texts: list[str]) -> bool:
    """Whether one has a point that cannot mark thousands."""
    return any(re.fullmatch(r"-?(\d+\.(\d\d?|\d{4,})|0\.\d+)", text) for text in texts)


def mark_shown(cells: pa.Array) -> str | None:
    """The decimal mark, if some of these texts can be read in one way only and none in the other."""
    texts = _cleaned(cells)
    as_point, as_comma = _matches(texts, _POINT), _matches(texts, _COMMA)
    point, comma = (as_point & ~as_comma).any(), (as_comma & ~as_point).any()
    if point == comma:
        return None
    return "." if point else ","


def _cleaned(texts: pa.Array) -> pa.Array:
    for needed, pattern, replacement in _CLEANING:
        if _matches(texts, needed).any():
            texts = pc.replace_substring_regex(texts, pattern, replacement)
    return texts


def _matches(texts: pa.Array, pattern: str) -> Bools:
    found: Bools = pc.match_substring_regex(texts, pattern).fill_null(False).to_numpy(zero_copy_only=False)
    return found


def _blank_out(cells: pa.Array, blank: pa.Array) -> pa.Array:
    return pc.if_else(blank, pa.scalar(None, cells.type), cells) if pc.any(blank).as_py() else cells


def _cast(texts: pa.Array) -> Floats:
    values: Floats = texts.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    return values
