"""A first look at data as it was read, for `backtest data show`."""

from dataclasses import dataclass

import pandas as pd

from backtester.data.market import Market, summary_of, warnings_of
from backtester.data.undated import ScenarioFile
from backtester.errors import count, listing
from backtester.warning import Caution

_ROWS, _ASSETS = 3, 5


@dataclass(frozen=True)
class Preview:
    """`values` has text for its rows' labels. `remarks` go under the table."""

    name: str
    simulated: bool
    summary: str
    how_read: str
    values: pd.DataFrame
    remarks: list[str]
    warnings: list[Caution]

    def as_json(self) -> dict[str, object]:
        about = {name: value for name, value in vars(self).items() if name != "values"}
        first, last = self.values.head(_ROWS), self.values.tail(_ROWS)
        return about | {"first": first.to_dict("index"), "last": last.to_dict("index")}

    def as_table(self) -> pd.DataFrame:
        """The first and last rows of the first assets, as text."""
        shown = self.values.iloc[:, :_ASSETS]
        first, last = (
            [
                [label, *("" if pd.isna(value) else f"{value:.8g}" for value in row)]
                for label, *row in part.itertuples()
            ]
            for part in (shown.head(_ROWS), shown.iloc[_ROWS:].tail(_ROWS))
        )
        gap = [["...", *[""] * shown.shape[1]]] if len(shown) > 2 * _ROWS else []
        return pd.DataFrame([*first, *gap, *last], columns=["", *shown.columns])


def preview_of(read: Market | ScenarioFile) -> Preview:
    if isinstance(read, Market):
        values, simulated, summary = read.prices, read.simulated, summary_of(read)
        warnings = warnings_of(read)
        remarks = ["These are the returns, compounded from 100."] if read.compounded else []
        remarks += [f"Caveat: {caveat}" for caveat in read.caveats]
    else:
        values, simulated = read.returns.set_axis(range(1, len(read.returns) + 1)), False
        summary = f"{count(values.shape[1], 'asset')}, {count(len(values), 'row')} of returns"
        warnings = list(read.warnings)
        remarks = ["A backtest of rows without dates needs --periods-per-year."]
    if read.index is not None:
        remarks.insert(0, f"Index: {read.index.name}, {count(len(read.index), 'row')}.")
    if len(others := values.columns[_ASSETS:]):
        remarks.insert(0, f"Not shown: {listing(others, 10)}.")
    labelled = values.set_axis(values.index.astype(str))
    return Preview(
        name=read.name,
        simulated=simulated,
        summary=summary,
        how_read=read.how_read,
        values=labelled,
        remarks=remarks,
        warnings=warnings,
    )
