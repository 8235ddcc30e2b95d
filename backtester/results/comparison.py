"""What a study on several markets returns."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from backtester.record import MarketRuns
from backtester.report import Verdict, markets_text, summary_of_markets, verdict_across
from backtester.results.market_folders import save_summary
from backtester.results.result import Result
from backtester.results.saving import save_run
from backtester.settings import Output, in_keywords, speaking_keywords


class Comparison:
    """The same strategies on several markets. Each table is the content of the CSV file of the same name.

    Its units are those of a Result.

    >>> markets = {"early": "mib30-sim", "late": {"data": "mib30-sim", "start": "1997"}}
    >>> study = compare("inverse_volatility", markets, max_windows=2)
    >>> list(study.stats.index.names)
    ['data', 'strategy']

    Attributes:
        runs: A Result for each market that ran, by label.
        stats: Their statistics, by data and strategy.
    """

    runs: dict[str, Result]
    stats: pd.DataFrame

    def __init__(self, runs: MarketRuns) -> None:
        self._runs = runs
        self.runs = {label: Result(record) for label, record in runs.records.items()}
        self.stats = runs.stats

    @property
    def failures(self) -> dict[str, str]:
        """The error of each market that has no run."""
        return {label: in_keywords(error) for label, error in self._runs.errors.items()}

    @property
    def leads(self) -> pd.DataFrame:
        """By data and strategy: `return_lead`, `sharpe_lead` and `risk_ratio`, against the control."""
        return summary_of_markets(self._runs).leads

    @property
    def summary(self) -> pd.DataFrame:
        """By strategy: the mean, wins and mean rank of each of the `leads`, and whether it holds."""
        return summary_of_markets(self._runs).table

    @cached_property
    def verdict(self) -> Verdict:
        """Whether a lead holds across the markets: `subject`, `finding`, `headline` and `sentences`."""
        return verdict_across(self._runs)

    @speaking_keywords
    def save(self, folder: str | Path, *, report: bool = True) -> Path:
        """Write the summary and each market's run, which `load_run` reads back."""
        folder, output = Path(folder).expanduser(), Output(report=report)
        for label, record in self._runs.records.items():
            save_run(record, folder / self._runs.folders[label], output)
        save_summary(self._runs, folder, output)
        return folder

    def __repr__(self) -> str:
        return markets_text(self._runs)
