import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

# The tests run on a worker for each core, where BLAS's own threads would only wait for one another.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# vectorbt's code is compiled anew on each machine, and these small runs gain nothing from its tuning.
os.environ.setdefault("NUMBA_OPT", "0")
# As in the command: by default Python searches the libraries' objects for garbage again and again.
gc.set_threshold(20_000, 10, 100)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate],  # shrinking a failed backtest takes minutes
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("support", "solver.agreement")

_SHARED = (
    Path(os.environ["BACKTESTER_TEST_DATA"]).resolve() if os.environ.get("BACKTESTER_TEST_DATA") else None
)


def pytest_collection_finish():
    """Or each full collection of garbage would walk through all the libraries and tests again."""
    gc.freeze()


def pytest_sessionfinish():
    """Or pytest and Python would each search the heap several times as they exit."""
    gc.freeze()


@pytest.fixture(autouse=True)
def empty_workspace(tmp_path, monkeypatch):
    """Each test runs in an empty folder, with a data cache of its own."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("BACKTESTER_DATA_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.delenv("BACKTESTER_DATA_MIRROR", raising=False)


@pytest.fixture(autouse=True)
def skipped_if_it_needs_vectorbt(request, monkeypatch):
    """It cannot be installed on every Python. There, a test is skipped when it first asks for it."""
    from backtester import optional

    if not optional.is_installed("vectorbt") and "no_vectorbt" not in request.fixturenames:
        monkeypatch.setattr(optional, "is_installed", lambda _: pytest.skip("vectorbt is not installed"))


@pytest.fixture
def no_charts(monkeypatch):
    """--tables and tearsheets come without their charts, which take seconds and have their own tests."""
    monkeypatch.setattr("backtester.report.tearsheets.page.draw", lambda *arguments: [])
    monkeypatch.setattr("backtester.report.exports.charts.write_charts", lambda record, folder: None)


@pytest.fixture(scope="session")
def shared():
    """The real data and right answers, which are not ours to ship."""
    if _SHARED is None or not (_SHARED / "expected").is_dir():
        pytest.skip("BACKTESTER_TEST_DATA is not set")
    return _SHARED


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and gives its exit code and output."""
    from support import Ran

    from backtester.cli.main import main

    def run(line, *more):
        with pytest.raises(SystemExit) as stopped:
            main([*line.split(), *map(str, more)])
        return Ran(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])
