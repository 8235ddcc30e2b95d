"""Fills docs/api.md with the docstrings.

In the repository that page lists the names, each with a link to its source. Here each such line gives way
to the name's signature and docstring.
"""

import inspect
import re
from importlib import import_module
from typing import Any

from sphinx.application import Sphinx
from sphinx.ext.napoleon import Config, GoogleDocstring

import backtester
from backtester.settings import Settings

_PAGE = "docs/api"
_ENTRY = re.compile(r"^- \[`(\w+)`\]\(\.\./(\S+)\.py\).*$", re.MULTILINE)
_SETTINGS = "Settings:"


def fill_page(app: Sphinx, page: str, source: list[str]) -> None:
    if page == _PAGE:
        source[0] = _ENTRY.sub(_directive, source[0])


def _directive(entry: re.Match[str]) -> str:
    name, module = entry[1], entry[2].replace("/", ".")
    value = getattr(import_module(module), name)
    public_module = "backtester" if name in backtester.__all__ else module
    if inspect.isclass(value):
        text = f".. autoclass:: {public_module}.{name}\n   :members:"
    elif callable(value):
        text = f".. autofunction:: {public_module}.{name}"
    else:  # a constant's docstring is found only in the file that assigns it
        text = f".. autodata:: {module}.{name}\n   :no-value:"
    return f"```{{eval-rst}}\n{text}\n```\n"


def shorten_signature(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, signature: str | None, returned: str | None
) -> tuple[str, None] | None:
    """A hundred settings would bury the arguments. A class has none unless its example calls it."""
    if signature and kind == "class" and f"{value.__name__}(" not in value.__doc__:
        return "", None
    if kind == "function" and _SETTINGS in value.__doc__:
        written = inspect.signature(inspect.unwrap(value))
        bare = [parameter.replace(annotation=parameter.empty) for parameter in written.parameters.values()]
        return str(inspect.Signature(bare)), None
    return None


def lay_out_docstring(app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    if kind == "class":
        lines[:] = GoogleDocstring(lines, Config(), what=kind).lines()
    elif _SETTINGS in lines:
        start = lines.index(_SETTINGS)
        names = re.findall(r"^    (\w+):", "\n".join(lines[start:]), re.MULTILINE)
        lines[start:] = [_sentence_on_settings(names), ""]


def _sentence_on_settings(names: list[str]) -> str:
    if set(names) >= set(Settings.model_fields) - {"data"}:
        return "It takes all the :doc:`settings <settings>` of a run as keywords."
    listed = ", ".join(f"`{name}`" for name in names)
    return f"It takes these :doc:`settings <settings>` as keywords: {listed}."


def setup(app: Sphinx) -> None:
    app.connect("source-read", fill_page)
    app.connect("autodoc-process-signature", shorten_signature)
    app.connect("autodoc-process-docstring", lay_out_docstring)
