"""Where the built-in files are, and how files are named and told apart."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path

CARD = "card.toml"


def builtin_folder(name: str) -> Path:
    """strategies, datasets or configs: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def named_toml_files(folder: str) -> dict[str, Path]:
    """The built-in and the workspace's TOML files by name. The workspace's win."""
    places = (builtin_folder(folder), Path.cwd() / folder)
    return {path.stem: path for place in places for path in sorted(place.glob("*.toml"))}


def data_home() -> Path:
    from platformdirs import user_data_path

    return Path(os.environ.get("BACKTESTER_DATA_HOME") or user_data_path("backtester")).expanduser()


def stored_set_folders() -> dict[str, Path]:
    """The data sets that were fetched or added, by name."""
    folders = [card.parent for card in sorted(data_home().glob(f"*/{CARD}"))]
    return {folder.name: folder for folder in folders if not folder.name.startswith(".")}


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def slug(text: str) -> str:
    """A part of a file name that is safe on every system."""
    return re.sub(r"[^A-Za-z0-9_.]+", "-", text).strip("-.")[:80] or "run"
