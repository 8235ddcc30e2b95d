"""Daily adjusted closes, volumes and exchange rates from Yahoo Finance, through yfinance."""

import logging
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import pandas as pd

from backtester.data.currencies import converted
from backtester.data.exchange import ExchangeRates, Pair, major
from backtester.data.market import Market
from backtester.errors import BacktestError, InputError, listing
from backtester.settings import EVERY, Selection
from backtester.warning import collecting, warn

_UNKNOWN = "an unknown currency"
_SECONDS_BEFORE_RETRIES = (1, 3, 9)
# Quotes are delayed, and a closing auction follows the session.
_SETTLING = pd.Timedelta(minutes=30)
# The market's order for naming a pair. It keeps rates above 1 or near it, where rounding harms least.
_BASES = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")
# Rates begin this much before the prices, whose first day may be a holiday for currencies.
_RATES_AHEAD = timedelta(days=10)


@dataclass(frozen=True)
class _Quotes:
    """One ticker's adjusted closes on its exchange's dates, and what was done to them."""

    closes: "pd.Series[float]"
    volume: "pd.Series[float]"
    money_traded: "pd.Series[float]"
    currency: str
    changes: list[str]


def fetch_yahoo(
    name: str,
    tickers: Sequence[str],
    index: str | None,
    dates: Selection,
    progress: Callable[[str, float], None],
    *,
    mixed_currencies: bool = False,
) -> Market:
    """All tickers must arrive: a silently smaller universe would mislead.

    `dates` may also name a currency to convert to.
    """
    assets = list(dict.fromkeys(ticker.upper() for ticker in tickers))
    wanted = list(dict.fromkeys([*assets, *([index.upper()] if index else [])]))
    found: dict[str, _Quotes] = {}
    with _raising_errors():
        for number, ticker in enumerate(wanted):
            progress(f"Downloading {ticker}", number / len(wanted))
            if quotes := _download(ticker, dates):
                found[ticker] = quotes
    if failed := [ticker for ticker in wanted if ticker not in found]:
        raise BacktestError(
            f"Yahoo Finance sent no prices for {listing(failed, 20)}. "
            "Nothing was kept. Check the tickers and the dates, or leave them out."
        )

    currencies = {ticker: found[ticker].currency for ticker in assets}
    caveats = ["Yahoo lists only companies that still trade, which flatters any strategy."]
    caveats += _mixture(currencies, accepted=mixed_currencies or dates.currency is not None)
    index_currency = found[index.upper()].currency if index else _UNKNOWN
    if index_currency not in (_UNKNOWN, *currencies.values()):
        caveats.append(
            f"The index is in {index_currency} and the assets are not. Exchange rates are ignored."
        )
    changes = _tickers_by({ticker: quotes.changes for ticker, quotes in found.items()})
    with collecting() as raised:
        for change, changed in changes.items():
            warn("reading", f"{change}: {listing(changed)}.", assets=changed)

    def table(field: str) -> pd.DataFrame:
        return pd.concat({ticker: getattr(found[ticker], field) for ticker in assets}, axis=1, sort=True)

    market = Market(
        prices=table("closes"),
        index=found[index.upper()].closes.rename(index) if index else None,
        name=name,
        credit="Yahoo Finance, through yfinance; for personal use under Yahoo's terms.",
        caveats=tuple(caveats),
        warnings=tuple(raised),
        currencies={ticker: code for ticker, code in currencies.items() if code != _UNKNOWN},
        how_read=" ".join(
            [f"Yahoo's daily adjusted closes, in {listing(dict.fromkeys(currencies.values()))}.", *raised]
        ),
        volume=table("volume"),
        money_traded=table("money_traded"),
        adjusted=(EVERY,),
        index_adjusted=index is not None,
        index_currency="" if index_currency == _UNKNOWN else index_currency,
    )
    if dates.currency is None:
        return market
    quoted_in = {quotes.currency for quotes in found.values()} - {_UNKNOWN}
    exchange = _exchange_rates(quoted_in, major(dates.currency)[0], dates, progress)
    with collecting() as converting:
        market = converted(market, assets, dates.currency, exchange)
    return replace(market, warnings=(*raised, *converting))


def _exchange_rates(
    sources: Collection[str], target: str, dates: Selection, progress: Callable[[str, float], None]
) -> ExchangeRates:
    earlier = dates.model_copy(update={"start": dates.start and dates.start - _RATES_AHEAD})
    pairs: dict[Pair, pd.Series[float]] = {}
    for source in sorted({*sources} - {target}):
        base, quote = sorted([source, target], key=lambda code: (*_BASES, code).index(code))
        ticker = f"{base}{quote}=X"
        progress(f"Downloading {ticker}", 1.0)
        with _raising_errors():
            rates = _download(ticker, earlier)
        if rates is None or rates.currency not in (quote, _UNKNOWN):
            raise BacktestError(
                f"Yahoo Finance sent no rates in {quote} for {ticker}. Nothing was kept. Fetch with "
                "--mixed-currencies in place of --currency, and give the rates to each run with --fx."
            )
        pairs[base, quote] = rates.closes
    return ExchangeRates(pairs)


@contextmanager
def _raising_errors() -> Iterator[None]:
    """By default yfinance answers a lost connection as it does a wrong ticker: with an empty table."""
    import yfinance

    logging.getLogger("yfinance").setLevel(logging.CRITICAL)
    hidden, yfinance.config.debug.hide_exceptions = yfinance.config.debug.hide_exceptions, False
    try:
        yield
    finally:
        yfinance.config.debug.hide_exceptions = hidden


def _download(ticker: str, dates: Selection) -> _Quotes | None:
    """None if Yahoo has no prices for it."""
    import yfinance
    from yfinance.exceptions import YFRateLimitError, YFTickerMissingError

    # yfinance's end is exclusive, and without a start it gives one month.
    until = dates.end and f"{pd.Timestamp(dates.end) + pd.Timedelta(days=1):%Y-%m-%d}"
    for seconds in (0, *_SECONDS_BEFORE_RETRIES):
        time.sleep(seconds)
        try:
            source = yfinance.Ticker(ticker)
            bars = source.history(start=str(dates.start or "1950-01-01"), end=until, auto_adjust=False)
            return None if bars.empty else _cleaned(bars, source.get_history_metadata())
        except YFRateLimitError:
            continue
        except Exception as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            if isinstance(error, YFTickerMissingError) or status == 404:
                return None
            raise BacktestError(
                f"Yahoo Finance failed on {ticker}: {str(error).rstrip('.')}. "
                "Nothing was kept. Check the connection, or try again later."
            ) from error
    raise BacktestError(
        f"Yahoo Finance is limiting requests: its rate limit stopped {ticker} "
        f"{1 + len(_SECONDS_BEFORE_RETRIES)} times. Nothing was kept. Wait some minutes and try again."
    )


def _cleaned(bars: pd.DataFrame, about: Mapping[str, Any]) -> _Quotes | None:
    bars = bars[["Adj Close", "Close", "Volume"]].dropna(subset="Adj Close")
    stamps, changes = pd.DatetimeIndex(bars.index), []
    bars = bars.set_axis(stamps.tz_localize(None).normalize().as_unit("us").rename("date"))
    bars = bars[~bars.index.duplicated(keep="last")].astype(float)
    now = pd.Timestamp.now(stamps.tz)
    if (live := bars.index >= now.tz_localize(None).normalize()).any() and _still_open(about, now):
        bars = bars[~live]
        changes.append("Today's bar is unfinished, and was left out")
    if (bars["Adj Close"] <= 0).any():
        bars = bars[bars["Adj Close"] > 0]
        changes.append("Prices of 0 or less were left blank")
    if bars.empty:
        return None
    quoted_in = about.get("currency") or _UNKNOWN
    currency, parts = major(quoted_in)
    if parts > 1:
        changes.append(f"Prices in {quoted_in} were divided by {parts} to give {currency}")
    unadjusted = bars["Close"].where(bars["Close"] > 0) / parts
    volume = bars["Volume"].where(bars["Volume"] >= 0)
    if about.get("instrumentType") == "CRYPTOCURRENCY":  # its volume is in money
        volume = volume / unadjusted
    return _Quotes(
        closes=bars["Adj Close"] / parts,
        volume=volume,
        money_traded=volume * unadjusted,
        currency=currency,
        changes=changes,
    )


def _still_open(about: Mapping[str, Any], now: pd.Timestamp) -> bool:
    """Whether today's session has yet to end. Without its hours, it may not have."""
    session = about.get("currentTradingPeriod", {}).get("regular")
    if not session:
        return True
    start, end = (
        pd.Timestamp(moment, unit="s", tz="UTC") if isinstance(moment, int) else moment
        for moment in (session["start"], session["end"])
    )
    return bool(start.tz_convert(now.tz).date() <= now.date() and now < end + _SETTLING)


def _mixture(currencies: Mapping[str, str], *, accepted: bool) -> list[str]:
    groups = _tickers_by({ticker: [code] for ticker, code in currencies.items()})
    if len(groups) == 1:
        return []
    mix = "; ".join(f"{listing(tickers, 3)} in {code}" for code, tickers in groups.items())
    if not accepted:
        raise InputError(
            f"The assets are in several currencies ({mix}), so their returns and prices cannot be added up. "
            "Nothing was kept. Convert them with --currency, or add --mixed-currencies to ignore "
            "exchange rates."
        )
    return [
        f"The assets are in several currencies ({mix}). Exchange rates are ignored, "
        "so returns are in local money and numbers of shares are wrong."
    ]


def _tickers_by(labels: Mapping[str, list[str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for ticker, own in labels.items():
        for label in own:
            groups.setdefault(label, []).append(ticker)
    return groups
