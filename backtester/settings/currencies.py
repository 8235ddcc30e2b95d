"""How currencies may be spelled."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator

from backtester.settings.ranges import EVERY

# Some exchanges quote in a fraction of their currency: its code, and how many of these make one.
MINOR_UNITS = {
    "GBp": ("GBP", 100),
    "GBX": ("GBP", 100),
    "ZAc": ("ZAR", 100),
    "ZAC": ("ZAR", 100),
    "ILA": ("ILS", 100),
    "USX": ("USD", 100),
    "KWF": ("KWD", 1000),
}


def currency_code(text: object) -> str | None:
    """In capitals, but for GBp, which is not GBP. None if it is no code."""
    if not isinstance(text, str) or not re.fullmatch("[A-Za-z]{3}", text.strip()):
        return None
    code = text.strip()
    return code if code in MINOR_UNITS else code.upper()


def _code(value: object) -> str:
    code = currency_code(value)
    if code is None:
        raise ValueError("give a currency's three letters, such as USD, or GBp for pence")
    return code


def _currency(value: object) -> str | None:
    return None if value in (None, "none") else _code(value)


def _by_asset(value: Any) -> dict[str, str]:
    """SPY=USD,*=EUR, a list of such texts, a mapping or a Series. A code alone is for all other assets."""
    if hasattr(value, "items"):
        return {str(name): _code(code) for name, code in value.items()}
    texts = value if isinstance(value, list | tuple) else [value]
    codes: dict[str, str] = {}
    for text in texts:
        # A name may have commas, so a pair ends only after its code.
        for pair in re.split(r"(?<==[A-Za-z]{3})\s*,", str(text)):
            name, _, code = pair.rpartition("=")
            name = name.strip() or EVERY
            if name in codes:
                raise ValueError("write each as ASSET=CODE, with no asset twice")
            codes[name] = _code(code)
    return codes


Currency = Annotated[str | None, BeforeValidator(_currency)]
Currencies = Annotated[dict[str, str], BeforeValidator(_by_asset)]
