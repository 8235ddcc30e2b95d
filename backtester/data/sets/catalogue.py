"""Named data sets: which exist, and opening one."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from backtester.data.choosing import chosen_from
from backtester.data.market import Market
from backtester.data.reading.choice import Choice
from backtester.data.sets.cards import SIDE_TABLES, Card, SideTable, read_card
from backtester.data.sets.preparing import prepare, prepare_side_table
from backtester.data.sets.simulation import simulate
from backtester.data.sets.store import read_market, read_side_table, side_table_path, stored_sets
from backtester.errors import InputError, listing
from backtester.files import CARD, builtin_folder, named_toml_files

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
    folder = _folder_of_files(name, path, card)
    return prepare(name, card, lambda file: folder / file.path, choice)


def is_name(given: object, folder: Path = Path()) -> bool:
    """A name wins over a file of that name in `folder`, unless its data set is still to be fetched."""
    if not isinstance(given, str) or Path(given).name != given or given not in known_names():
        return False
    if not (folder / given).exists() or is_stored(given):
        return True
    return read_card(cards()[resolve(given)]).kind != "download"


def side_tables_of(given: object) -> list[SideTable]:
    """What the data set of this name has beside its prices. Nothing, if it is no name."""
    if not is_name(given):
        return []
    name = resolve(str(given))
    if is_stored(name):
        return [kind for kind in SIDE_TABLES if side_table_path(stored_sets()[name], kind).is_file()]
    return list(read_card(cards()[name]).side_files)


def currency_of_set(name: str) -> str:
    """Blank if its card states none."""
    name = resolve(name)
    return read_card(stored_sets()[name] / CARD if is_stored(name) else cards()[name]).currency


def named_table(given: object, kind: SideTable, flag: str) -> object:
    """For the name of a data set, its table of this kind. Anything else, and any file, stays as it is."""
    if not is_name(given) or Path(str(given)).is_file():
        return given
    name = resolve(str(given))
    if kind not in side_tables_of(name):
        others = [other for other in cards() if kind in side_tables_of(other)]
        raise InputError(
            f"{flag}: the data set {name} has no {kind}. Give a file, or one that has: {listing(others)}."
        )
    if is_stored(name):
        return read_side_table(stored_sets()[name], kind)
    path = cards()[name]
    card = read_card(path)
    folder = _folder_of_files(name, path, card)
    return prepare_side_table(kind, card, lambda file: folder / file.path)


def _folder_of_files(name: str, path: Path, card: Card) -> Path:
    if card.kind == "download":
        raise InputError(f"The data set {name} is not on this machine yet. Run: backtest data fetch {name}")
    folder = _package_folder(card) if card.kind == "package" else path.parent
    if folder is None:
        raise InputError(
            f"The data set {name} comes with the {card.package} package. Run: pip install {card.package}"
        )
    return folder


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


def _package_folder(card: Card) -> Path | None:
    """Found without importing the package, which may take seconds."""
    spec = find_spec(card.package or "backtester")
    return Path(spec.origin).parent if spec and spec.origin else None
