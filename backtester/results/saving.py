"""Writing a run's folder, in format 1."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from backtester.analysis import episode_tables, ranked
from backtester.data import write_market
from backtester.files import Stamp, as_csv, is_foreign, overtaken, read_whole, write_csv, writing
from backtester.record import REPEATS, Record
from backtester.results.run_file import RUN_FILE, read_info
from backtester.results.savings import savings_tables
from backtester.savings import SavingsPlan
from backtester.settings import Output, Settings

INPUTS = "inputs"
TIMINGS_FILE = "timings.csv"
# These are written only if they have rows. Those that plugins record are newer than release 1.1.
RECORDED = ("records", "rank_correlations")
OPTIONAL = ("orders", *REPEATS, *RECORDED, "factors")
_ALWAYS = ("returns", "weights", "windows", "stats", "events", "audit")
TABLES = (*_ALWAYS, *OPTIONAL)
REPORT_FILES = ("report.html", "tearsheet-*.html", "luck.csv")
# Only the names of release 1.1. A program for it may keep its own files in --out under any other.
RUN_FILES = (
    RUN_FILE,
    INPUTS,
    "tables",
    *(f"{name}.csv" for name in (*_ALWAYS, "orders", *REPEATS)),
    *REPORT_FILES,
)
# Every run has these, but they are never read back, so they can give way to a user's own.
_UNASKED = ("rolling_returns", "drawdowns")

# Told what is being done, and the share of it that is finished.
Progress = Callable[[str, float], None]


def silent(task: str, done: float) -> None:
    """Shows no progress."""


def files_of_run(settings: Settings, savings: SavingsPlan, output: Output) -> list[str]:
    """Those that it may write. A user's own file of another name is in nobody's way."""
    optional = {
        TIMINGS_FILE: output.timings,
        "factors.csv": settings.factors is not None,
        "periods.csv": settings.periods,
        "balance.csv": savings.has_flows,
        "cash_flows.csv": savings.has_flows,
        "real_balance.csv": savings.inflation is not None,
        "projection.csv": settings.project,
        "projection_years.csv": settings.project,
    }
    return [*RUN_FILES, *(name for name, is_written in optional.items() if is_written)]


def save_run(
    record: Record,
    folder: Path,
    output: Output,
    progress: Progress = silent,
    since: Stamp | None = None,
    timings: pd.DataFrame | None = None,
) -> Path:
    """A run that was saved there after `since` was taken is kept, and this one is refused."""
    progress("Saving the run", 0.0)
    with writing(folder, last=RUN_FILE, since=since) as staged:
        for name in TABLES:
            table = getattr(record, name)
            if name not in OPTIONAL or len(table):
                write_csv(table.reset_index() if table.index.name else table, staged / f"{name}.csv")
        if timings is not None:
            write_csv(timings, staged / TIMINGS_FILE)
        for name, table in (episode_tables(record) | savings_tables(record)).items():
            gives_way = name in _UNASKED and is_foreign(folder / f"{name}.csv")
            if len(table) and not gives_way:
                write_csv(table, staged / f"{name}.csv")
        write_market(record.market, staged / INPUTS / "data")
        for name, content in record.recipe.items():
            (staged / INPUTS / name).parent.mkdir(parents=True, exist_ok=True)
            (staged / INPUTS / name).write_bytes(
                (content if isinstance(content, str) else as_csv(content)).encode()
            )
        (staged / RUN_FILE).write_bytes(record.info.model_dump_json(indent=2).encode() + b"\n")
        _present(record, staged, output, (), progress)
    return folder


def rebuild_report(
    record: Record, folder: Path, output: Output, requested: tuple[str, ...], progress: Progress
) -> None:
    """Tearsheets from before stay, and stay linked."""
    output.check_tearsheets(len(record.info.strategies))
    since = Stamp.of(folder, RUN_FILE)
    if read_whole(folder, read_info, last=RUN_FILE).model_dump_json() != record.info.model_dump_json():
        raise overtaken(folder)
    with writing(folder, last="report.html", replacing=(), since=since) as staged:
        _present(
            record,
            staged,
            output,
            requested,
            progress,
            {path.name for path in folder.iterdir()},
        )


def _present(
    record: Record,
    folder: Path,
    output: Output,
    requested: tuple[str, ...],
    progress: Progress,
    existing: set[str] | None = None,
) -> None:
    # The report's libraries take seconds to import.
    if output.tables:
        from backtester.report.exports import export_run

        export_run(record, folder / "tables")
    if output.report:
        from backtester.report.pages.run_page import write_report
        from backtester.report.tearsheets.page import tearsheet_names, write_tearsheet

        names = tearsheet_names(record)
        leaders = ranked(record)[: {"leaders": 6, "all": None, "none": 0}[output.tearsheets]]
        drawn = list(dict.fromkeys([*leaders, *requested]))
        for number, label in enumerate(drawn):
            progress("Drawing tearsheets", number / len(drawn))
            write_tearsheet(record, label, folder / names[label])
        progress("Writing the report", 0.0)
        write_report(
            record,
            folder,
            {label: name for label, name in names.items() if label in drawn or name in (existing or ())},
            paper=output.tables or "tables" in (existing or ()),
        )
