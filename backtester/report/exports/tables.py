"""One table as CSV and LaTeX."""

from pathlib import Path

import pandas as pd

from backtester.files import write_csv
from backtester.report import formats
from backtester.report.exports.latex import write_latex


def write_table(
    stem: Path, figures: pd.DataFrame, texts: pd.DataFrame, *, caption: str, simulated: bool, note: str = ""
) -> None:
    """Writes `figures` to STEM.csv at full precision, and `texts` to STEM.tex with `note` beneath.

    Each has an index of one level, which names its rows. With `simulated`, the caption says so, and so
    does a last column of the CSV file.
    """
    stored = figures.reset_index()
    if simulated:
        stored.insert(stored.shape[1], "prices", formats.SIMULATED, allow_duplicates=True)
    write_csv(stored, stem.with_name(f"{stem.name}.csv"))
    write_latex(stem, texts, caption=formats.labelled(caption, simulated=simulated), note=note)
