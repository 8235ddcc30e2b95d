"""Taking polars and Arrow tables wherever a pandas one goes. Neither library is imported here."""

from typing import Any


def as_pandas(given: Any) -> Any:
    """A polars or Arrow table as a DataFrame, and a column as an array. Anything else stays as it is."""
    library = type(given).__module__.partition(".")[0]
    if library == "polars" and hasattr(given, "collect"):
        given = given.collect()
    if library not in ("polars", "pyarrow") or not hasattr(given, "to_pandas"):
        return given
    converted = given.to_pandas(date_as_object=False)
    if converted.ndim == 1:  # it has no labels, and pandas would make some up
        return converted.to_numpy()
    return converted


def as_labelled_pandas(given: Any) -> Any:
    """As `as_pandas`, for a table of numbers. These libraries have no index, so a column labels the rows."""
    table = as_pandas(given)
    if table is given or table.ndim == 1 or table.shape[1] < 2:
        return table
    dates = [name for name, kind in table.dtypes.items() if kind.kind == "M"]
    if dates:
        return table.set_index(dates[0])
    first = table.columns[0]
    if table[first].dtype.name in ("str", "category"):
        return table.set_index(first)
    return table


def all_as_pandas(given: Any) -> Any:
    """`as_pandas`, also for the items of a list or dict."""
    if type(given) is dict:
        return {key: all_as_pandas(item) for key, item in given.items()}
    if type(given) in (list, tuple):
        return type(given)(as_pandas(item) for item in given)
    return as_pandas(given)
