"""Dated rates as a run stores them: a name in its settings, and a file among its inputs."""

from collections.abc import Mapping
from io import StringIO
from typing import Any

import pandas as pd

from backtester.dates import DatedRate
from backtester.errors import InputError
from backtester.files import as_csv, read_csv

Recipe = Mapping[str, str | pd.DataFrame]


def rate_file(name: str) -> str:
    return f"rates/{name}.csv"


def rate_text(rate: DatedRate) -> str:
    return as_csv(rate.series.rename("fraction").rename_axis("date").reset_index())


def stored_rate(setting: Any, recipe: Recipe) -> Any:
    """A number stays as it is."""
    if not isinstance(setting, str):
        return setting
    if rate_file(setting) not in recipe:
        raise InputError(f"The run's inputs/{rate_file(setting)} is missing. Restore it, or repeat the run.")
    table = read_csv(StringIO(str(recipe[rate_file(setting)])), dates=["date"])
    return DatedRate(setting, table.set_index("date")["fraction"].astype(float))
