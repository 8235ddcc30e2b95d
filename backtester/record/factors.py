"""Factors as a run stores them: their returns among its inputs, and a table of loadings."""

from io import StringIO

import pandas as pd

from backtester.files import as_csv, read_csv
from backtester.record.rates import Recipe

FACTORS_FILE = "factors.csv"
# The columns of the table of loadings that are there whatever the factors.
FACTOR_FIGURES = ("alpha", "alpha_t", "r_squared", "alpha_error", "periods")


def error_column(factor: str) -> str:
    return f"{factor}_error"


def no_loadings() -> pd.DataFrame:
    return pd.DataFrame(columns=FACTOR_FIGURES, index=pd.Index([], dtype="str", name="strategy"), dtype=float)


def factors_text(factors: pd.DataFrame) -> str:
    return as_csv(factors.rename_axis("date").reset_index())


def stored_factors(recipe: Recipe) -> pd.DataFrame | None:
    if FACTORS_FILE not in recipe:
        return None
    return read_csv(StringIO(str(recipe[FACTORS_FILE])), dates=["date"]).set_index("date")
