"""Where the built-in files are, and how our own files are read and written."""

from __future__ import annotations

import hashlib
import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from backtester.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet would run these as formulas. The apostrophe that guards them is guarded itself.
_RISKY_START = ("=", "+", "-", "@", "\t", "\r", "'")
_MOST_TOML_BYTES = 10_000_000


def builtin_folder(name: str) -> Path:
    """strategies, datasets or configs: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def named_toml_files(folder: str) -> dict[str, Path]:
    """The built-in and the workspace's TOML files by name. The workspace's win."""
    places = (builtin_folder(folder), Path.cwd() / folder)
    return {path.stem: path for place in places for path in sorted(place.glob("*.toml"))}


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the legacy code page if one had to be guessed."""
    text, guessed = _decoded(content, encoding)
    return unicodedata.normalize("NFC", text), guessed  # macOS stores an accent apart from its letter


def _decoded(content: bytes, encoding: str | None) -> tuple[str, str | None]:
    if encoding:
        return content.decode(encoding).removeprefix("\ufeff"), None
    if content.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        return content.decode("utf-32"), None
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16"), None
    head = content[:4096]
    if 4 * head.count(0) > len(head):
        return content.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"), None
    try:
        return content.decode("utf-8-sig"), None
    except UnicodeDecodeError:
        text = content.decode("utf-8-sig", errors="surrogateescape")
        strays = re.compile("[\udc80-\udcff]")
        if len(re.findall("[\u00c0-\u017f]", text)) > len(strays.findall(text)):
            mended = strays.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
            return mended, "UTF-8 mixed with cp1252"
        page = _code_page(content)
        return content.decode(page, errors="replace"), page


def _code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # A price file is nearly all digits, so the guess is made from its few words.
    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][@-\xff]*", content[:1_000_000])[:500])
    # Polish letters inside a word, which are symbols in the Western page.
    if re.search(rb"[A-Za-z][\xb3\xb9\xbf\x9c\x9f\xa3\xa5\x8c\x8f\xaf][A-Za-z\xea]|kni\xeaci|pa\x9f", words):
        return "cp1250"
    if re.search(rb"[\x80-\xff]{3}|(?:\x83[@-\xff]){2}", words):  # not a Latin alphabet
        best = from_bytes(words * 8, cp_isolation=["cp1251", "cp1253", "gb18030", "cp932"]).best()
        if best is not None:
            return best.encoding
    return "cp1252"


def read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _MOST_TOML_BYTES:
            raise InputError(
                f"{path} is over 10 MB, so it is hardly a TOML file of settings. Check the path."
            )
        text, _ = decode(path.read_bytes())
        return tomllib.loads(re.sub(r"\r\n?", "\n", text).rstrip("\x1a"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. "
            "Put text in straight quotes, and Windows paths in single ones."
        ) from None


def write_toml(values: Mapping[str, Any], path: Path) -> None:
    import tomli_w

    path.write_bytes(tomli_w.dumps(values).encode())


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Full precision, without the index, and with text that no spreadsheet will run."""
    guarded = table.rename(columns=_guard)
    for name in guarded.select_dtypes(include=["object", "str"]):
        risky = {
            text: _guard(text)
            for text in guarded[name].unique()
            if isinstance(text, str) and _guard(text) != text
        }
        if risky:
            guarded[name] = guarded[name].replace(risky)
    guarded.to_csv(path, index=False, date_format="%Y-%m-%d", lineterminator="\n", encoding="utf-8")


def read_csv(path: Path, texts: Sequence[str] = (), dates: Sequence[str] = ()) -> pd.DataFrame:
    """The inverse of write_csv, given the columns that hold text and dates."""
    import pandas as pd

    table = pd.read_csv(path, dtype="str", keep_default_na=False)
    for name, cells in table.items():
        if name in texts:
            table[name] = cells.str.removeprefix("'")
        elif name in dates:
            table[name] = pd.to_datetime(cells, format="%Y-%m-%d").dt.as_unit("us")
        else:  # converted here, as read_csv's own parser may be off in the last digit
            table[name] = cells.mask(cells == "").astype(
                int if len(cells) and cells.str.isdigit().all() else float
            )
    return table.rename(columns=lambda name: name.removeprefix("'"))


def _guard(text: object) -> object:
    return f"'{text}" if isinstance(text, str) and text.startswith(_RISKY_START) else text


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def slug(text: str) -> str:
    """A part of a file name that is safe on every system."""
    return re.sub(r"[^A-Za-z0-9_.]+", "-", text).strip("-.")[:80] or "run"
