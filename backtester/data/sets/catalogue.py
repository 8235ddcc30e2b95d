"""Named data sets: which exist, and opening one."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from backtester.data.choosing import chosen_from
from backtester.data.market import Market
from backtester.data.reading.choice import Choice
from backtester.data.reading.reader import read_prices
from backtester.data.sets.cards import Card, File, read_card
from backtester.data.sets.simulation import simulate
from backtester.data.sets.store import CARD, read_market, stored_sets
from backtester.errors import InputError
from backtester.files import builtin_folder, named_toml_files
from backtester.warning import collecting, in_order

# The paper's prices are not public, so its name stands for the nearest data at hand.
ALIAS, REAL, STAND_IN = "mib30", "mibtel", "mib30-sim"


def cards() -> dict[str, Path]:
    return named_toml_files("datasets")


def known_names() -> list[str]:
    return sorted({ALIAS, *cards(), *stored_sets()})


def resolve(name: str) -> str:
    if name != ALIAS or name in cards() or name in stored_sets():
        return name
    return REAL if REAL in stored_sets() else STAND_IN


def is_stored(name: str) -> bool:
    """A workspace's card for its own files wins over a stored set of the same name."""
    path = cards().get(name := resolve(name))
    own_card = path and path.parent != builtin_folder("datasets") and read_card(path).kind == "files"
    return name in stored_sets() and not own_card


def open_named(name: str, choice: Choice | None = None) -> Market:
    name, choice = resolve(name), choice or Choice()
    if is_stored(name):
        return chosen_from(read_market(stored_sets()[name]), choice)
    path = cards()[name]
    card = read_card(path)
    if card.kind == "simulation":
        return chosen_from(Market(*simulate(), name, True, card.credit, tuple(card.caveats)), choice)
    if card.kind == "download":
        raise InputError(f"The data set {name} is not on this machine yet. Run: backtest data fetch {name}")
    folder = _package_folder(card) if card.kind == "package" else path.parent
    if folder is None:
        raise InputError(
            f"The data set {name} comes with the {card.package} package. Run: pip install {card.package}"
        )
    return prepare(name, card, lambda file: folder / file.path, choice)


def overview() -> pd.DataFrame:
    """Each name with its state and description."""
    rows = {
        ALIAS: (
            f"means {resolve(ALIAS)}",
            "Your own Milan data if added, else mibtel if fetched, else mib30-sim.",
        )
    }
    for name, path in cards().items():
        try:
            card = read_card(path)
        except InputError as error:
            rows[name] = "broken", str(error)
            continue
        states = {"download": "not fetched", "simulation": "SIMULATED"}
        missing = card.kind == "package" and _package_folder(card) is None
        rows[name] = f"needs {card.package}" if missing else states.get(card.kind, "ready"), card.description
    for name, folder in stored_sets().items():
        card = read_card(folder / CARD)
        rows[name] = "SIMULATED" if card.simulated else "ready", card.description
    return pd.DataFrame(
        [(name, *row) for name, row in sorted(rows.items())], columns=["name", "state", "description"]
    )


def prepare(name: str, card: Card, locate: Callable[[File], Path], choice: Choice | None = None) -> Market:
    """The market that a card describes, from its source files."""
    assert card.prices
    with collecting() as raised:
        prices, how_read = _prepared(card.prices, locate(card.prices), choice or Choice())
        index = None
        if card.index:
            index = _prepared(card.index, locate(card.index), Choice())[0].iloc[:, 0]
            index = index.rename(card.index.name or str(index.name))
            if card.index.on_price_dates:
                index = index.reindex(prices.index, method="ffill").dropna()
    credit = " ".join(filter(None, [card.credit, card.licence and f"Licence: {card.licence}"]))
    return Market(
        prices=prices,
        index=index,
        name=name,
        simulated=card.simulated,
        credit=credit,
        caveats=tuple(card.caveats),
        warnings=tuple(in_order(raised)),
        compounded=card.prices.returns,
        stated_periods=card.periods_per_year,
        currencies=card.currencies,
        how_read=how_read,
        survivors=card.survivors,
        sound_assets=tuple(card.sound_assets),
    )


def _prepared(file: File, path: Path, choice: Choice) -> tuple[pd.DataFrame, str]:
    source: Path | pd.DataFrame = path
    if file.path.endswith(".rda"):
        import rdata

        (source,) = rdata.read_rda(path).values()
    prices, how_read = read_prices(source, file, choice.within(file.assets, file.exclude or ()))
    if not isinstance(prices.index, pd.DatetimeIndex):
        raise InputError(
            f"{path} has no column of dates that can be read. Name it in the card, as date_column."
        )
    prices.index += pd.Timedelta(days=file.shift_days)
    return prices.loc[: file.last_date], how_read


def _package_folder(card: Card) -> Path | None:
    """Found without importing the package, which may take seconds."""
    spec = find_spec(card.package or "backtester")
    return Path(spec.origin).parent if spec and spec.origin else None
