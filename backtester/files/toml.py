"""Configs and cards on disk."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from backtester.errors import InputError

if TYPE_CHECKING:
    pass


from backtester.files.text import decode

_MOST_TOML_BYTES = 10_000_000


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
