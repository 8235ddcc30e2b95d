"""Replacing files all together or not at all, even if the process is killed halfway.

New files are made in a scratch folder beside their place. The old ones are moved into it, never deleted,
until the last new one has arrived. Until then a journal there tells how to put everything back.

There are two locks, and the system frees both when their process dies. A scratch folder's own lock tells
that it is in use. Its parent's is held briefly, to swap files or to make or remove a scratch folder.
"""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from backtester.errors import BacktestError

PREFIX = ".writing-"
_JOURNAL, _LOCK = "journal.json", "lock"
_PATIENCE_SECONDS = 120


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
        with locked(self.folder.parent):
            self.swap_while_locked(outgoing, incoming)

    def swap_while_locked(self, outgoing: Sequence[str], incoming: Sequence[str]) -> None:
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
        finally:
            self._undo_if_unfinished()
        _prune(home, outgoing)

    def discard(self) -> None:
        """If its swap cannot be undone, the folder stays for `clear_up` to try again."""
        self._undo_if_unfinished()
        if not (self.folder / _JOURNAL).exists():
            shutil.rmtree(self.folder, ignore_errors=True)

    def _undo_if_unfinished(self) -> None:
        with suppress(OSError, ValueError):
            if (self.folder / _JOURNAL).exists():
                self._undo()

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
    # Not mkdtemp: on Windows, files that are moved out of its folder stay closed to all but their owner.
    scratch = Scratch(home / f"{PREFIX}{secrets.token_hex(6)}")
    try:
        with ExitStack() as in_use:
            with locked(home):
                scratch.new.mkdir(parents=True)
                in_use.enter_context(FileLock(scratch.folder / _LOCK))
            yield scratch
    finally:
        clear_up(home)


@contextmanager
def locked(home: Path) -> Iterator[None]:
    """Meanwhile no other process or thread swaps files here, and no swap is half done."""
    from filelock import FileLock, Timeout

    path = home / f"{PREFIX}{_LOCK}"
    try:
        held = FileLock(path).acquire(timeout=_PATIENCE_SECONDS, poll_interval=0.01)
    except Timeout:
        raise WriteError(
            f"Another run has been writing to {home} for {_PATIENCE_SECONDS} seconds. "
            "Let it finish or stop it, and try again."
        ) from None
    with held:
        try:
            _discard_abandoned(home)
            yield
        finally:
            # filelock starts again if the file that it waited for is gone. On Windows it removes it itself.
            if os.name == "posix":
                with suppress(OSError):
                    path.unlink()


def clear_up(home: Path) -> None:
    """Wait for a swap that is under way here, and undo and remove what killed processes left."""
    with suppress(OSError):  # not ours to change
        if any(home.glob(f"{PREFIX}*")):
            with locked(home):
                pass


def _discard_abandoned(home: Path) -> None:
    from filelock import FileLock

    for folder in list(home.glob(f"{PREFIX}*")):
        with suppress(OSError):  # in use, or not ours to change
            if folder.is_dir():
                with FileLock(folder / _LOCK, timeout=0):
                    pass  # Windows cannot remove a lock that is held
                Scratch(folder).discard()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)


def _prune(home: Path, names: Sequence[str]) -> None:
    """Remove the folders that held these files, if they are now empty."""
    for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (home / parent).rmdir()
