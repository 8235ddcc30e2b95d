"""The paper's tables as CSV and LaTeX files."""

from pathlib import Path

import pandas as pd

from backtester.analysis import PaperTable, paper_tables
from backtester.files import write_csv
from backtester.record import INDEX, Record
from backtester.report import formats

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    "·": r"\textperiodcentered{}",
    # At the start of a row, these would be read as options of the line break before it.
    "*": "{*}",
    "[": "{[}",
    "]": "{]}",
    **{mark: "\\" + mark for mark in "&%$#_{}"},
}


def table_as_text(table: PaperTable) -> pd.DataFrame:
    """With the strategy as the first column."""
    frame = table.frame.reset_index()
    texts = {
        name: [formats.cell(str(name), value, in_percent=table.holds_returns) for value in values.tolist()]
        for name, values in frame.items()
    }
    return pd.DataFrame(texts).rename(
        columns={name: column.title for name, column in formats.STATISTICS.items()}
    )


def export_paper_tables(record: Record, folder: Path) -> None:
    folder.mkdir()
    for table in paper_tables(record, list(record.stats.index.drop(INDEX))):
        write_csv(table.frame.reset_index(), folder / f"{table.name}.csv")
        latex = _latex(table_as_text(table), formats.run_title(table.title, record.info.data))
        (folder / f"{table.name}.tex").write_bytes(latex.encode())


def _latex(texts: pd.DataFrame, caption: str) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(map(_escaped, cells)) + r" \\"

    alignment = "l" + "r" * (texts.shape[1] - 1)
    lines = [
        r"% Needs \usepackage{booktabs,longtable}",
        rf"\begin{{longtable}}{{{alignment}}}",
        rf"\caption{{{_escaped(caption)}}} \\",
        r"\toprule",
        line(list(texts.columns)),
        r"\midrule",
        r"\endhead",
        *map(line, texts.to_numpy().tolist()),
        r"\bottomrule",
        r"\end{longtable}",
    ]
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)
