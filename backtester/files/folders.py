"""Writing an output folder whole, without touching any file that we did not write."""

import json
import secrets
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatch
from hashlib import sha256
from pathlib import Path
from typing import TypeVar

from backtester.errors import InputError, listing
from backtester.files.paths import sha256_of, slug
from backtester.files.swap import Scratch, WriteError, clear_up, locked, scratch_in

# Each file that we wrote, with the checksums it may have. A file that the user edited is no longer ours.
_MANIFEST = ".manifest.json"
REPORTS = Path("reports")

Checksums = dict[str, list[str]]
Content = TypeVar("Content")


@dataclass(frozen=True)
class Stamp:
    """Tells which run a folder holds, by a file that each run writes anew. `version` is None without one."""

    name: str
    version: tuple[int, int] | None

    @classmethod
    def of(cls, folder: Path, name: str) -> "Stamp":
        clear_up(folder)
        return cls(name, _version(folder / name))

    def refuse_newer(self, folder: Path) -> None:
        if _version(folder / self.name) not in (self.version, None):
            raise overtaken(folder)


def overtaken(folder: Path) -> WriteError:
    return WriteError(
        f"Another run was saved in {folder} while this one was at work. That run is kept, and this one "
        "wrote nothing. Choose another folder, or repeat this one to write over it."
    )


def new_folder_name(*parts: str) -> Path:
    """The random end keeps apart runs that finish in the same second, on whichever machine."""
    words = [f"{datetime.now():%Y%m%d-%H%M%S}", *(slug(part)[:40] for part in parts), secrets.token_hex(3)]
    return REPORTS / "-".join(words)


def check_writable(folder: Path, patterns: Sequence[str]) -> None:
    """Refuse before the work, not after it, if files with such names would be in the way."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another --out.") from None
    if not folder.exists():
        return
    with locked(folder):
        tops = [path for path in folder.iterdir() if _matches(path.name, patterns)]
        files = [
            file for top in tops for file in (top.rglob("*") if top.is_dir() else [top]) if file.is_file()
        ]
        listed, ours = _read(folder), _ours(folder)
    names = [file.relative_to(folder).as_posix() for file in files]
    in_the_way = [name for name in names if "/" not in name or name in listed]
    _refuse_foreign(folder, [name for name in in_the_way if _listed_as(folder, name, ours) not in ours])


@contextmanager
def writing(
    folder: Path, *, last: str, replacing: Sequence[str] = ("*",), since: Stamp | None = None
) -> Iterator[Path]:
    """Yields an empty folder whose files then move to `folder`, in place of ours that match `replacing`.

    The file `last` marks the folder as complete: it leaves first and arrives last. Of two writers at work
    at once, the later to finish is refused. `since` is from when the work began, if that was before now.
    """
    since = since or Stamp.of(folder, last)
    existed = folder.exists()
    with scratch_in(folder if existed else folder.resolve().parent) as scratch:
        yield scratch.new
        new = {
            file.relative_to(scratch.new).as_posix(): [sha256_of(file)]
            for file in sorted(scratch.new.rglob("*"))
            if file.is_file()
        }
        if existed:
            _replace(scratch, new, last=last, replacing=replacing, since=since)
            return
        _write_manifest(scratch.new, new)
        try:
            scratch.new.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
            with scratch_in(folder) as inside:  # the folder was made meanwhile
                inside.new.rmdir()
                scratch.new.rename(inside.new)
                _replace(inside, new, last=last, replacing=replacing, since=since)


def _replace(scratch: Scratch, new: Checksums, *, last: str, replacing: Sequence[str], since: Stamp) -> None:
    folder = scratch.folder.parent
    with locked(folder):
        since.refuse_newer(folder)
        listed, ours = _read(folder), _ours(folder)
        overwritten = {_listed_as(folder, name, listed) for name in new if (folder / name).exists()}
        _refuse_foreign(folder, [name for name in overwritten if name not in ours])
        outdated = {name for name in listed if name in overwritten or _matches(name, replacing)}
        # What is not replaced stays listed even if it was edited, so that the edit still shows.
        kept = {name: sums for name, sums in listed.items() if name not in outdated}
        _write_manifest(scratch.new, kept | new)
        outgoing = sorted((name for name in ours if name in outdated), key=lambda name: name != last)
        if (folder / _MANIFEST).exists():
            outgoing.append(_MANIFEST)
        scratch.swap_while_locked(outgoing, [_MANIFEST, *sorted(new, key=lambda name: name == last)])


def read_whole(folder: Path, read: Callable[[Path], Content], *, last: str) -> Content:
    """What `read` makes of the folder, all from one writing of it. `last` is as in `writing`.

    The first try takes no lock, so that reading writes nothing, and holds up nobody.
    """
    before = Stamp.of(folder, last).version
    with suppress(Exception):  # if no writer was the cause, the second try raises it again
        content = read(folder)
        if _version(folder / last) == before:
            return content
    with ExitStack() as turn:
        with suppress(OSError):  # the folder may be read-only
            if folder.is_dir():
                turn.enter_context(locked(folder))
        before = _version(folder / last)
        content = read(folder)
        if _version(folder / last) != before:
            raise InputError(f"Another run was saved in {folder} while it was being read. Try again.")
        return content


def altered_files(folder: Path, patterns: Sequence[str]) -> list[Path]:
    """Those of ours with such names that are gone, or are no longer as we wrote them."""

    def intact(path: Path, sums: list[str]) -> bool:
        # git may have changed the line endings, which changes no value.
        return path.is_file() and (
            sha256_of(path) in sums or sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() in sums
        )

    return [
        folder / name
        for name, sums in _read(folder).items()
        if _matches(name, patterns) and not intact(folder / name, sums)
    ]


def is_foreign(path: Path) -> bool:
    """Whether a file is there that we did not write, or that was edited since."""
    return path.is_file() and sha256_of(path) not in _read(path.parent).get(path.name, ())


def _matches(name: str, patterns: Sequence[str]) -> bool:
    return any(fnmatch(name, pattern) for pattern in patterns)


def _version(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_ino, status.st_mtime_ns
    return None


def _listed_as(folder: Path, name: str, listed: Checksums) -> str:
    """On a disk that ignores case, this file may be listed under another spelling."""
    if name in listed:
        return name
    for other in listed:
        with suppress(OSError):
            if other.casefold() == name.casefold() and (folder / other).samefile(folder / name):
                return other
    return name


def _write_manifest(folder: Path, files: Checksums) -> None:
    (folder / _MANIFEST).write_text(json.dumps(files, indent=1, sort_keys=True), encoding="utf-8")


def _read(folder: Path) -> Checksums:
    with suppress(FileNotFoundError, NotADirectoryError, ValueError, AttributeError):
        listed = json.loads((folder / _MANIFEST).read_bytes())
        return {
            name: sums
            for name, sums in listed.items()
            if (folder / name).resolve().is_relative_to(folder.resolve())
        }
    return {}


def _ours(folder: Path) -> Checksums:
    return {
        name: sums
        for name, sums in _read(folder).items()
        if (folder / name).is_file() and sha256_of(folder / name) in sums
    }


def _refuse_foreign(folder: Path, names: list[str]) -> None:
    if names:
        raise InputError(
            f"{folder} holds {listing(sorted(names), 3)}, "
            "which backtester did not write or which was edited since. Move it, or choose another --out."
        )
