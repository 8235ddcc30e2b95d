"""Where a run is computed and what it writes."""

from typing import Annotated, Literal

from backtester.settings.spelling import (
    Group,
    Numeric,
    Source,
    setting,
)


class Output(Group):
    """Running and output"""

    out: Source = setting(None, "The run's folder. Default: a new one under reports/.", "DIR")
    report: bool = setting(True, "Write the HTML report and tearsheets.")
    tearsheets: Literal["leaders", "all", "none"] = setting(
        "leaders", "leaders: the six best by Sharpe ratio."
    )
    tables: bool = setting(False, "Export the paper's tables as CSV and LaTeX.")
    jobs: Annotated[int, Numeric] = setting(1, "Worker processes.", "N", ge=1, le=1024)
    scheduler: str | None = setting(None, "A Dask scheduler to run on.", "ADDRESS")
    resume: bool = setting(True, "Reuse the finished work of an interrupted run.")
