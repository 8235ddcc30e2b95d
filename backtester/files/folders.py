"""Writing an output folder whole, without touching any file that we did not write."""

import json
import secrets
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from fnmatch import fnmatch
from hashlib import sha256
from pathlib import Path

from backtester.errors import InputError, listing
from backtester.files.paths import sha256_of, slug
from backtester.files.swap import clear_up, scratch_in

# Each file that we wrote, with the checksums it may have. A file that the user edited is no longer ours.
_MANIFEST = ".manifest.json"
REPORTS = Path("reports")


def new_folder_name(*parts: str) -> Path:
    """The random end keeps apart runs that finish in the same second, on whichever machine."""
    words = [f"{datetime.now():%Y%m%d-%H%M%S}", *(slug(part)[:40] for part in parts), secrets.token_hex(3)]
    return REPORTS / "-".join(words)


def check_writable(folder: Path, patterns: Iterable[str]) -> None:
    """Refuse before the work, not after it, if files with such names would be in the way."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another --out.") from None
    if folder.exists():
        clear_up(folder)
        tops = [path for path in folder.iterdir() if any(fnmatch(path.name, pattern) for pattern in patterns)]
        files = [
            file for top in tops for file in (top.rglob("*") if top.is_dir() else [top]) if file.is_file()
        ]
        ours = _ours(folder)
        _refuse_foreign(
            folder,
            [
                name
                for file in files
                if (name := file.relative_to(folder).as_posix()) not in ours
                and ("/" not in name or name in _read(folder))
            ],
        )


@contextmanager
def writing(folder: Path, *, last: str, replacing: Sequence[str] = ("*",)) -> Iterator[Path]:
    """Yields an empty folder whose files then move to `folder`, in place of ours that match `replacing`.

    The file `last` marks the folder as complete: it leaves first and arrives last.
    """
    existed = folder.exists()
    with scratch_in(folder if existed else folder.resolve().parent) as scratch:
        yield scratch.new
        new = {
            file.relative_to(scratch.new).as_posix(): [sha256_of(file)]
            for file in sorted(scratch.new.rglob("*"))
            if file.is_file()
        }
        ours = _ours(folder) if existed else {}
        outdated = [
            name for name in ours if name in new or any(fnmatch(name, pattern) for pattern in replacing)
        ]
        # What is not replaced stays listed even if it was edited, so that the edit still shows.
        kept = {
            name: sums for name, sums in _read(folder).items() if not any(fnmatch(name, p) for p in replacing)
        }
        listed = json.dumps((kept if existed else {}) | new, indent=1, sort_keys=True)
        (scratch.new / _MANIFEST).write_text(listed, encoding="utf-8")
        if not existed:
            scratch.new.rename(folder)
            return
        _refuse_foreign(folder, [name for name in new if (folder / name).exists() and name not in ours])
        scratch.swap(
            [
                *sorted(outdated, key=lambda name: name != last),
                *([_MANIFEST] * (folder / _MANIFEST).exists()),
            ],
            [_MANIFEST, *sorted(new, key=lambda name: name == last)],
        )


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
        if any(fnmatch(name, pattern) for pattern in patterns) and not intact(folder / name, sums)
    ]


def _read(folder: Path) -> dict[str, list[str]]:
    with suppress(FileNotFoundError, NotADirectoryError, ValueError, AttributeError):
        listed = json.loads((folder / _MANIFEST).read_bytes())
        return {
            name: sums
            for name, sums in listed.items()
            if (folder / name).resolve().is_relative_to(folder.resolve())
        }
    return {}


def _ours(folder: Path) -> dict[str, list[str]]:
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
