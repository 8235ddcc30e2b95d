"""Writes backtester/__init__.pyi, which shows editors and type checkers every setting.

Run `python -m backtester.api.stub` after changing a setting or a public function. A test tells when.
"""

import inspect
import textwrap
from pathlib import Path

from backtester.api import functions
from backtester.exports import PUBLIC

STUB = Path(__file__).parents[1] / "__init__.pyi"
_HEAD = """\
# Written by `python -m backtester.api.stub` from the settings. Do not edit.

import datetime as dt
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
"""


def stub_text() -> str:
    own = [name for name, home in PUBLIC.items() if home == "api.functions"]
    # Editors that use Jedi take a stub's import for private unless it repeats the name.
    imports = [
        f"from backtester.{PUBLIC[name]} import {name} as {name}" for name in PUBLIC if name not in own
    ]
    imports.append("from backtester.results.comparison import Comparison")  # it is returned, but not exported
    names = "".join(f'    "{name}",\n' for name in sorted(PUBLIC))
    return "\n".join([_HEAD, *sorted(imports), "", f"__all__ = [\n{names}]", "", *map(_definition, own)])


def _definition(name: str) -> str:
    function, lines = getattr(functions, name), []
    signature = inspect.signature(function)
    for parameter in signature.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in lines:
            lines.append("*")
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        lines.append(f"{parameter.name}: {parameter.annotation}{default}")
    body = "".join(f"    {line},\n" for line in lines)
    help_text = textwrap.indent(f'"""{inspect.getdoc(function)}\n"""', "    ")
    return f"def {name}(\n{body}) -> {signature.return_annotation}:\n{help_text}\n"


if __name__ == "__main__":
    STUB.write_text(stub_text(), encoding="utf-8", newline="\n")
