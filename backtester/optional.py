"""Libraries that cannot be installed on every Python."""

import sys
from contextlib import suppress
from importlib.util import find_spec

from backtester.errors import InputError


def is_installed(library: str) -> bool:
    """Without importing it, which may take seconds."""
    with suppress(ImportError):
        return find_spec(library) is not None
    return False


def require_vectorbt() -> None:
    if is_installed("vectorbt"):
        return
    if sys.version_info >= (3, 15):
        remedy = "It comes with backtester on Python 3.11 to 3.14, so use one of those."
    else:
        remedy = "Run `pip install vectorbt`, on Python 3.11 to 3.14."
    raise InputError(
        f"--execution orders and to_vectorbt need vectorbt, which is not installed. {remedy} "
        "The default, --execution ledger, works without it."
    )
