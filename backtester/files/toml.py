"""Configs and cards on disk."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from backtester.errors import InputError
from backtester.files.text import decode

_MOST_TOML_BYTES = 10_000_000
_DEEPEST = 30
# tomllib's time and memory grow with the square of a dotted key's length.
_LONG_KEY = re.compile(
    rf"""(?m)(?:^|[{{,])[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{_DEEPEST}}}"""
)


def read_toml(path: Path) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size > _MOST_TOML_BYTES:
        raise InputError(f"{path} is over 10 MB, so it is hardly a TOML file of settings. Check the path.")
    try:
        text, _ = decode(path.read_bytes())
        text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a")
        if _LONG_KEY.search(text) or _too_deep(values := tomllib.loads(text)):
            raise RecursionError
    except RecursionError:
        raise InputError(
            f"{path} nests lists or tables more than {_DEEPEST} deep, which no setting needs. Check the file."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. "
            "Put text in straight quotes, and Windows paths in single ones."
        ) from None
    return values


def _too_deep(value: object, depth: int = 0) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    inner = value if isinstance(value, list) else []
    return depth > _DEEPEST or any(_too_deep(item, depth + 1) for item in inner)


def write_toml(values: Mapping[str, Any], path: Path) -> None:
    import tomli_w

    path.write_bytes(tomli_w.dumps(values).encode())
