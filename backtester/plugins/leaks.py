"""Files through which a plugin can see around its window. They are judged by their content."""

import gzip
import os
import re
import sys
import sysconfig
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pandas as pd

# load_data raises this audit event, as a named data set opens no file that would show.
LOADING_EVENT = "backtester.load_data"
_MOST_BYTES = 2_000_000
_DATE = re.compile(
    r"(?<![\d.])(?:((?:19|20)\d\d)[-/.]?([01]\d)[-/.]?([0-3]\d)|\d\d?[-/.]\w{1,3}[-/.]((?:19|20)\d\d))(?!\d)"
)
_NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?")
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/share")


@dataclass
class Opened:
    """What a plugin read, wrote and passed to `load_data`."""

    read: dict[Path, None] = field(default_factory=dict)
    written: set[Path] = field(default_factory=set)
    loaded: list[str] = field(default_factory=list)

    def leak(self, named: Iterable[Path], first_decision: pd.Timestamp, assets: int) -> str | None:
        """The first source that may hold the future. `named` are paths that compiled code may have read."""
        files = [*self.read, *(path for path in named if path.absolute() not in self.written)]
        found = (str(path) for path in files if _may_hold_the_future(path.absolute(), first_decision, assets))
        return self.loaded[0] if self.loaded else next(found, None)


_watchers: list[Opened] = []


@contextmanager
def watching_files() -> Iterator[Opened]:
    _install_hook()
    _watchers.append(Opened())
    try:
        yield _watchers[-1]
    finally:
        _watchers.pop()


@cache
def _install_hook() -> None:
    """Once only, as an audit hook cannot be removed."""
    sys.addaudithook(_watch)


def _watch(event: str, arguments: tuple[object, ...]) -> None:
    if not _watchers or event not in ("open", "sqlite3.connect", LOADING_EVENT):
        return
    if isinstance(arguments[0], str | bytes | os.PathLike):
        path, opened = Path(os.fsdecode(arguments[0])), _watchers[-1]
        flags = arguments[2] if event == "open" and isinstance(arguments[2], int) else 0
        if event == LOADING_EVENT:
            opened.loaded.append(str(path))
        elif flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL):
            opened.written.add(path.absolute())
        else:
            opened.read[path] = None


def is_installed(path: Path) -> bool:
    """Part of Python, of a library or of backtester itself."""
    homes = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])
    return any(part.endswith(("-packages", "-info")) for part in path.parts) or any(
        map(path.is_relative_to, homes)
    )


def _may_hold_the_future(path: Path, first_decision: pd.Timestamp, assets: int) -> bool:
    """A few parameters, or a fact or two about each asset, cannot. What cannot be read here might."""
    hidden_cache = any(
        part.lower() in ("__pycache__", ".cache", "caches", "matplotlib") for part in path.parts
    )
    if hidden_cache or any(map(path.is_relative_to, _SYSTEM)) or not path.is_file() or _is_code(path):
        return False
    text = _text_of(path)
    if text is None:
        return not is_installed(path)
    today = (first_decision.year, first_decision.month, first_decision.day)
    later = sum(
        (int(year or last), int(month or 12), int(day or 31)) > today
        for year, month, day, last in _DATE.findall(text)
    )
    if is_installed(path):  # libraries open much, but some ship prices
        return later > 50 and later > text.count("\n") / 10
    return later > 2 or len(_NUMBER.findall(text)) > 50 + 3 * assets


def _is_code(path: Path) -> bool:
    """Python's own modules are imported, not read. What they hold is judged as variables."""
    return path.suffix in (".py", ".pyc", ".so", ".pyd")


def _text_of(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES)
        if content.startswith(b"\x1f\x8b"):
            with gzip.open(path) as unpacked:
                content = unpacked.read(_MOST_BYTES)
    except (OSError, EOFError, zlib.error):
        return None
    return None if re.search(rb"[\x00-\x08]", content) else content.decode(errors="replace")
