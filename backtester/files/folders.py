"""Writing an output folder whole, without touching any file that we did not write."""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from fnmatch import fnmatch
from pathlib import Path

from backtester.errors import InputError, listing
from backtester.files.paths import sha256_of, slug

# Each file that we wrote, with the checksums it may have. A file that the user edited is no longer ours.
_MANIFEST = ".manifest.json"
REPORTS = Path("reports")


def new_folder_name(*parts: str) -> Path:
    stem = "-".join([f"{datetime.now():%Y%m%d-%H%M%S}", *(slug(part)[:40] for part in parts)])
    names = (REPORTS / (stem if number == 1 else f"{stem}-{number}") for number in range(1, 10_000))
    return next(name for name in names if not name.exists())


def check_writable(folder: Path, patterns: Iterable[str]) -> None:
    """Refuse before the work, not after it, if files with such names would be in the way."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another --out.") from None
    if folder.exists():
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
def writing(folder: Path, *, last: str, replacing: Iterable[str] = ("*",)) -> Iterator[Path]:
    """Yields an empty folder whose files then move to `folder`, in place of ours that match `replacing`.

    The file `last` marks the folder as complete: it leaves first and arrives last.
    """
    home = folder if folder.exists() else folder.resolve().parent
    home.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home, prefix=".writing-") as scratch:
        staged = Path(scratch, "new")
        staged.mkdir()
        yield staged
        new = {
            file.relative_to(staged).as_posix(): [sha256_of(file)]
            for file in sorted(staged.rglob("*"))
            if file.is_file()
        }
        if not folder.exists():
            _write(staged, new)
            staged.rename(folder)
            return
        ours = _ours(folder)
        _refuse_foreign(folder, [name for name in new if (folder / name).exists() and name not in ours])
        outdated = [name for name in ours if any(fnmatch(name, pattern) for pattern in replacing)]
        _write(folder, {name: ours.get(name, []) + new.get(name, []) for name in {**ours, **new}})
        for name in sorted(outdated, key=lambda name: name != last):
            (folder / name).unlink()
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):
                    (folder / parent).rmdir()
        for name in sorted(new, key=lambda name: name == last):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(staged / name, folder / name)
        _write(folder, {name: sums for name, sums in ours.items() if name not in outdated} | new)


def _read(folder: Path) -> dict[str, list[str]]:
    with suppress(OSError, ValueError, AttributeError):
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


def _write(folder: Path, files: dict[str, list[str]]) -> None:
    unfinished = folder / f"{_MANIFEST}.part"
    unfinished.write_text(json.dumps(files, indent=1, sort_keys=True), encoding="utf-8")
    unfinished.replace(folder / _MANIFEST)


def _refuse_foreign(folder: Path, names: list[str]) -> None:
    if names:
        raise InputError(
            f"{folder} holds {listing(sorted(names), 3)}, "
            "which backtester did not write or which was edited since. Move it, or choose another --out."
        )
