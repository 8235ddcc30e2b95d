"""What the command tells of a finished run, on one market or on several."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from backtester.errors import count

if TYPE_CHECKING:
    from backtester.record import Record


def for_json(record: "Record", folder: Path) -> dict[str, object]:
    from backtester.results import savings_json

    return {
        "out": str(folder),
        **record.info.model_dump(include={"data", "warnings", "warning_codes"}),
        "stats": record.stats.to_dict("index"),
        "failures": record.failures,
        **savings_json(record),
    }


def show_resumed(reused: int, backtests: int) -> None:
    if reused:
        click.echo(f"Resumed: {reused:,} of {count(backtests, 'backtest')} had already finished.", err=True)
