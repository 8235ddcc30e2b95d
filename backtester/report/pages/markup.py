"""Rendering pages. Everything that reaches a template is escaped unless it is marked as ours."""

import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from backtester.version import __version__


@dataclass(frozen=True)
class Grid:
    """A table for a page. Headings are (title, meaning); cells are (text, the number to sort by or None).

    `marks` are notes beside the names in the first column.
    """

    headings: list[tuple[str, str]]
    rows: list[list[tuple[str, float | None]]]
    marks: Mapping[str, str]

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        show: Mapping[str, Callable[[Any], str]] | None = None,
        meanings: Mapping[str, str] | None = None,
        marks: Mapping[str, str] | None = None,
    ) -> "Grid":
        columns = [
            [
                (
                    (show or {}).get(str(name), str)(value),
                    value if isinstance(value, int | float) and math.isfinite(value) else None,
                )
                for value in values.tolist()
            ]
            for name, values in frame.items()
        ]
        return cls(
            [(str(name), (meanings or {}).get(name, "")) for name in frame.columns],
            [list(row) for row in zip(*columns, strict=True)],
            marks or {},
        )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("backtester.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["flags"] = _with_flags
    return environment


def _with_flags(text: str) -> Markup:
    """A browser would break a line between a flag's two dashes."""
    return Markup(
        re.sub(
            r"(?<![^\s(])--[a-z][a-z-]*(?: \d+(?:\.\d+)?(?![\w%]))?",
            r'<code class="flag">\g<0></code>',
            str(escape(text)),
        )
    )


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(version=__version__, **values)


def render_with_charts(template: str, figures: Mapping[str, Any], **values: Any) -> str:
    """plotly.js goes inside the page, so that it works offline."""
    from plotly.offline import get_plotlyjs

    plain = {name: json.loads(figure.to_json()) for name, figure in figures.items()}
    return render(template, figures=plain, plotly=Markup(get_plotlyjs()), **values)
