"""Our own CSV files, written and read back exactly."""

from __future__ import annotations

from collections.abc import Sequence
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


# A spreadsheet would run these as formulas. The apostrophe that guards them is guarded itself.
_RISKY_START = ("=", "+", "-", "@", "\t", "\r", "'")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    path.write_bytes(as_csv(table).encode())


def as_csv(table: pd.DataFrame) -> str:
    """Full precision, without the index, and with text that no spreadsheet will run."""
    guarded = table.rename(columns=_guard)
    for name in guarded.select_dtypes(include=["object", "str"]):
        risky = {
            text: _guard(text)
            for text in guarded[name].unique()
            if isinstance(text, str) and _guard(text) != text
        }
        if risky:
            guarded[name] = guarded[name].replace(risky)
    return guarded.to_csv(index=False, date_format="%Y-%m-%d", lineterminator="\n")


def read_csv(path: Path | StringIO, texts: Sequence[str] = (), dates: Sequence[str] = ()) -> pd.DataFrame:
    """The inverse of write_csv, given the columns that hold text and dates."""
    import pandas as pd

    table = pd.read_csv(path, dtype="str", keep_default_na=False)
    for name, cells in table.items():
        if name in texts:
            table[name] = cells.str.removeprefix("'")
        elif name in dates:
            table[name] = pd.to_datetime(cells, format="%Y-%m-%d").dt.as_unit("us")
        else:  # converted here, as read_csv's own parser may be off in the last digit
            table[name] = cells.mask(cells == "").astype(
                int if len(cells) and cells.str.isdigit().all() else float
            )
    return table.rename(columns=lambda name: name.removeprefix("'"))


def _guard(text: object) -> object:
    return f"'{text}" if isinstance(text, str) and text.startswith(_RISKY_START) else text
