"""A data set's card: where it comes from, whom to credit, and what to beware of."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from backtester.errors import InputError
from backtester.files import read_toml
from backtester.settings import Dropped, Group, Kept, Reading

FORMAT = 1


class File(Reading):
    """One source file, and how to prepare it. `path` is relative to the card, the host or the package."""

    path: str
    sha256: str | None = None
    name: str | None = None
    assets: Kept = None
    exclude: Dropped = None
    shift_days: int = 0
    last_date: str | None = None
    on_price_dates: bool = False


class Card(Group):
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
    name: str | None = None
    extra: list[str] = Field(default_factory=list)
    how_read: str = ""
    periods_per_year: int | None = Field(None, ge=1)
    currencies: dict[str, str] = Field(default_factory=dict)
    package: str | None = None
    prices: File | None = None
    index: File | None = None


def read_card(path: Path) -> Card:
    values = read_toml(path)
    if isinstance(values.get("format"), int) and values["format"] > FORMAT:
        raise InputError(
            f"{path} has format {values['format']}, from a newer backtester. Upgrade to read it."
        )
    card = Card.checked(values, str(path))
    if card.prices is None and card.kind not in ("simulation", "stored"):
        raise InputError(f"{path} does not say where the prices are. Add a [prices] table with a path.")
    if card.kind == "download" and not all(file.sha256 for file in (card.prices, card.index) if file):
        raise InputError(f"{path}: a file to download needs its sha256. Add it.")
    return card
