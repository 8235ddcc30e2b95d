import json
import shutil
from pathlib import Path

import pytest
from support import contents, plugin, prices, write

from backtester import backtest, load_run

STUDY = """
data = "../p.csv"
window = 20
rebalance = 10
cost-bps = 5
strategies = ["gmd", { spec = "cvar", sweep = { beta = [0.1, 0.5] }, cap = { 1 = 0.3 } }]

[sweep]
lag = [0, 2]
"""


@pytest.fixture(autouse=True)
def data():
    prices().to_csv("p.csv")


def test_a_sweep_equals_its_single_runs_and_shares_one_period():
    result = backtest(config=write("configs/study.toml", STUDY))
    assert len(result.stats) == 2 + 4 + 1
    assert not result.returns.isna().any(axis=None)
    single = backtest("cvar:beta=0.5", "p.csv", window=20, rebalance=10, cost_bps=5, caps={1: 0.3}, lag=2)
    assert (
        result.returns["cvar:beta=0.5 [caps=1:0.3, lag=2]"].tolist()
        == single.returns["cvar:beta=0.5"].tolist()
    )


def test_flags_win_over_settings_sweeps_and_strategies(cli):
    write("configs/study.toml", STUDY)
    assert cli("--config study --lag 1 --cost-bps 7 --cap 1=0.6 --no-report --out run").code == 0
    run = json.loads(Path("run/run.json").read_text())
    assert [run["settings"][name] for name in ("lag", "cost_bps", "window", "caps")] == [
        1,
        7,
        "20",
        {"1": 0.6},
    ]
    assert [own["label"] for own in run["strategies"]] == ["gmd", "cvar:beta=0.1", "cvar:beta=0.5"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("windw = 20", "c.toml: unknown key 'windw'. Did you mean 'window'?"),
        ('cost_bps = "lots"', "c.toml: cost_bps cannot be 'lots'"),
        ("lag = true", "c.toml: lag cannot be 'True'"),
        ("window = ", "c.toml is not valid TOML"),
        ("[sweep]\nbeta = 0.1", "sweep.beta must be a list"),
        (
            "[sweep]\nbetta = [0.1]",
            "sweep.betta is neither a setting nor a parameter of a listed strategy. Did you mean 'beta'?",
        ),
        ("[sweep]\nlag = [0, -1]", "sweep: lag cannot be '-1'"),
        ("[sweep]\nbeta = [0.1, 2]", "beta is 2"),
        ('[sweep]\nresample = ["weekly", "monthly"]', "Make a run for each value"),
        (
            f"[sweep]\nlag = {list(range(200))}\ncost_bps = {list(range(200))}",
            "40,000 backtests, and the limit is",
        ),
        ("format = 2", "Upgrade backtester"),
        ("[frontier]\npoints = 3", "backtest frontier --config c.toml"),
    ],
)
def test_a_bad_config_names_the_key(cli, text, message):
    write("c.toml", f'data = "p.csv"\nstrategy = "cvar"\n{text}')
    cli("--config c.toml").refused(message)


def test_a_runs_folder_is_enough_to_repeat_it(cli, monkeypatch):
    write("strategies/_tools.py", "SHARE = 0.5")
    plugin(
        "mine",
        "return {window.extra['signal'].iloc[-1, :7].idxmax(): SHARE}",
        above="from _tools import SHARE",
    )
    write("groups.csv", "asset,sector\n" + "".join(f"S{n},{'ab'[n % 2]}\n" for n in range(8)))
    line = (
        "--strategy mine --strategy cvar --data p.csv --index S7 --extra signal=p.csv --window 20 "
        "--min-return none --start 2015-02-01"
    )
    assert (
        cli(
            line + " --groups groups.csv --group-bound a=:0.3 --sweep cost_bps=0,10 --no-report --out run"
        ).code
        == 0
    )
    shutil.copytree("run", "../elsewhere/run")
    monkeypatch.chdir("../elsewhere")
    shutil.rmtree("../work")
    assert cli("--config run/inputs/config.toml --no-report --out again").code == 0
    first, again = contents("run"), contents("again")
    assert all(
        first[f"{name}.csv"] == again[f"{name}.csv"] for name in ("returns", "weights", "windows", "stats")
    )
    assert load_run("again")._info.data.sha256 == load_run("run")._info.data.sha256


def test_a_repeated_simulation_is_still_labelled(cli):
    cli("--strategy equal_weight --data mib30 --no-report --out run")
    assert cli("--config run/inputs/config.toml --no-report").out.startswith("SIMULATED")
