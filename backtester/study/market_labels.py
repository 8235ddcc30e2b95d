"""Telling the markets of one study apart."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from backtester.data import known_names
from backtester.errors import InputError
from backtester.settings import Output

_PACKED = (".gz", ".bz2", ".xz", ".zip")


def market_labels(sources: Sequence[str], given: Sequence[str]) -> list[str]:
    """Those that are given, and else the data's names. Files of one name go by their folders too."""
    short = [label or _stem(source) for source, label in zip(sources, given, strict=True)]
    labels = []
    for source, label, name in zip(sources, given, short, strict=True):
        if label or short.count(name) == 1 or source in known_names():
            labels.append(name)
        else:
            labels.append(f"{_path(source).parent.name}/{name}")
    for label, times in Counter(labels).items():
        if times > 1:
            raise InputError(
                f"The market '{short[labels.index(label)]}' is listed twice. "
                "Drop one, or give each a `label` under [[markets]] in a config."
            )
    return labels


def same_data(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    return _path(one) == _path(other)


def refuse_shared_settings(names: Iterable[str], place: str) -> None:
    for name in names:
        if name in Output.model_fields:
            raise InputError(
                f"{place}: {name} is the same for all markets, so set it once. In TOML, it goes above "
                "the first [[markets]]."
            )


def _path(source: str | os.PathLike[str]) -> Path:
    return Path(source).expanduser().resolve()


def _stem(source: str) -> str:
    path = _path(source)
    if source in known_names() or path.is_dir():
        return path.name
    if path.suffix.lower() in _PACKED:
        path = path.with_suffix("")
    return path.stem
