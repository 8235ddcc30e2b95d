"""The columns of a run's stored tables."""

from functools import cache

import pandas as pd

INDEX = "index"
SELECTED = "selected"
# The tables of repeated backtests, and the column that numbers the repeats.
REPEATS = {"offsets": "offset", "subsets": "subset"}

# The columns of each long table, after `strategy`.
COLUMNS = {
    "weights": ("date", "asset", "weight"),
    "windows": (
        *(
            "date",
            "status",
            "objective",
            "gap",
            "mean",
            "holdings",
            "min_share",
            "max_share",
            "added",
            "dropped",
        ),
        *("turnover", "cost", "trade_date", "std", "beta", "cvar", "var"),
    ),
    "events": ("date", "kind", "asset", "size", "detail"),
    "orders": ("date", "asset", "shares", "price", "fees"),
    "records": ("date", "name", "asset", "value"),
    "rank_correlations": ("date", "name", "count", "correlation", "trade_date", "end"),
}
TEXT_COLUMNS = ("strategy", "asset", "status", "kind", "detail", "assets", "name")
DATE_COLUMNS = ("date", "trade_date", "end")


def no_repeats(name: str) -> pd.DataFrame:
    return pd.DataFrame({"strategy": pd.Series(dtype="str"), REPEATS[name]: pd.Series(dtype=int)})


def no_rows(name: str) -> pd.DataFrame:
    """One of the long tables, empty."""
    return _empty_table(name).copy()


@cache  # most runs have several empty tables, and building them would cost a tenth of a short run
def _empty_table(name: str) -> pd.DataFrame:
    kinds = dict.fromkeys(TEXT_COLUMNS, "str") | dict.fromkeys(DATE_COLUMNS, "datetime64[us]")
    columns = ("strategy", *COLUMNS[name])
    return pd.DataFrame({column: pd.Series(dtype=kinds.get(column, "float")) for column in columns})
