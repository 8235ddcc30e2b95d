"""A data set's card: where it comes from, whom to credit, and what to beware of."""

from datetime import date
from pathlib import Path
from typing import Literal, get_args

from pydantic import Field

from backtester.errors import InputError
from backtester.files import read_toml
from backtester.settings import Dropped, Kept, Reading, Silencing

FORMAT = 1
# What a data set may have beside its prices and index. Its name stands for these in the flags that take them.
SideTable = Literal["rate", "inflation", "factors", "groups"]
SIDE_TABLES: tuple[SideTable, ...] = get_args(SideTable)


class File(Reading):
    """One source file, and how to prepare it. `path` is relative to the card, the host or the package.

    `names` renames columns, and `summed` adds their returns up. Rows without dates are weeks, of which
    the first return begins on `weekly_from`.
    """

    path: str
    sha256: str | None = None
    name: str | None = None
    assets: Kept = None
    exclude: Dropped = None
    shift_days: int = 0
    last_date: str | None = None
    on_price_dates: bool = False
    names: dict[str, str] = Field(default_factory=dict)
    summed: bool = False
    weekly_from: date | None = None
    drop_holidays: bool = False


class Card(Silencing):
    """`ignore_warning` is for what reading its files has to say, which its author knows."""

    format: int = FORMAT
    kind: Literal["files", "download", "package", "simulation", "stored"] = "files"
    description: str = ""
    credit: str = ""
    licence: str = ""
    caveats: list[str] = Field(default_factory=list)
    simulated: bool = False
    survivors: bool | None = None
    sound_assets: list[str] = Field(default_factory=list)
    compounded: bool = False
    levels: bool = False
    name: str | None = None
    extra: list[str] = Field(default_factory=list)
    how_read: str = ""
    periods_per_year: int | None = Field(None, ge=1)
    currencies: dict[str, str] = Field(default_factory=dict)
    currency: str = ""
    index_currency: str = ""
    adjusted: list[str] = Field(default_factory=list)
    index_adjusted: bool = False
    package: str | None = None
    prices: File | None = None
    index: File | None = None
    rate: File | None = None
    inflation: File | None = None
    factors: File | None = None
    groups: File | None = None

    @property
    def side_files(self) -> dict[SideTable, File]:
        return {kind: file for kind in SIDE_TABLES if (file := getattr(self, kind))}


def read_card(path: Path) -> Card:
    values = read_toml(path)
    if isinstance(values.get("format"), int) and values["format"] > FORMAT:
        raise InputError(
            f"{path} has format {values['format']}, from a newer backtester. Upgrade to read it."
        )
    card = Card.checked(values, str(path))
    if card.prices is None and card.kind not in ("simulation", "stored"):
        raise InputError(f"{path} does not say where the prices are. Add a [prices] table with a path.")
    files = [card.prices, card.index, *card.side_files.values()]
    if card.kind == "download" and not all(file.sha256 for file in files if file):
        raise InputError(f"{path}: a file to download needs its sha256. Add it.")
    for kind in ("rate", "inflation"):
        if (file := getattr(card, kind)) and not file.returns:
            raise InputError(
                f"{path}: [{kind}] is read as each period's change. Add returns = true if it is."
            )
    return card
