"""Putting a market's prices, index and signals in step, and saying what that took."""

from dataclasses import dataclass, field, replace
from typing import Literal

import pandas as pd

from backtester.data.factor_dates import has_start_dated_factors
from backtester.data.market import Market, tradable
from backtester.data.reading.choice import MOST_NAMED
from backtester.data.rows import following, trimmed
from backtester.dates import Start, alignment, frequency_name, period_name, usual_frequency
from backtester.errors import InputError, count, listing
from backtester.settings import Selection
from backtester.warning import warn

_PACES = {"weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1}

Verdict = Literal["start", "end"] | None


def in_step(market: Market, settings: Selection) -> tuple[Market, bool]:
    """Bars at their ends, and one row for each period. Also whether dates at a period's start are exact."""
    bars = _Bars(settings.bar_dates)
    settled = bars.settled(market)
    if bars.stated == "start" and not bars.verdicts and not has_start_dated_factors(settings):
        warn("no-effect", "--bar-dates start changed nothing, as no series is dated at its periods' starts.")
    return following(_on_one_row(settled, bars.exact), market), bars.exact


def _on_one_row(market: Market, exact: bool) -> Market:
    merged = alignment.on_one_row(market.prices, exact=exact)
    if merged is None:
        return market
    prices, stale, days = merged
    period = period_name(usual_frequency(pd.DatetimeIndex(prices.index)))
    text = (
        f"The assets are dated on different days of the {period}, and were put on one row, dated by the "
        "latest."
    )
    if days:
        text += (
            f" Some trades thus fill at prices up to {count(days, 'day')} old; --lag 1 keeps a strategy "
            "from gaining by that."
        )
    warn("bar-dates" if days else "aligned", text)
    return _with_closes(market, prices, stale, period)


def _with_closes(market: Market, prices: pd.DataFrame, stale: pd.DataFrame, period: str) -> Market:
    early = stale.columns[stale.any()]
    if len(early):
        warn(
            "aligned",
            f"A last quote came too early to be the {period}'s close, in {listing(early)}. "
            "Holdings are valued at such a quote, but nothing trades at it.",
            assets=early,
        )
    return replace(market, prices=prices, stale=stale if len(early) else None)


def in_range(market: Market, settings: Selection) -> Market:
    """The rows from --start to --end. Returns keep the row that the first of them grows from."""
    if not (settings.start or settings.end):
        return market
    start, end = (day and pd.Timestamp(day) for day in (settings.start, settings.end))
    prices = market.prices.loc[start:end].dropna(axis=1, how="all")
    if prices.empty:
        first, last = market.prices.index[[0, -1]]
        raise InputError(
            f"No rows lie between --start and --end. The data run from {first:%Y-%m-%d} "
            f"to {last:%Y-%m-%d}; choose dates within them."
        )
    if len(unquoted := market.prices.columns.difference(prices.columns, sort=False)):
        warn(
            "left-out",
            f"Left out for having no values in these dates: {listing(unquoted, MOST_NAMED)}.",
            assets=unquoted,
        )
    earlier = market.prices.loc[market.prices.index < prices.index[0], prices.columns]
    if market.compounded and len(earlier):
        # An asset that missed the row before has its first return all the same.
        resumed = earlier.ffill().tail(1).where(prices.iloc[0].notna().to_numpy()[None, :])
        prices = pd.concat([earlier.tail(1).fillna(resumed), prices])
    stale = None if market.stale is None else market.stale.loc[prices.index, prices.columns]
    return trimmed(replace(market, prices=prices, stale=stale))


def resampled(market: Market, settings: Selection) -> Market:
    frequency = settings.resample
    if frequency is None:
        return market
    own = usual_frequency(pd.DatetimeIndex(market.prices.index))
    if own < _PACES.get(frequency, 252):
        raise InputError(
            f"The data are {frequency_name(own)} and cannot be made {frequency}. Leave out --resample."
        )
    if frequency not in _PACES:
        return market
    prices, stale = alignment.resampled(market.prices, tradable(market).to_numpy(), _PACES[frequency])
    # The row that the first return grows from stays, even if its period has later ones.
    if market.compounded and settings.start and prices.index[0] > market.prices.index[0]:
        prices = pd.concat([market.prices.head(1), prices])
        stale = stale.reindex(prices.index, fill_value=False)
    slower = _with_closes(replace(market, stated_periods=None), prices, stale, period_name(_PACES[frequency]))
    return following(slower, market)


def with_index_on_rows(market: Market, exact: bool) -> Market:
    if market.index is None:
        return market
    rows, own = pd.DatetimeIndex(market.prices.index), pd.DatetimeIndex(market.index.index)
    met, index_dates = alignment.meeting_dates(rows, own, exact=exact)
    if met.equals(rows) and index_dates.equals(own):
        return market
    warn(
        "aligned",
        f"The index and the assets are dated on different days of the {period_name(usual_frequency(rows))}, "
        "and were put on one row.",
    )
    moved = replace(
        market,
        prices=market.prices.set_axis(met),
        stale=None if market.stale is None else market.stale.set_axis(met),
        index=market.index.set_axis(index_dates),
    )
    return following(moved, market)


def _row_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Stands in for a table whose rows must move whole, however few values a column has."""
    return pd.DataFrame({"row": range(1, len(table) + 1)}, index=table.index, dtype=float)


def _redated(table: pd.DataFrame | None, numbers: pd.DataFrame | None) -> pd.DataFrame | None:
    if table is None or numbers is None:
        return None
    return table.take(numbers["row"].to_numpy(dtype=int) - 1).set_axis(numbers.index)


@dataclass
class _Bars:
    """Series that are dated alike share one verdict, so that those in step stay so."""

    stated: Verdict
    verdicts: dict[Start, Verdict] = field(default_factory=dict)

    @property
    def exact(self) -> bool:
        """Whether dates at the start of a period are known to be the very days of their prices."""
        return any(verdict == "end" for kind, verdict in self.verdicts.items() if kind != "Sundays")

    def settled(self, market: Market) -> Market:
        index = None if market.index is None else market.index.to_frame()
        frames = {"prices": market.prices} | ({} if index is None else {"index": index})
        frames |= {f"--extra {name}": frame for name, frame in market.extra.items()}
        whole_rows = {"--expected": market.expected, "--index-weights": market.index_weights}
        frames |= {name: _row_numbers(table) for name, table in whole_rows.items() if table is not None}
        found = {name: alignment.start_dated(frame) for name, frame in frames.items()}
        for kind in dict.fromkeys(kind for kinds in found.values() for kind in kinds):
            bars = {name: frames[name][kinds[kind]] for name, kinds in found.items() if kind in kinds}
            rest = {name: frame.drop(columns=found[name].get(kind, [])) for name, frame in frames.items()}
            others = {name: frame for name, frame in rest.items() if frame.shape[1]}
            if self._judge(kind, bars, others) == "start":
                frames |= {name: self._moved(frames[name], own) for name, own in bars.items()}
        if "start" not in self.verdicts.values():
            return market
        return replace(
            market,
            prices=frames["prices"],
            stale=market.stale if frames["prices"].index.equals(market.prices.index) else None,
            index=None if index is None else frames["index"].iloc[:, 0],
            extra={name: frames[f"--extra {name}"] for name in market.extra},
            expected=_redated(market.expected, frames.get("--expected")),
            index_weights=_redated(market.index_weights, frames.get("--index-weights")),
        )

    def _judge(self, kind: Start, bars: dict[str, pd.DataFrame], others: dict[str, pd.DataFrame]) -> Verdict:
        priced = [name for name in ("prices", "index") if name in bars]
        references = [others[name] for name in ("prices", "index") if name in others]
        evidence = (alignment.judge_bars(bars[name], other) for name in priced for other in references)
        verdict = self.verdicts[kind] = self.stated or next(filter(None, evidence), None)
        who = listing(
            {"prices": listing(own.columns, 3), "index": "the index"}.get(name, name)
            for name, own in bars.items()
        )
        if verdict == "start" and not self.stated:
            warn(
                "aligned",
                f"Bars dated at their start: the rows of {who} are dated on {kind}, but move with the other "
                "prices at each period's end, and were moved there. --bar-dates end keeps their dates.",
            )
        # pandas ends its weeks on Sundays, so those are seldom starts.
        elif verdict is None and others and kind != "Sundays":
            warn(
                "bar-dates",
                f"The rows of {who} are dated on {kind}, unlike the rest. If they are bars dated at their "
                "start, they show each period's end too early: pass --bar-dates start. If not, pass "
                "--bar-dates end.",
            )
        return verdict

    def _moved(self, frame: pd.DataFrame, bars: pd.DataFrame) -> pd.DataFrame:
        bars = bars.dropna(how="all")
        moved = alignment.dated_at_end(bars)
        if bars.index[-1] <= pd.Timestamp.now() < moved.index[-1] and len(moved) > 1:
            warn(
                "left-out",
                f"The bar that ends on {moved.index[-1]:%Y-%m-%d} is unfinished, and was left out.",
            )
            moved = moved.iloc[:-1]
        rest = frame.drop(columns=bars.columns).dropna(how="all")
        return pd.concat([rest, moved], axis=1, sort=True)[frame.columns].rename_axis("date")
