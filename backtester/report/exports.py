"""The paper's tables as CSV and LaTeX files."""

import re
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
}
_LATEX |= {"|": r"\textbar{}", "[": "{[}", "]": "{]}", "–": "--", "·": r"\textperiodcentered{}"} | {
    mark: "\\" + mark for mark in "&%$#_{}"
}


def shown(table: PaperTable) -> pd.DataFrame:
    """As text, with the strategy as the first column."""
    frame = table.frame.reset_index()
    texts = {
        name: [formats.cell(str(name), value, in_percent=table.percent) for value in values.tolist()]
        for name, values in frame.items()
    }
    return pd.DataFrame(texts).rename(
        columns={name: column.title for name, column in formats.STATISTICS.items()}
    )


def export_paper_tables(record: Record, folder: Path) -> None:
    folder.mkdir()
    for table in paper_tables(record, list(record.stats.index.drop(INDEX))):
        write_csv(table.frame.reset_index(), folder / f"{table.name}.csv")
        latex = _latex(shown(table), formats.run_title(table.title, record.info.data))
        (folder / f"{table.name}.tex").write_bytes(latex.encode())


def _latex(texts: pd.DataFrame, caption: str) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(map(_escaped, cells)) + r" \\"

    return "\n".join(
        [
            r"% Needs \usepackage{booktabs,longtable}",
            rf"\begin{{longtable}}{{l{'r' * (texts.shape[1] - 1)}}}",
            rf"\caption{{{_escaped(caption)}}} \\",
            *(r"\toprule", line(list(texts.columns)), r"\midrule", r"\endhead"),
            *map(line, texts.to_numpy().tolist()),
            *(r"\bottomrule", r"\end{longtable}", ""),
        ]
    )


def _escaped(text: str) -> str:
    return re.sub(".", lambda found: _LATEX.get(found[0], found[0]), text)
