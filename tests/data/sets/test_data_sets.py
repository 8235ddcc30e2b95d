import hashlib
import json
import os
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mirror import serving
from support import contents, panel, prices, scenarios, table, write

from backtester import backtest, load_data


@pytest.fixture
def serve():
    with ExitStack() as servers:
        yield lambda folder: servers.enter_context(serving(folder))


@pytest.fixture
def toy_server(serve):
    digest = hashlib.sha256(write("mirror/toy.csv", prices().to_csv()).read_bytes()).hexdigest()
    card = 'kind = "download"\ncredit = "By us."\ncaveats = ["A toy."]\n[prices]\npath = "toy.csv"\n'
    write("datasets/toy.toml", f'{card}sha256 = "{digest}"')
    return serve(Path("mirror").resolve())


def test_a_fetch_shows_its_credit_and_is_cached(cli, toy_server):
    cli("--strategy cvar --data toy").refused("backtest data fetch toy")
    assert "By us.\nCaveat: A toy." in cli("data fetch toy").out
    assert "Already here" in cli("data fetch toy").out
    assert toy_server.requests == 1
    assert load_data("toy").prices.to_numpy() == pytest.approx(prices().to_numpy())


@pytest.mark.parametrize(
    ("fault", "cause"), [("cut", "was cut"), ("corrupt", "checksum"), ("missing", "answered 404")]
)
def test_a_failed_download_leaves_nothing(cli, toy_server, fault, cause):
    toy_server.cut = fault == "cut"
    if fault == "corrupt":
        write("mirror/toy.csv", prices(seed=1).to_csv())
    if fault == "missing":
        Path("mirror/toy.csv").unlink()
    ran = cli("data fetch toy")
    assert ran.code == 1
    assert cause in ran.err
    assert "BACKTESTER_DATA_MIRROR" in ran.err
    assert not contents(os.environ["BACKTESTER_DATA_HOME"])


def test_the_real_sets_equal_the_prepared_panels(cli, serve, shared):
    serve(shared / "data" / "mirror")
    for name, stem in (("mib30", "mibtel_weekly"), ("ftsemib", "ftsemib_daily"), ("ftse100", None)):
        assert cli("data fetch", name).code == 0
        market = load_data(name, resample=None if stem else "monthly")
        expected = load_data(
            panel(shared, f"{stem or 'ftse100_monthly'}_prices"),
            index=stem and panel(shared, f"{stem}_index"),
        )
        assert market.prices.to_numpy() == pytest.approx(expected.prices.to_numpy(), rel=1e-5, nan_ok=True)
        if stem:  # the London panel is dated by calendar month ends, and has no index
            assert market.prices.index.equals(expected.prices.index)
            pd.testing.assert_series_equal(market.index, expected.index, rtol=1e-5)
    ran = cli("--strategy wcvar_tg3 --data mib30 --no-report")
    assert ran.out.startswith("mibtel: 226 assets")
    assert "dividends" in ran.err


def test_the_simulation_is_pinned_and_has_the_papers_shape():
    market = load_data("mib30")
    assert (market.simulated, market.prices.shape, market.periods_per_year) == (True, (313, 157), 52)
    assert market.returns.kurt().median() > 1
    # Runs name their data by this hash, so the simulation must never change.
    assert market.sha256 == "849b5122605dc1e6d34bec666d166bea2c211eef7661a2933e172179aaab9715"


def test_mib30_means_the_users_own_data_once_added(cli):
    prices().assign(MIB=100.0).to_csv("mine.csv")
    assert cli("data add mib30 mine.csv --index MIB").code == 0
    Path("mine.csv").unlink()
    market = load_data("mib30")
    assert (market.simulated, market.prices.shape[1], market.index.name) == (False, 8, "MIB")
    cli("data add mib30 mib30-sim").refused("--replace")
    cli("data add ../outside mib30-sim").refused("cannot name a data set")
    assert cli("data add copy mib30-sim").code == 0
    states = {row["name"]: row["state"] for row in json.loads(cli("data list --json").out)}
    assert (states["mib30"], states["copy"], states["mibtel"]) == ("ready", "SIMULATED", "not fetched")


def test_sp500_comes_from_skfolio():
    from skfolio.datasets import load_sp500_dataset, load_sp500_index

    market = load_data("sp500")
    assert market.prices.to_numpy() == pytest.approx(load_sp500_dataset().to_numpy())
    assert market.index.to_numpy() == pytest.approx(load_sp500_index().to_numpy().ravel())


def test_a_fetch_of_several_goes_on_past_one_that_fails(cli, toy_server):
    write("datasets/gone.toml", 'kind = "download"\n[prices]\npath = "gone.csv"\nsha256 = "00"')
    cli("data fetch toy toi").refused("no data set 'toi'")
    assert toy_server.requests == 0
    ran = cli("data fetch gone,toy")
    assert (ran.code, "gone: Could not download" in ran.err) == (1, True)
    assert load_data("toy").prices.shape == (80, 8)


def test_a_new_card_does_not_take_over_the_users_folder_or_stored_set(cli):
    write("etfs/all.csv", prices().to_csv())
    write("study.toml", 'data = "etfs"\nstrategy = "equal_weight"\nwindow = 20')
    assert load_data("etfs").prices.shape == (80, 8)
    assert backtest(config="study.toml").returns.shape[1] == 2
    assert cli("data add dowjones etfs").code == 0
    cli("data fetch dowjones").refused("You added a data set named dowjones yourself")
    assert load_data("dowjones").prices.shape == (80, 8)


@pytest.mark.parametrize("kind", ["files", "download"])
def test_a_data_sets_name_stands_for_its_rate_factors_and_groups(cli, serve, kind):
    returns = scenarios(60, 4).set_axis(pd.date_range("2001-01-31", periods=60, freq="ME", name="date"))
    bills = pd.Series(np.linspace(0.001, 0.004, 60), returns.index)
    files = {
        "all.csv": returns.assign(bills=bills).to_csv(),
        "factors.csv": returns[["S2"]].to_csv(),
        "kinds.csv": "ticker,land,kind\nA,here,first\nB,here,second\n",
    }
    tables = {
        "prices": ("all.csv", 'returns = true\nassets = ["S0", "S1"]\nnames = {S0 = "A", S1 = "B"}'),
        "index": ("all.csv", 'returns = true\nassets = ["S3", "bills"]\nsummed = true'),
        "rate": ("all.csv", 'returns = true\nassets = ["bills"]'),
        "factors": ("factors.csv", ""),
        "groups": ("kinds.csv", 'column = "kind"'),
    }
    card = f'kind = "{kind}"\ncurrency = "USD"\n'
    for part, (file, keys) in tables.items():
        digest = hashlib.sha256(write(f"datasets/{file}", files[file]).read_bytes()).hexdigest()
        card += f'[{part}]\npath = "{file}"\nsha256 = "{digest}"\n{keys}\n'
    write("datasets/toy.toml", card)
    serve(Path("datasets").resolve())
    assert cli("data fetch toy").code == 0

    Path("toy").mkdir()  # as after --out toy
    assert list(load_data("toy", assets="B").prices) == ["B"]
    assert any("--cash-rate 'toy'" in text for text in backtest({"A": 1}, "toy").warnings)
    named = {"cash_rate": "toy", "factors": "toy", "group_bounds": {"first": (0, 0.25)}}
    run = backtest({"A": 0.5}, "toy", rebalance=1, out="run", report=False, **named)
    assert run.returns.iloc[:, 0].to_numpy() == pytest.approx(0.25 * returns["S0"] + 0.75 * bills, abs=1e-8)
    assert run.returns["index"].to_numpy() == pytest.approx(returns["S3"] + bills)
    slope = np.polyfit(returns["S2"], 0.25 * (returns["S0"] - bills), 1)[0]
    assert run.factors["S2"].iloc[0] == pytest.approx(slope, abs=1e-6)

    in_euros = load_data(100 * (1 + returns).cumprod(), currency="EUR", currencies="EUR")
    assert not any("is for USD" in text for text in run.warnings)
    assert (
        "'toy' is for USD, and the run is in EUR" in backtest({"S0": 1}, in_euros, factors="toy").warnings[0]
    )
    cli("--strategy cvar --data toy --risk-free mib30-sim").refused("mib30-sim has no rate", "factors")
    Path("datasets/toy.toml").unlink()
    pd.testing.assert_frame_equal(backtest(config="run/inputs/config.toml").returns, run.returns)


def test_a_card_dates_undated_weeks_and_drops_holidays():
    write("datasets/weeks.csv", "0.1,0.2\n-0.1,0\n0.05,0.1\n")
    keys = "returns = true\nheader = false\nweekly_from = 2020-01-06"
    write("datasets/weeks.toml", f'[prices]\npath = "weeks.csv"\n{keys}')
    returns = load_data("weeks", bar_dates="end").returns
    assert list(returns.index.day) == [13, 20, 27]
    assert returns.iloc[:, 0].tolist() == pytest.approx([0.1, -0.1, 0.05])

    write("datasets/days.csv", table("B", A=[10, 11, 11, 11, 12], B=[20, 21, 21, 22, 23]).to_csv())
    write("datasets/days.toml", '[prices]\npath = "days.csv"\ndrop_holidays = true')
    assert list(load_data("days").prices.index.day) == [3, 6, 8, 9]


def test_the_research_sets_equal_their_files_read_by_pandas(cli, serve, shared):
    mirror = shared / "data" / "mirror"
    serve(mirror)
    ran = cli(
        "data fetch etfs us-century industries10 industries49 factors dowjones nasdaq100 ftse100-weekly"
    )
    assert (ran.code, ran.err) == (0, "")

    def file(name):
        return next(mirror.rglob(name))

    french = pd.read_csv(file("F-F_*.csv"), skiprows=4, nrows=1191, index_col=0) / 100
    assert load_data("factors").returns.to_numpy() == pytest.approx(french.iloc[:, :3].to_numpy())
    for name, skipped, months in (("10", 1, 1182), ("49", 0, 1187)):
        raw = pd.read_csv(file(f"{name}_Ind*.csv"), skiprows=skipped, nrows=months, index_col=0)
        market, known = load_data(f"industries{name}"), raw.to_numpy() > -99
        assert market.returns.to_numpy()[known] == pytest.approx(raw.to_numpy()[known] / 100)
        assert not np.nan_to_num(market.returns.to_numpy()[~known]).any()
        total = (french["Mkt-RF"] + french["RF"]).to_numpy()[:months]
        assert market.index.pct_change().to_numpy()[1 : months + 1] == pytest.approx(total)

    century = pd.read_excel(file("Predictor*"), index_col=0, engine="calamine").loc[192601:]
    run = backtest({"corp_bonds": 0.5}, "us-century", rebalance=1, cash_rate="us-century")
    half_and_half = (century["corpr"] + century["Rfree"]) / 2
    assert run.returns.iloc[:, 0].to_numpy() == pytest.approx(half_and_half.to_numpy())
    assert run.returns["index"].to_numpy() == pytest.approx(century["CRSP_SPvw"].to_numpy())

    # AssetAllocation's README has 8.03%, 10.13% and 32.60%, up to a date that it does not give.
    dates = {"start": "2003-07-31", "end": "2022-04-22"}
    run = backtest({"SPY": 0.6, "IEF": 0.4}, "etfs", rebalance="month-end", **dates)
    figures = run.stats[["annual_return", "volatility", "max_drawdown"]].iloc[0].abs()
    # Its volatility takes 252 rows for a year, though with the holidays its file has 261.
    assert figures.tolist() == pytest.approx([0.0803, 0.1013 * (261 / 252) ** 0.5, 0.3260], abs=5e-4)
    assert set(run.attribution(by="group")["group"]) >= {"Equity", "Bond"}

    # The dates that the cards give are those on which the stocks match a daily set.
    assert cli("data fetch ftse100").code == 0
    for name, daily in (("dowjones", "sp500"), ("nasdaq100", "sp500"), ("ftse100-weekly", "ftse100")):
        market = load_data(name)
        weekly = load_data(daily).prices.ffill().reindex(market.prices.index, method="ffill").pct_change()
        stocks = market.returns.shape[1]
        alike = np.corrcoef(market.returns.T, weekly.iloc[1:].dropna(axis=1).T)[:stocks, stocks:]
        assert alike.max() > 0.998
        assert market.returns.mean(axis=1).corr(market.index.pct_change()) > 0.9
