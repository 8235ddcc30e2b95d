"""Markets on disk: a folder with a card and Parquet files. The cache and saved runs both use it."""

import re
import shutil
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from backtester.data.market import Market, tables_of
from backtester.data.sets.cards import FORMAT, SideTable, read_card
from backtester.errors import InputError
from backtester.files import CARD, clear_up, data_home, scratch_in, stored_set_folders, write_toml

_ABANDONED_SECONDS = 600


def stored_sets() -> dict[str, Path]:
    clear_up(data_home())
    _clear_up_after_release_1(data_home())
    return stored_set_folders()


def write_market(market: Market, folder: Path, description: str = "") -> None:
    folder.mkdir(parents=True)
    frames = tables_of(market)
    frames |= {f"extra-{number}": frame for number, frame in enumerate(market.extra.values())}
    frames["rates"] = pd.DataFrame(market.rate_levels) if market.rate_levels else None
    for name, frame in frames.items():
        if frame is not None:
            # Prices seldom repeat, so dictionaries of them would only take time and room.
            frame.rename_axis(None).to_parquet(folder / f"{name}.parquet", use_dictionary=False)
    card = {
        "format": FORMAT,
        "kind": "stored",
        "name": market.name,
        "description": description,
        "credit": market.credit,
        "caveats": market.caveats,
        "simulated": market.simulated,
        "compounded": market.compounded,
        "extra": list(market.extra),
    }
    if market.survivors is not None:
        card["survivors"] = market.survivors
    optional = {
        "how_read": market.how_read,
        "periods_per_year": market.stated_periods,
        "currencies": dict(market.currencies),
        "sound_assets": market.sound_assets,
        "currency": market.currency,
        "index_currency": market.index_currency,
        "adjusted": market.adjusted,
        "index_adjusted": market.index_adjusted,
        "levels": market.levels,
    }
    write_toml(card | {key: value for key, value in optional.items() if value}, folder / CARD)


def read_market(folder: Path) -> Market:
    card = read_card(folder / CARD)

    def read(name: str) -> pd.DataFrame:
        try:
            return pd.read_parquet(folder / f"{name}.parquet").rename_axis("date")
        except (OSError, ValueError):
            raise InputError(
                f"{folder / name}.parquet is missing or damaged. Fetch or add the data again, with --replace."
            ) from None

    def read_if_there(name: str) -> pd.DataFrame | None:
        return read(name) if (folder / f"{name}.parquet").exists() else None

    index, rates = read_if_there("index"), read_if_there("rates")
    return Market(
        prices=read("prices"),
        index=None if index is None else index.iloc[:, 0],
        name=card.name or folder.name,
        simulated=card.simulated,
        credit=card.credit,
        caveats=tuple(card.caveats),
        membership=read_if_there("membership"),
        compounded=card.compounded,
        levels=card.levels,
        extra={name: read(f"extra-{number}") for number, name in enumerate(card.extra)},
        stated_periods=card.periods_per_year,
        currencies=card.currencies,
        how_read=card.how_read,
        survivors=card.survivors,
        sound_assets=tuple(card.sound_assets),
        stale=read_if_there("stale"),
        expected=read_if_there("expected"),
        index_weights=read_if_there("index-weights"),
        volume=read_if_there("volume"),
        money_traded=read_if_there("money-traded"),
        share_prices=read_if_there("share-prices"),
        adjusted=tuple(card.adjusted),
        index_adjusted=card.index_adjusted,
        currency=card.currency,
        index_currency=card.index_currency,
        rate_levels={} if rates is None else {name: rates[name] for name in rates.columns},
    )


def check_new_name(name: str, *, replace: bool) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise InputError(f"'{name}' cannot name a data set. Use up to 64 letters, digits, - and _.")
    if name in stored_sets() and not replace:
        raise InputError(f"A data set named {name} is already stored. Choose another name, or add --replace.")
    if name not in stored_sets() and (data_home() / name).exists():
        raise InputError(f"{data_home() / name} exists and is not a data set. Choose another name.")


def side_table_path(folder: Path, kind: SideTable) -> Path:
    return folder / f"side-{kind}.parquet"


def read_side_table(folder: Path, kind: SideTable) -> pd.DataFrame:
    path = side_table_path(folder, kind)
    try:
        return pd.read_parquet(path)
    except (OSError, ValueError):
        raise InputError(f"{path} is damaged. Fetch the data again, with --replace.") from None


def keep(
    market: Market, description: str, side_tables: Mapping[SideTable, pd.DataFrame] | None = None
) -> Path:
    """Put a market in the cache under its name, whole or not at all."""
    target = data_home() / market.name
    with scratch_in(data_home()) as scratch:
        write_market(market, scratch.new / market.name, description)
        for kind, table in (side_tables or {}).items():
            table.to_parquet(side_table_path(scratch.new / market.name, kind))
        scratch.swap([market.name] if target.exists() else [], [market.name])
    return target


def _clear_up_after_release_1(home: Path) -> None:
    """Killed while replacing a set, it could leave the only copy in its own kind of scratch folder."""
    for folder in home.glob(".adding-*"):
        with suppress(OSError, InputError):
            if time.time() - folder.stat().st_mtime > _ABANDONED_SECONDS:
                name = read_card(folder / "old" / CARD).name if (folder / "old" / CARD).exists() else ""
                if name and not (home / Path(name).name).exists():
                    (folder / "old").rename(home / Path(name).name)
                shutil.rmtree(folder)
