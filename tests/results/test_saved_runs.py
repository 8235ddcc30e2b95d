import csv
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, contents, prices, write

from backtester import InputError, backtest, load_data, load_run

RUN = "--strategy cvar --data mib30 --max-windows 2 --no-report --out run"
SAMPLES = ROOT / "tests" / "formats"


def test_the_files_have_the_documented_columns(cli):
    cli(RUN)
    headers = {
        name: Path(f"run/{name}.csv").read_text().splitlines()[0]
        for name in ("returns", "weights", "windows", "stats")
    }
    assert headers["returns"] == "date,cvar,index"
    assert headers["weights"] == "strategy,date,asset,weight"
    assert headers["windows"].startswith(
        "strategy,date,status,objective,gap,mean,holdings,min_share,max_share,added,dropped,turnover,cost"
    )
    assert headers["stats"].startswith(
        "strategy,r_min,r_av,r_med,r_max,std,s_std,mad,s_mad,d_dev,cumulative,"
    )
    run = json.loads(Path("run/run.json").read_text())
    assert (run["format"], run["data"]["name"], run["data"]["simulated"], len(run["data"]["sha256"])) == (
        1,
        "mib30-sim",
        True,
        64,
    )


@pytest.mark.usefixtures("no_charts")
def test_awkward_names_stay_text_and_load_back_whole():
    names = ["=SUM(A1)", "+39", "-x", "@home", "'quoted", "NA", "0700", 'a,"b"']
    frame = prices().set_axis(names, axis=1)
    frame.iloc[30, 0] *= 9
    labels = [*names, "status"]
    result = backtest(
        dict.fromkeys(labels, "equal_weight"), frame, window=20, tables=True, report=False, out="run"
    )
    for path in Path("run").rglob("*.csv"):
        for cell in (cell for row in csv.reader(path.read_text().splitlines()) for cell in row):
            assert cell not in names[:4], path
    loaded = load_run("run")
    assert list(loaded.stats.index) == [*labels, "index"]
    for name in ("returns", "weights", "windows", "stats", "events", "orders", "audit"):
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(result, name), check_exact=True, check_freq=False
        )


@pytest.mark.usefixtures("no_charts")
def test_a_rerun_replaces_our_files_and_keeps_the_users(cli):
    cli(RUN + " --tables")
    write("run/notes.txt", "mine")
    assert cli(RUN.replace("cvar", "gmd")).code == 0
    assert list(load_run("run").returns) == ["gmd", "index"]
    assert Path("run/notes.txt").read_text() == "mine"
    assert not Path("run/tables").exists()


@pytest.mark.parametrize("after_a_run", [False, True])
def test_a_file_that_is_not_ours_is_never_overwritten(cli, after_a_run):
    if after_a_run:
        cli(RUN)
    write("run/stats.csv", "mine")
    before = contents("run")
    cli(RUN).refused("stats.csv", "--out")
    assert contents("run") == before


def test_a_run_appears_whole_or_not_at_all(cli, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("backtester.results.saving.write_market", full_disk)
    ran = cli(RUN)
    assert (ran.code, "No space left" in ran.err) == (1, True)
    assert [path.name for path in Path().iterdir()] == [".resume"]


def test_damaged_and_newer_runs_are_refused(cli):
    cli("report nowhere").refused("not a run's folder")
    cli(RUN)
    write("run/windows.csv", "strategy\n")
    with pytest.raises(InputError, match=r"windows\.csv is missing or damaged"):
        load_run("run")
    write("run/run.json", '{"format": 99}')
    cli("report run").refused("format 99", "Upgrade")


@pytest.mark.xdist_group("vectorbt")
def test_a_run_in_format_1_still_opens_reports_and_repeats(cli):
    shutil.copytree(SAMPLES / "run-1", "run")
    stored = load_run("run")
    assert stored.simulated
    assert len(stored.stats) == 5
    assert cli("report run --tearsheets none").code == 0
    repeated = backtest(config="run/inputs/config.toml")
    pd.testing.assert_frame_equal(repeated.returns, stored.returns, atol=1e-9, check_freq=False)


def test_a_data_set_in_format_1_still_opens(monkeypatch):
    monkeypatch.setenv("BACKTESTER_DATA_HOME", str(SAMPLES / "data-1"))
    market = load_data("sample")
    assert (market.prices.shape, market.simulated, market.index.name) == ((30, 4), True, "S4")
    assert market.membership.shape[1] == market.extra["signal"].shape[1] == 4


def test_a_run_of_release_1_1_still_opens_replays_and_repeats():
    stored = load_run(SAMPLES / "run-1.1")
    summed = stored.contributions.groupby(["strategy", "date"])["contribution"].sum()
    assert summed["table"].to_numpy() == pytest.approx(stored.returns["table"].to_numpy())
    repeated = backtest(config=SAMPLES / "run-1.1" / "inputs" / "config.toml")
    for name in ("returns", "offsets", "subsets"):
        expected = getattr(stored, name)
        pd.testing.assert_frame_equal(
            getattr(repeated, name)[expected.columns], expected, atol=1e-7, check_freq=False
        )
