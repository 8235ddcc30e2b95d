"""Which strategies a run's charts and short tables show, and in what order."""

from dataclasses import dataclass

import pandas as pd

from backtester.analysis import ranked
from backtester.record import ADDED_CONTROL, INDEX, Record
from backtester.report.comparisons import CONTROL, with_control
from backtester.report.verdict.findings import verdict_of

LEADERS = 6
MOST_CHARTED = 40


@dataclass(frozen=True)
class Lineup:
    """`returns` has a column for each of `labels`, and then the control and the index where they apply."""

    of_mixes: bool
    labels: list[str]
    returns: pd.DataFrame

    @property
    def noun(self) -> str:
        """The heading of a column of labels."""
        return "Mix" if self.of_mixes else "Strategy"

    def first(self, strategies: int) -> pd.DataFrame:
        """`returns`, with no more than so many strategies."""
        return self.returns.drop(columns=self.labels[strategies:])


def lineup_of(record: Record) -> Lineup:
    subject = verdict_of(record).subject
    labels = list(dict.fromkeys([subject, *ranked(record)]))[:MOST_CHARTED]
    if not _is_of_mixes(record):
        return Lineup(of_mixes=False, labels=labels, returns=with_control(record, labels, subject))

    # Mixes are compared with one another: in the user's order, and beside no yardstick of our own making.
    if len(labels) <= LEADERS:
        labels = list(record.returns.columns.drop(INDEX))
    made_up = [CONTROL]
    if record.market.index is None:
        made_up.append(INDEX)
    returns = with_control(record, labels, subject).drop(columns=made_up, errors="ignore")
    return Lineup(of_mixes=True, labels=labels, returns=returns)


def _is_of_mixes(record: Record) -> bool:
    listed = [own for own in record.info.strategies if not own.family.endswith(ADDED_CONTROL)]
    return all(own.origin == "mix" for own in listed)
