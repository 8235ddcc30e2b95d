"""Tables in LaTeX, which compile whatever their labels hold."""

import re
import textwrap
import unicodedata
from pathlib import Path

import pandas as pd

_SIGNS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "–": "--",
    "·": r"\textperiodcentered{}",
    "−": "$-$",
    "∞": r"$\infty$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    # At the start of a row, these would be read as options of the line break before it.
    "*": "{*}",
    "[": "{[}",
    "]": "{]}",
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{
        unicodedata.lookup(f"greek small letter {name.replace('lambda', 'lamda')}"): f"$\\{name}$"
        for name in ("alpha", "beta", "gamma", "delta", "epsilon", "theta", "kappa", "lambda", "mu", "sigma")
    },
}
# What pdfLaTeX prints as it is in any font encoding. The others of these ranges stop it.
_PRINTABLE = re.compile(r"(?![«»ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ])[ -~¡-ſ€‘’“”—…]")
_MINUS = re.compile(r"(?<![^ (])-(?=\d)")

# In characters of the table's font. A line is about 15 cm.
_LINE = 92
_COLUMN_GAP = 2
_LONGEST_NAME = 28
_HEADING = 10


def write_latex(stem: Path, texts: pd.DataFrame, *, caption: str, note: str = "") -> None:
    """Writes STEM.tex. Columns that would run off the page go on beneath, under the same number."""
    lines = [
        r"% Needs \usepackage{booktabs,longtable}",
        r"\begingroup\small\setlength{\tabcolsep}{4pt}\setlength{\LTcapwidth}{\linewidth}",
    ]
    for number, part in enumerate(_parts_that_fit(texts)):
        if number == 0:
            lines += _longtable(part, rf"\caption{{{escaped(caption)}}}")
        else:
            lines.append(r"\addtocounter{table}{-1}")
            lines += _longtable(part, rf"\caption[]{{{escaped(caption)} (continued)}}")
    if note:
        lines.append(rf"\noindent{{\footnotesize {escaped(note)}\par}}")
    lines.append(r"\endgroup")
    stem.with_name(f"{stem.name}.tex").write_bytes("\n".join([*lines, ""]).encode())


def _parts_that_fit(texts: pd.DataFrame) -> list[pd.DataFrame]:
    room = _LINE - min(_width(texts.index.to_series()), _LONGEST_NAME + _COLUMN_GAP)
    widths = [_width(column) for _, column in texts.items()]
    fewest = len(_packed(widths, room))
    # With the least room that needs no more parts, they are even, and no column is left alone.
    while room > 0 and len(_packed(widths, room - 1)) == fewest:
        room -= 1
    return [texts.iloc[:, columns] for columns in _packed(widths, room)]


def _packed(widths: list[int], room: int) -> list[list[int]]:
    """The numbers of the columns in each part."""
    parts: list[list[int]] = [[]]
    used = 0
    for number, width in enumerate(widths):
        if parts[-1] and used + width > room:
            parts.append([])
            used = 0
        parts[-1].append(number)
        used += width
    return parts


def _width(column: "pd.Series[str]") -> int:
    texts = [*_heading_lines(column.name), *map(str, column.tolist())]
    # A per cent sign is as wide as two digits.
    return max(len(text) + text.count("%") for text in texts) + _COLUMN_GAP


def _heading_lines(heading: object) -> list[str]:
    return textwrap.wrap(str(heading), _HEADING, break_long_words=False, break_on_hyphens=False) or [""]


def _longtable(texts: pd.DataFrame, caption: str) -> list[str]:
    names = list(map(str, texts.index))
    wraps = any(len(name) > _LONGEST_NAME for name in names)
    first_column = rf"p{{{_LONGEST_NAME / 2:g}em}}" if wraps else "l"
    alignment = first_column + "r" * texts.shape[1]
    headings = [escaped(str(texts.index.name or "")), *map(_heading, texts.columns)]
    head = [r"\toprule", _row(headings), r"\midrule"]

    rows = []
    for name, cells in zip(names, texts.to_numpy().tolist(), strict=True):
        first_cell = _breakable(name) if wraps else escaped(name)
        rows.append(_row([first_cell, *(escaped(str(cell)) for cell in cells)]))
    return [
        rf"\begin{{longtable}}{{{alignment}}}",
        rf"{caption} \\",
        *head,
        r"\endfirsthead",
        *head,
        r"\endhead",
        *rows,
        r"\bottomrule",
        r"\end{longtable}",
    ]


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(heading: object) -> str:
    lines = [escaped(line) for line in _heading_lines(heading)]
    if len(lines) == 1:
        return lines[0]
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{stacked}\end{{tabular}}"


def _breakable(name: str) -> str:
    """A spec has no spaces, so it may break after each of its parts. Further lines are indented."""
    parts = re.split(r"(?<=[,:/_])", name)
    return r"\raggedright\hangindent=1em " + r"\allowbreak{}".join(map(escaped, parts))


def escaped(text: str) -> str:
    """LaTeX that prints this text."""
    plain = unicodedata.normalize("NFC", " ".join(text.split()))
    # Two hyphens would be joined into a dash.
    pieces = re.split(r"(?<=-)(?=-)", _MINUS.sub("−", plain))
    return "{}".join("".join(map(_character, piece)) for piece in pieces)


def _character(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if _PRINTABLE.fullmatch(character):
        return character
    letter = unicodedata.normalize("NFD", character)[0]
    stand_in = letter if letter.isascii() and letter.isalpha() else f"(U+{ord(character):04X})"
    if not character.isprintable():
        return stand_in
    # Only XeLaTeX and LuaLaTeX have \Umathcode, and they take any character.
    return rf"\ifdefined\Umathcode {character}\else {stand_in}\fi{{}}"
