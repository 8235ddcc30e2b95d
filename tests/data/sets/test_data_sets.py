import hashlib
import json
import os
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import pytest
from support import contents, panel, prices, write

from backtester import load_data


class Mirror(SimpleHTTPRequestHandler):
    def copyfile(self, source, output):
        content = source.read()
        output.write(content[: len(content) // 2] if self.server.cut else content)

    def log_message(self, *_):
        self.server.requests += 1


@pytest.fixture
def serve(monkeypatch):
    servers = []

    def start(folder):
        server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Mirror, directory=folder))
        server.cut, server.requests = False, 0
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("BACKTESTER_DATA_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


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
