"""Rendering pages. Everything that reaches a template is escaped unless it is marked as ours."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from backtester.version import __version__

# A flag, with the number or the argument in quotes that follows it. The quotes are already escaped.
_COMMAND = re.compile(r"`(backtest [a-z ]+)`")
_FLAG = re.compile(r"(?<![^\s(])--[a-z][a-z-]*(?: \d+(?:\.\d+)?(?![\w%=:-])| &#39;\S{1,30}&#39;(?=[ ,]|$))?")


class Heading(NamedTuple):
    title: str
    meaning: str


class Banner(NamedTuple):
    """A heading over several columns."""

    title: str
    note: str = ""


class Cell(NamedTuple):
    text: str
    sort_key: float | None


@dataclass(frozen=True)
class Grid:
    """A table for a page. `marks` are notes beside the names in the first column.

    `banners` share the other columns equally between them.
    """

    headings: list[Heading]
    rows: list[list[Cell]]
    marks: Mapping[str, str]
    banners: Sequence[Banner] = ()

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        show: Mapping[str, Callable[[Any], str]] | None = None,
        meanings: Mapping[str, str] | None = None,
        marks: Mapping[str, str] | None = None,
    ) -> "Grid":
        show = show or {}
        meanings = meanings or {}
        headings = []
        columns = []
        for name, values in frame.items():
            title = str(name)
            headings.append(Heading(title=title, meaning=meanings.get(title, "")))
            columns.append([_cell(value, show.get(title, str)) for value in values.tolist()])
        rows = [list(row) for row in zip(*columns, strict=True)]
        return cls(headings=headings, rows=rows, marks=marks or {})

    def texts(self) -> pd.DataFrame:
        """As the page shows them, indexed by the first column."""
        first, *titles = (heading.title for heading in self.headings)
        names = [row[0].text for row in self.rows]
        marked = [f"{name} ({self.marks[name]})" if name in self.marks else name for name in names]
        cells = [[cell.text for cell in row[1:]] for row in self.rows]
        return pd.DataFrame(cells, index=pd.Index(marked, name=first), columns=titles)


def _cell(value: Any, show: Callable[[Any], str]) -> Cell:
    is_number = isinstance(value, int | float) and math.isfinite(value)
    return Cell(text=show(value), sort_key=value if is_number else None)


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
    marked = _FLAG.sub(r'<code class="flag">\g<0></code>', str(escape(text)))
    return Markup(_COMMAND.sub(r"<code>\1</code>", marked))


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(version=__version__, **values)


def render_with_charts(template: str, figures: Mapping[str, Any], **values: Any) -> str:
    """plotly.js goes inside the page, so that it works offline."""
    from plotly.offline import get_plotlyjs

    plain = {name: json.loads(figure.to_json()) for name, figure in figures.items()}
    return render(template, figures=plain, plotly=Markup(get_plotlyjs()), **values)
