"""What a backtest returns."""

from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from backtester.analysis import (
    attribution_table,
    capacity_table,
    contributions_table,
    episode_tables,
    positions_table,
    signal_summary,
)
from backtester.arrays import growth_of_one
from backtester.engine import portfolio
from backtester.record import Record
from backtester.report import Verdict, terminal, verdict_of
from backtester.results.saving import TABLES, save_run
from backtester.results.savings import Projection, projection_of
from backtester.settings import Output, in_keywords, speaking_keywords


class Result:
    """A finished run. Each table is the content of the CSV file of the same name.

    Returns, rates, weights and costs are fractions. Money is in the unit of `capital`.

    >>> dates = pd.date_range("2024-01-05", periods=3, freq="W-FRI")
    >>> prices = pd.DataFrame({"A": [100, 110, 121], "B": [50, 50, 50]}, dates)
    >>> result = backtest({"half": {"A": 0.5}}, prices, rebalance="1w")
    >>> result.returns["half"].round(4).tolist()
    [0.05, 0.05]

    Attributes:
        returns: By date, each strategy's return per period, net of costs; then the index's.
        stats: By strategy, the statistics, such as `annual_return`, `sharpe` and `max_drawdown`.
        weights: strategy, date, asset, weight. The targets of each decision, as fractions of wealth.
        windows: A row per strategy and decision, with its status, turnover, cost and in-sample figures
            per period.
        events: strategy, date, kind, asset, size, detail. What did not go to plan.
        orders: strategy, date, asset, shares, price, fees. With `execution="orders"`; a sale is negative.
        audit: kind, asset, date, end, size, detail. Likely faults in the prices.
        offsets: With `offsets`, the statistics of each repeat on shifted dates.
        subsets: With `subsets`, the statistics of each repeat on half of the assets.
        records: strategy, date, name, asset, value. What `Window.record` kept.
        rank_correlations: For each forecast or signal and decision, its correlation (−1 to 1) with the
            ranks of the returns that followed.
        factors: With `factors`, by strategy, the yearly `alpha`, `alpha_t`, `r_squared` and the loadings.
    """

    returns: pd.DataFrame
    weights: pd.DataFrame
    windows: pd.DataFrame
    stats: pd.DataFrame
    events: pd.DataFrame
    orders: pd.DataFrame
    audit: pd.DataFrame
    offsets: pd.DataFrame
    subsets: pd.DataFrame
    records: pd.DataFrame
    rank_correlations: pd.DataFrame
    factors: pd.DataFrame

    def __init__(self, record: Record) -> None:
        self._record, self._info = record, record.info
        for name in TABLES:
            setattr(self, name, getattr(record, name))

    @property
    def warnings(self) -> list[str]:
        """What to beware of, in sentences."""
        return list(self._info.warnings)

    @property
    def failures(self) -> dict[str, str]:
        """The error of each strategy that has no results."""
        return {label: in_keywords(error) for label, error in self._record.failures.items()}

    @property
    def simulated(self) -> bool:
        """Whether the data were made up."""
        return self._info.data.simulated

    @cached_property
    def wealth(self) -> pd.DataFrame:
        """The growth of 1 from the first trade on, with the columns of `returns`."""
        dates = self._record.calendar.dates.rename("date")
        return pd.DataFrame(growth_of_one(self.returns.to_numpy()), dates, self.returns.columns)

    @property
    def balance(self) -> pd.DataFrame:
        """The money in each account after each row's flows, laid out as `wealth`. It starts at `capital`."""
        return self._record.accounts.balance

    @property
    def real_balance(self) -> pd.DataFrame:
        """`balance` in money of the first trade. It is blank without `inflation`."""
        return self._record.accounts.in_real_terms(self.balance)

    @property
    def cash_flows(self) -> pd.DataFrame:
        """strategy, date, amount: the capital, and what really went in (positive) or out after it."""
        return self._record.accounts.cash_flows()

    @speaking_keywords
    def project(
        self,
        years: int | str | None = None,
        *,
        flows: object = None,
        capital: float | None = None,
        inflation: object = None,
        method: Literal["history", "bootstrap"] = "history",
        paths: int | None = None,
        confidence: float | None = None,
        seed: int | None = None,
    ) -> Projection:
        """Replay a plan for so many years: from every starting row, or on simulated paths.

        What is not given is the run's own. `flows=[]` is none, and `inflation=0` leaves inflation out.
        "bootstrap" draws 10,000 `paths` in blocks of the run's returns. `confidence` is the share of the
        paths on which a safe withdrawal must last: all of history's, and 0.95 of drawn ones.

        >>> result = backtest({"SIM001": 0.5, "SIM002": 0.5}, "mib30-sim")
        >>> result.project(3, flows="-40000/year", capital=1_000_000).survival.iloc[0].item()
        1.0
        """
        given = {
            "years": years,
            "flows": flows,
            "capital": capital,
            "inflation": inflation,
            "method": method,
            "paths": paths,
            "confidence": confidence,
            "seed": seed,
        }
        return projection_of(
            self._record, {name: value for name, value in given.items() if value is not None}
        )

    @cached_property
    def positions(self) -> pd.DataFrame:
        """strategy, date, asset, weight: what was held after each close's trades. The rest was cash."""
        return positions_table(self._record)

    @cached_property
    def contributions(self) -> pd.DataFrame:
        """strategy, date, asset, contribution. With cash and costs, a date's rows sum to its return."""
        return contributions_table(self._record)

    @speaking_keywords
    def attribution(self, by: Literal["asset", "group"] = "asset") -> pd.DataFrame:
        """strategy, asset or group, contribution: the parts of the annual return, as in the report.

        With cash and costs, a strategy's rows sum to its `annual_return`.
        """
        return attribution_table(self._record, by)

    @property
    def rolling_returns(self) -> pd.DataFrame:
        """strategy, years, worst, median, best, losing, spans: over every span of 1, 3, 5 and 10 years.

        The returns are yearly rates. `losing` is the share of the spans that ended with a loss.
        """
        return episode_tables(self._record)["rolling_returns"]

    @property
    def drawdowns(self) -> pd.DataFrame:
        """strategy, rank, depth, peak, trough, recovery, days_to_trough, days_to_recover: the five deepest.

        The days are calendar days, and the recovery's count from the trough. It is blank if it has not come.
        """
        return episode_tables(self._record)["drawdowns"]

    @property
    def periods(self) -> pd.DataFrame:
        """strategy, period, start, end, coverage, cumulative, max_drawdown: for each of the run's `periods`.

        It holds the returns dated after `start`, up to and including `end`. `coverage` says how much of the
        period the run has: whole, part or none.
        """
        return episode_tables(self._record)["periods"]

    @cached_property
    def capacity(self) -> pd.DataFrame:
        """After a sweep over `capital` with `impact` or `max_participation`: a row for each variant.

        It has strategy, capital, annual_return, sharpe, cost, gross_exposure, unfilled, lead and label.
        The `lead` is the Sharpe ratio above that of a control which size does not hinder.
        """
        return capacity_table(self._record).copy()

    @cached_property
    def signals(self) -> pd.DataFrame:
        """By strategy and name: the `mean` of `rank_correlations`, with `error`, `p_value` and `periods`."""
        return signal_summary(self.rank_correlations)

    @cached_property
    def luck(self) -> pd.DataFrame:
        """By strategy, the tests of whether its result is more than luck, as in luck.csv."""
        from backtester.analysis import luck_of

        return luck_of(self._record).table

    @cached_property
    def verdict(self) -> Verdict:
        """Whether the run shows skill, and why: `subject`, `finding`, `headline` and `sentences`."""
        return verdict_of(self._record)

    @speaking_keywords
    def save(self, folder: str | Path, *, report: bool = True) -> Path:
        """Write the run's folder, which `load_run` reads back."""
        return save_run(self._record, Path(folder).expanduser(), Output(report=report))

    def plot_wealth(self) -> Any:
        """A plotly figure of `wealth`, the growth of 1."""
        from backtester.report.pages import charts

        return charts.titled(charts.wealth(self._record), "Wealth", self._info.data)

    def plot_drawdown(self) -> Any:
        """A plotly figure of the falls from a peak, in per cent."""
        from backtester.report.pages import charts

        return charts.titled(charts.drawdown(self._record), "Drawdown", self._info.data)

    def plot_balance(self) -> Any:
        """A plotly figure of `balance` against what was paid in."""
        from backtester.report.pages import charts, savings

        return charts.titled(savings.balance_chart(self._record), "Balance", self._info.data)

    def plot_weights(self, strategy: str | None = None) -> Any:
        """A plotly figure of one strategy's holdings over time, in per cent of wealth."""
        from backtester.report.pages import charts

        label = self._record.label_of(strategy)
        return charts.titled(charts.weights(self._record, label), f"Weights of {label}", self._info.data)

    def to_vectorbt(self, strategy: str | None = None) -> Any:
        """The vectorbt Portfolio that holds this strategy's orders. Its returns are `returns`."""
        return portfolio(self._record.ledger(self._record.label_of(strategy)))

    def __repr__(self) -> str:
        return terminal.as_text(self._record)

    def _repr_html_(self) -> str:
        from backtester.report.pages.run_page import notebook_summary

        return notebook_summary(self._record)
