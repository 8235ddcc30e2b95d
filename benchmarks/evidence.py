"""Makes the tables of docs/evidence.md: our figures beside published ones, and the study on nine markets.

    backtest data fetch etfs us-century
    backtest --config mansini2007_markets --jobs -1 --out reports/markets    # its head says what to fetch
    python benchmarks/evidence.py reports/markets PAPERS_DATA

PAPERS_DATA is a folder with DeMiguel, Garlappi and Uppal's Industry.txt and F-F_Research_Data_Factors.txt,
and OR-Library's port1.txt, port2.txt, portef1.txt and portef2.txt. They are not ours to ship.
Each table replaces the one under its name in the page. The sentences around them are written by hand.
"""

import logging
import re
import sys
from pathlib import Path

import evidence_published as published
import evidence_study as study

from backtester import load_run

PAGE = Path(__file__).parents[1] / "docs" / "evidence.md"


def as_markdown(table):
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def with_table(page, name, table):
    place = re.search(rf"<!-- table: {name} -->\n((?:\|.*\n)*)", page)
    if place is None:
        raise SystemExit(f"{PAGE} has no line <!-- table: {name} -->. Add it where the table belongs.")
    return page[: place.start(1)] + as_markdown(table) + page[place.end(1) :]


def main(study_folder, papers_data):
    logging.getLogger("backtester").setLevel(logging.ERROR)
    tables = published.tables(Path(papers_data)) | study.tables(load_run(study_folder))
    page = PAGE.read_text(encoding="utf-8")
    for name, table in tables.items():
        page = with_table(page, name, table)
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
