"""CRSP's own conventions for prices and returns."""

import numpy as np

from backtester.arrays import Floats
from backtester.data.reading.spelling import words
from backtester.data.reading.tables.table import Table
from backtester.errors import count
from backtester.warning import warn

_PRICES = ("prc", "altprc", "dlyprc", "mthprc")
_RETURNS = ("ret", "retx", "dlyret", "mthret")
# Columns that show that the plain price beside them is not adjusted. Compustat's are among them.
_ADJUSTMENTS = (*_RETURNS, "cfacpr", "ajexdi", "ajexm", "adjfactor")


def missing_codes(field: str) -> tuple[str, ...]:
    """Each says why there is no value."""
    if words.key(field) in _RETURNS:
        return "A", "B", "C", "D", "E", "-44", "-55", "-66", "-77", "-88", "-99"
    return ("0",) if words.key(field) in _PRICES else ()


def mend(table: Table, field: str, values: Floats) -> None:
    """Drops the sign that marks a midpoint, and warns of what the field leaves out."""
    keys = {words.key(name): name for name in table.names}
    if words.key(field) in _PRICES and (midpoints := int((values < 0).sum())):
        np.abs(values, out=values)
        warn(
            "reading",
            f"{table.source}: {count(midpoints, 'negative price')} in '{field}' lost the sign, "
            "by which CRSP marks the middle of the bid and the ask.",
        )
    beside = [keys[name] for name in _ADJUSTMENTS if name in keys]
    if words.key(field) in (*_PRICES, "prccd", "prccm") and (beside or "permno" in keys):
        remedy = (
            f"Add --returns to read '{beside[0]}'."
            if beside and words.key(beside[0]) in _RETURNS
            else "Give adjusted prices, or returns."
        )
        warn("unadjusted", f"{table.source}: '{field}' is not adjusted for splits or dividends. {remedy}")
    if words.key(field) in _RETURNS and "dlret" in keys:
        warn(
            "unadjusted",
            f"{table.source}: the delisting returns in '{keys['dlret']}' were not used. "
            f"Compound them into '{field}', or set --delisting-loss.",
        )
