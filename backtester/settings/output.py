"""Where a run is computed and what it writes."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from backtester.errors import InputError
from backtester.settings.spelling import Folder, Group, Numeric, setting

_MOST_TEARSHEETS = 1000


def _cores(value: Any) -> Any:
    """As in joblib, -1 is all cores and -2 all but one."""
    if not re.fullmatch(r"-[1-9]\d*", str(value)):
        return value
    from loky import cpu_count

    return max(1, cpu_count() + 1 + int(value))


class Output(Group):
    """Running and output"""

    out: Folder = setting(None, "The run's folder. Default: a new one under reports/.", "DIR")
    title: str | None = setting(None, "The report's heading. Default: the config's, or what was run.", "TEXT")
    report: bool = setting(True, "Write the HTML report and tearsheets.")
    tearsheets: Literal["leaders", "all", "none"] = setting(
        "leaders", "leaders: the six best by Sharpe ratio."
    )
    tables: bool = setting(False, "Export tables as CSV and LaTeX, and charts as PDF and SVG.")
    timings: bool = setting(False, "Write each solve's time and size to timings.csv.")
    jobs: Annotated[int, BeforeValidator(_cores), Numeric] = setting(
        1, "Worker processes; -1 is one for each core.", "N", ge=1, le=1024
    )
    scheduler: str | None = setting(None, "A Dask scheduler to run on.", "ADDRESS")
    resume: bool = setting(True, "Reuse the finished work of an interrupted run.")

    def check_tearsheets(self, backtests: int) -> None:
        if self.report and self.tearsheets == "all" and backtests > _MOST_TEARSHEETS:
            raise InputError(
                f"--tearsheets all makes {backtests:,} pages, and the limit is {_MOST_TEARSHEETS:,}. "
                "Leave it out, and draw those you want with `backtest report DIR --tearsheet LABEL`."
            )
