"""Reads the examples out of a page of the manual, and runs them in order in the current folder.

`sh` blocks are commands and `python` blocks are scripts. A block whose first line is a comment with a
file's name, or that follows `<!-- file: NAME -->`, is saved as that file. A block that follows
`<!-- output -->` is what the example before it prints. Other blocks are not run.
"""

import io
import math
import os
import re
import shlex
from contextlib import redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from support import ROOT, write

from backtester.cli.main import main

TUTORIALS = [ROOT / "docs" / "tutorials" / f"{name}.md" for name in ("researcher", "quant", "investor")]
PICTURE = re.compile(r"(?:<!-- page: (?P<page>\S+) -->\n)?!\[[^\]]*\]\((?P<path>[^)]+)\)\n")
_BLOCK = re.compile(
    r"(?:<!-- (?:file: (?P<file>\S+)|(?P<output>output)) -->\n)?```(?P<language>\w+)\n(?P<text>.*?)```",
    re.DOTALL,
)
_NUMBER = re.compile(r"([-+]?\d+(?:,\d{3})*(?:\.\d+)?)")
_LEAST_SUM = 2500  # a smaller whole number is a count or a year


class Block(NamedTuple):
    """`kind` is file, sh, python or output. `match` is the block's place in its page."""

    kind: str
    text: str
    file: str | None
    match: re.Match


def blocks(markdown):
    found = []
    for match in _BLOCK.finditer(markdown):
        named = re.match(r"# (\S+\.(?:py|toml))\n", match["text"])
        file = named[1] if named else match["file"]
        kind = "file" if file else match["output"] or match["language"]
        if kind in ("file", "sh", "python", "output"):
            found.append(Block(kind=kind, text=match["text"], file=file, match=match))
    return found


def run(page):
    """Gives each block of output with what was really printed, and the figures that were shown."""
    names = {"__name__": "example"}
    outputs, figures = [], []
    printed = io.StringIO()
    with (
        patch.dict(os.environ, COLUMNS="80"),
        patch("plotly.io.show", figures.append),
    ):
        for block in blocks(page.read_text(encoding="utf-8")):
            if block.kind == "output":
                outputs.append((block, printed.getvalue()))
                continue
            with redirect_stdout(io.StringIO()) as printed:
                _run_block(block, page, names)
    return outputs, figures


def _run_block(block, page, names):
    if block.kind == "file":
        write(block.file, block.text)
    elif block.kind == "python":
        exec(compile(block.text, page.name, "exec"), names)
    else:
        for line in re.findall(r"^backtest (.*)", block.text.replace("\\\n", " "), re.MULTILINE):
            try:
                main(shlex.split(line, comments=True))
            except SystemExit as stopped:
                assert stopped.code == 0, line


def agree(shown, printed):
    """Whether they have the same words, and the same numbers but for another machine's rounding."""
    ours, theirs = _NUMBER.split(shown), _NUMBER.split(printed)
    if [text.split() for text in ours[::2]] != [text.split() for text in theirs[::2]]:
        return False
    return all(map(_is_close, ours[1::2], theirs[1::2]))


def _is_close(shown, printed):
    """A decimal may be off by one in its last digit. Counts and years must be exact, and sums nearly so."""
    ours, theirs = float(shown.replace(",", "")), float(printed.replace(",", ""))
    if decimals := len(shown.partition(".")[2]):
        return math.isclose(ours, theirs, abs_tol=1.01 * 10**-decimals)
    if abs(ours) < _LEAST_SUM:
        return ours == theirs
    return math.isclose(ours, theirs, rel_tol=1e-3)


def notebook(page):
    """The text of the page's notebook. It has no outputs or pictures, as its cells make their own."""
    markdown = PICTURE.sub("", page.read_text(encoding="utf-8"))
    cells, position = [], 0
    for block in blocks(markdown):
        cells.append(new_markdown_cell(markdown[position : block.match.start()].strip()))
        if block.kind != "output":
            cells.append(new_code_cell(_as_cell(block).strip()))
        position = block.match.end()
    cells.append(new_markdown_cell(markdown[position:].strip()))

    cells = [cell for cell in cells if cell.source]
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"  # or each would be random
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": kernel})) + "\n"


def _as_cell(block):
    if block.kind == "file":
        return f"%%writefile {block.file}\n{block.text}"
    if block.kind == "sh":
        return re.sub(r"^backtest ", "!backtest ", block.text, flags=re.MULTILINE)
    return block.text
