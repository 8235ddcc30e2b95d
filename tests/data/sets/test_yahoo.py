"""Only yfinance's HTTP layer is replaced, so its own code shapes every reply."""

import json
import os
from collections import Counter
from types import SimpleNamespace

import pandas as pd
import pytest
from support import contents

from backtester import load_data

EXCHANGES = {"MI": ("Europe/Rome", "EUR"), "L": ("Europe/London", "GBp"), "T": ("Asia/Tokyo", "JPY")}
EXCHANGES |= {"EURJPY=X": ("Europe/London", "JPY"), "EURGBP=X": ("Europe/London", "USD")}
DAYS = pd.bdate_range("2024-03-25", periods=8)
CLOSES = [200.0 + day for day in range(8)]


def chart(ticker, closes_in):
    zone, currency = EXCHANGES[ticker.rpartition(".")[2]]
    now = int(pd.Timestamp.now("UTC").timestamp())
    stamps = [int(day.timestamp()) for day in (DAYS + pd.Timedelta(hours=8)).tz_localize(zone)]
    stamps, closes = ([*stamps, now - 1], [*CLOSES, 7.0]) if ticker.startswith("LIVE") else (stamps, CLOSES)
    hours = {"timezone": "X", "gmtoffset": 0, "start": now - 9000, "end": now + closes_in}
    about = {
        "currency": currency,
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": zone,
        "validRanges": ["1d"],
        "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), hours),
    }
    raw = dict.fromkeys(("open", "high", "low", "close", "volume"), tuple(2 * close for close in closes))
    prices = {"quote": [raw], "adjclose": [{"adjclose": closes}]}
    return {"error": None, "result": [{"meta": about, "timestamp": stamps, "indicators": prices}]}


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    import curl_cffi.requests
    import yfinance
    from yfinance.data import YfData

    server = SimpleNamespace(refusals=Counter(), waits=[], closes_in=3600)

    def get(self, url, *_, **__):
        ticker = url.rpartition("/")[2]
        if server.refusals[ticker]:
            server.refusals[ticker] -= 1
            raise yfinance.exceptions.YFRateLimitError
        if ticker.startswith("CUT"):
            raise ConnectionError("connection reset")
        missing = {"result": None, "error": {"description": "No data found"}}
        known = ticker.rpartition(".")[2] in EXCHANGES
        text = json.dumps({"chart": chart(ticker, server.closes_in) if known else missing})
        return SimpleNamespace(
            text=text, status_code=200, json=lambda: json.loads(text), raise_for_status=int
        )

    monkeypatch.setattr(curl_cffi.requests.Session, "request", lambda *_, **__: pytest.fail("the network"))
    monkeypatch.setattr(YfData, "get", get)
    monkeypatch.setattr(YfData, "cache_get", get)
    monkeypatch.setattr("backtester.data.sets.yahoo.time", SimpleNamespace(sleep=server.waits.append))
    yfinance.set_tz_cache_location(str(tmp_path / "zones"))
    return server


def test_closes_are_adjusted_and_on_local_dates(cli, yahoo):
    assert cli("data fetch yahoo --tickers a.t,B.T C.T --index X.MI --name tokyo").code == 0
    market = load_data("tokyo")
    assert market.currencies == {"A.T": "JPY", "B.T": "JPY", "C.T": "JPY"}
    assert market.prices["A.T"].to_dict() == market.index.to_dict() == dict(zip(DAYS, CLOSES, strict=True))
    assert "The index is in EUR" in market.caveats[-1]


def test_pence_become_pounds(cli, yahoo):
    assert "GBp were divided by 100" in cli("data fetch yahoo --tickers A.L --name london").err
    market = load_data("london")
    assert (market.prices.iloc[0, 0], market.currencies) == (2.0, {"A.L": "GBP"})


def test_volume_is_kept_and_valued_at_the_unadjusted_close(cli, yahoo):
    assert cli("data fetch yahoo --tickers A.L --name london").code == 0
    market = load_data("london")
    assert (market.volume.iloc[0, 0], market.traded_value.iloc[0, 0]) == (400, 400 * 4.0)
    cli("data show london --dividends").refused("count them twice")


def test_a_fetch_gets_the_rates_and_converts(cli, yahoo):
    assert cli("data fetch yahoo --tickers A.T,B.MI --index X.T --name both --currency EUR").code == 0
    market = load_data("both")
    assert market.prices["A.T"].tolist() == market.index.tolist() == pytest.approx([1] * len(DAYS))
    assert market.prices["B.MI"].tolist() == CLOSES
    assert market.traded_value.iloc[0].tolist() == pytest.approx([400 * 2, 400 * 400])
    assert (market.currency, len(market.caveats), market.warnings) == ("EUR", 1, ())


@pytest.mark.parametrize(("ticker", "currency", "pair"), [("A.T", "CHF", "CHFJPY"), ("A.L", "EUR", "EURGBP")])
def test_rates_that_are_missing_or_in_another_currency_keep_nothing(cli, yahoo, ticker, currency, pair):
    ran = cli(f"data fetch yahoo --tickers {ticker} --name one --currency {currency}")
    assert (ran.code, f"for {pair}=X" in ran.err) == (1, True), ran
    assert not contents(os.environ["BACKTESTER_DATA_HOME"])


def test_a_mix_of_currencies_must_be_accepted(cli, yahoo):
    line = "data fetch yahoo --tickers A.L,B.MI --name both"
    cli(line).refused("A.L in GBP; B.MI in EUR", "--mixed-currencies")
    assert not contents(os.environ["BACKTESTER_DATA_HOME"])
    assert cli(line, "--mixed-currencies").code == 0
    assert "Exchange rates are ignored" in load_data("both").caveats[-1]


@pytest.mark.parametrize(("closes_in", "last"), [(3600, CLOSES[-1]), (-60, CLOSES[-1]), (-3600, 7.0)])
def test_todays_bar_counts_only_after_the_close(cli, yahoo, closes_in, last):
    yahoo.closes_in = closes_in
    ran = cli("data fetch yahoo --tickers LIVE.MI --name live")
    assert load_data("live").prices.iloc[-1, 0] == last
    assert ("unfinished" in ran.err) == (last != 7.0)


def test_a_rate_limit_is_waited_out(cli, yahoo):
    yahoo.refusals["B.MI"] = 2
    assert cli("data fetch yahoo --tickers A.MI,B.MI --name milan").code == 0
    assert [seconds for seconds in yahoo.waits if seconds] == [1, 3]


@pytest.mark.parametrize(
    ("ticker", "cause"),
    [("WRONG", "no prices for WRONG"), ("BUSY.MI", "rate limit"), ("CUT.MI", "connection reset")],
)
def test_a_failure_is_named_and_keeps_nothing(cli, yahoo, ticker, cause):
    yahoo.refusals["BUSY.MI"] = 99
    ran = cli(f"data fetch yahoo --name milan --tickers A.MI,{ticker}")
    assert (ran.code, cause in ran.err) == (1, True), ran
    assert not contents(os.environ["BACKTESTER_DATA_HOME"])
