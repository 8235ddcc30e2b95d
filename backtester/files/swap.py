"""Replacing files all together or not at all, even if the process is killed halfway.

New files are made in a scratch folder beside their place. The old ones are moved into it, never deleted,
until the last new one has arrived. Until then a journal there tells how to put everything back.
"""

import json
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from backtester.errors import BacktestError

PREFIX = ".writing-"
_JOURNAL, _LOCK = "journal.json", "lock"
# A scratch folder this young may not have been locked yet.
_SECONDS_TO_LOCK = 10


class WriteError(BacktestError, OSError):
    """Files could not be replaced, and the old ones are as they were."""


@dataclass(frozen=True)
class Scratch:
    folder: Path

    @property
    def new(self) -> Path:
        return self.folder / "new"

    def swap(self, outgoing: Sequence[str], incoming: Sequence[str]) -> None:
        """Take these files or folders out of the scratch folder's parent, and move those in from `new`."""
        home, name = self.folder.parent, _JOURNAL
        try:
            (self.folder / "draft").write_text(json.dumps([outgoing, incoming]), encoding="utf-8")
            (self.folder / "draft").replace(self.folder / _JOURNAL)
            for name in outgoing:
                _move(home / name, self.folder / "old" / name)
            for name in incoming:
                _move(self.new / name, home / name)
            (self.folder / _JOURNAL).unlink()
        except OSError as error:
            raise WriteError(
                f"Cannot write {home if name == _JOURNAL else home / name}: {error.strerror or error}. "
                "What was there is kept. Close any program that has it open, and try again."
            ) from error
        _prune(home, outgoing)

    def discard(self) -> None:
        """Undo a swap that did not finish. If that fails, the folder stays for `clear_up` to try again."""
        with suppress(OSError, ValueError):
            if (self.folder / _JOURNAL).exists():
                self._undo()
            for part in ("old", "new"):
                shutil.rmtree(self.folder / part, ignore_errors=True)

    def remove(self) -> None:
        with suppress(OSError):
            if not (self.folder / _JOURNAL).exists():
                shutil.rmtree(self.folder, ignore_errors=True)

    def _undo(self) -> None:
        home = self.folder.parent
        outgoing, incoming = json.loads((self.folder / _JOURNAL).read_bytes())
        if not all((home / name).resolve().is_relative_to(home.resolve()) for name in (*outgoing, *incoming)):
            raise ValueError("the journal is not ours")
        for name in reversed(incoming):
            if not (self.new / name).exists() and (home / name).exists():
                _move(home / name, self.new / name)
        for name in reversed(outgoing):
            if (self.folder / "old" / name).exists():
                _move(self.folder / "old" / name, home / name)
        _prune(home, incoming)
        (self.folder / _JOURNAL).unlink()


@contextmanager
def scratch_in(home: Path) -> Iterator[Scratch]:
    from filelock import FileLock

    home.mkdir(parents=True, exist_ok=True)
    clear_up(home)
    scratch = Scratch(Path(tempfile.mkdtemp(dir=home, prefix=PREFIX)))
    try:
        # The system frees the lock when its process dies, which tells an abandoned folder from one in use.
        with FileLock(scratch.folder / _LOCK):
            try:
                scratch.new.mkdir()
                yield scratch
            finally:
                scratch.discard()
    finally:
        scratch.remove()


def clear_up(home: Path) -> None:
    """Undo and remove what killed processes left here."""
    for folder in list(home.glob(f"{PREFIX}*")):
        from filelock import FileLock

        with suppress(OSError):  # in use, or not ours to change
            if any(folder.iterdir()) or time.time() - folder.stat().st_mtime > _SECONDS_TO_LOCK:
                with FileLock(folder / _LOCK, timeout=0):
                    Scratch(folder).discard()
                Scratch(folder).remove()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)


def _prune(home: Path, names: Sequence[str]) -> None:
    """Remove the folders that held these files, if they are now empty."""
    for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (home / parent).rmdir()
