import json
from pathlib import Path

import pandas as pd
import pytest
from support import contents, plugin, prices, write

from backtester import BacktestError, InputError, backtest, compare, load_run
from backtester.study.running import run as running

RULES = {"window": 20, "rebalance": 10}
FLAGS = "--window 20 --rebalance 10 --no-report"


@pytest.fixture
def markets():
    frames = {"us": prices(50, 4, seed=1), "uk": prices(45, 3, seed=2, freq="ME")}
    for name, frame in frames.items():
        frame.to_csv(f"{name}.csv")
    return frames


def labels_in(folder):
    return [own["label"] for own in json.loads(Path(folder, "markets.json").read_text())["markets"]]


def test_each_market_gets_the_run_that_it_would_get_alone(markets):
    own = {"data": markets["uk"], "window": 12, "cost_bps": 50}
    study = compare(["cvar", "equal_weight"], {"us": markets["us"], "uk": own}, cost_bps=5, **RULES)
    alone = {
        "us": backtest(["cvar", "equal_weight"], markets["us"], cost_bps=5, **RULES),
        "uk": backtest(["cvar", "equal_weight"], rebalance=10, **own),
    }
    assert study.stats.index.names == ["data", "strategy"]
    for name, run in alone.items():
        pd.testing.assert_frame_equal(study.runs[name].returns, run.returns)
        pd.testing.assert_frame_equal(study.stats.loc[name], run.stats)
    assert not Path("reports").exists()


def test_two_workers_give_the_same_bytes_as_one_and_as_a_single_run(cli, markets):
    line = f"--strategy cvar --strategy equal_weight {FLAGS} --data us.csv"
    assert cli(f"{line} --data uk.csv --out one").code == 0
    assert cli(f"{line} --data uk.csv --out two --jobs 2").code == 0
    assert cli(f"{line} --out alone").code == 0
    assert contents("one") == contents("two")
    assert contents("one/us") == contents("alone")


def test_a_cluster_runs_each_backtest_on_its_own_market(markets):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, processes=False, protocol="inproc", dashboard_address=None) as cluster:
        remote = compare("cvar", markets, scheduler=cluster.scheduler_address, **RULES)
    pd.testing.assert_frame_equal(remote.stats, compare("cvar", markets, **RULES).stats)


def test_a_saved_study_reopens_and_repeats_without_its_sources(cli, markets):
    plugin("mine", "return {'S0': 0.5 + window.returns['S0'].iloc[-1]}")
    rate = pd.Series(0.02, markets["uk"].index)
    data = {"us/large": "us.csv", "inputs": {"data": markets["uk"], "window": 12, "cash_rate": rate}}
    study = compare("mine", data, sweep={"cost_bps": [0, 9]}, out="first", report=False, **RULES)
    for name in ("us.csv", "strategies/mine.py"):
        Path(name).unlink()
    Path("first").rename("moved")

    reopened = load_run("moved")
    pd.testing.assert_frame_equal(reopened.summary, study.summary)
    assert repr(reopened) == repr(study)
    assert cli("--config moved/inputs/config.toml --no-report --out again").code == 0
    for name in ("stats.csv", "leads.csv", "summary.csv", "markets.json", "inputs-2/weights.csv"):
        assert Path("again", name).read_bytes() == Path("moved", name).read_bytes()


def test_a_summary_is_not_reopened_over_another_run(markets):
    compare("equal_weight", markets, **RULES).save("study", report=False)
    backtest("equal_weight", markets["us"], cost_bps=9, out="study/us", report=False, **RULES)
    with pytest.raises(InputError, match=r"Another run was saved in study.us after the summary"):
        load_run("study")
    listing = Path("study/markets.json")
    listing.write_text(listing.read_text().replace('"folder": "us"', '"folder": "../us"'))
    with pytest.raises(InputError, match=r"markets\.json is damaged"):
        load_run("study")


def test_markets_that_fail_in_reading_planning_or_running_do_not_lose_the_rest(cli, markets):
    prices(10).to_csv("short.csv")
    plugin("mine", "return {'S3': 1.0}")  # uk has no such asset
    line = f"--strategy mine --data us.csv --data none.csv --data short.csv --data uk.csv {FLAGS} --out study"
    ran = cli(line)
    assert ran.code == 1
    assert all(f"Error: {name}: " in ran.err for name in ("none", "short", "uk"))
    study = load_run("study")
    assert (list(study.runs), list(study.failures)) == (["us"], ["none", "short", "uk"])
    assert study.verdict.finding == "too little to judge"

    for name in ("none", "short", "uk"):
        prices(50, 4).to_csv(f"{name}.csv")
    ran = cli(line)
    assert ran.code == 0
    assert "Resumed: 1 of 4 backtests" in ran.err
    assert not Path(".resume").exists()


def test_an_error_that_every_market_has_is_told_once(cli, markets):
    cli("--strategy cvra --data us.csv --data uk.csv").refused("Did you mean 'cvar'")
    with pytest.raises(InputError, match=r"(?s)a: .*'a\.csv'.*b: .*'b\.csv'"):
        compare("cvar", ["a.csv", "b.csv"])
    with pytest.raises(BacktestError, match="ZeroDivisionError"):
        compare(lambda window: 1 / 0, markets, **RULES)


def test_an_interrupted_study_resumes_in_every_market(cli, markets, monkeypatch):
    line = f"--strategy cvar --strategy gmd --data us.csv --data uk.csv {FLAGS}"
    take, taken = running.Run.take, []

    def interrupted_after_three(run, trial, outcome):
        take(run, trial, outcome)
        taken.append(trial)
        if len(taken) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(running.Run, "take", interrupted_after_three)
    assert cli(f"{line} --out study").code == 130
    assert not Path("study").exists()
    assert "Resumed: 3 of 4 backtests" in cli(f"{line} --out study").err
    cli(f"{line} --out whole")
    assert contents("study") == contents("whole")


def test_flags_win_over_a_config_and_its_markets(cli, markets):
    write(
        "study.toml",
        """
        strategies = ["equal_weight"]
        window = 20
        cost_bps = 5
        report = false
        [[markets]]
        data = "us.csv"
        [[markets]]
        data = "uk.csv"
        label = "London"
        window = 12
        cost_bps = 30
        """,
    )
    prices(40, 2).to_csv("jp.csv")

    def settings(folder):
        stored = json.loads(Path(folder, "run.json").read_text())["settings"]
        return stored["data"], stored["window"], stored["cost_bps"]

    cli("--config study.toml --cost-bps 7 --out all")
    assert [settings("all/us"), settings("all/London")] == [("us.csv", "20", 7), ("uk.csv", "12", 7)]
    cli("--config study.toml --data jp.csv --out other")
    assert settings("other") == ("jp.csv", "20", 5)
    cli("--config study.toml --data London --out one")
    assert settings("one") == ("uk.csv", "12", 30)
    cli("--config study.toml --data jp.csv --data ./uk.csv --out two")
    assert labels_in("two") == ["jp", "London"]
    assert settings("two/London") == ("uk.csv", "12", 30)


def test_files_of_one_name_go_by_their_folders(markets):
    for name, frame in markets.items():
        Path(name).mkdir()
        frame.to_csv(f"{name}/prices.csv.gz")
    study = compare("equal_weight", ["us/prices.csv.gz", Path("uk/prices.csv.gz"), "us.csv"], **RULES)
    assert list(study.runs) == ["us/prices", "uk/prices", "us"]


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("target --config two.toml", "lists 2 markets (us, uk)"),
        ("frontier --config two.toml", "Name it with --data"),
        ("--strategy cvar --data us.csv --index a.csv --data uk.csv --index b.csv", "--index is given more"),
        ("--strategy cvar --data us.csv --data ./us.csv", "'us' is listed twice"),
    ],
)
def test_the_command_refuses_what_it_could_only_guess(cli, markets, line, phrase):
    write("two.toml", 'strategies = ["cvar"]\ndata = ["us.csv", "uk.csv"]')
    cli(line).refused(phrase)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("data = []", "list the markets"),
        ("data = ['us.csv', 3]", "market 2: data cannot be"),
        ("data = 'us.csv'\n[[markets]]\ndata = 'uk.csv'", "both data and markets"),
        ("[[markets]]\nwindow = 5", "market 1 needs one data set"),
        ("[[markets]]\ndata = 'us.csv'\nwindw = 5", "Did you mean 'window'"),
        ("[[markets]]\ndata = 'us.csv'\njobs = 2", "above the first [[markets]]"),
        ("[[markets]]\ndata = 'us.csv'\nlag = 1\n[sweep]\nlag = [0, 1]", "both swept and set for us"),
    ],
)
def test_a_faulty_list_of_markets_is_refused(cli, markets, text, phrase):
    write("bad.toml", text)
    cli("--strategy cvar --config bad.toml").refused("bad.toml", phrase)


def test_a_command_for_one_market_uses_the_last_data_and_says_so(cli, markets):
    line = "target --strategy equal_weight --window 20"
    twice = cli(f"{line} --data us.csv --data uk.csv")
    assert twice.out == cli(f"{line} --data uk.csv").out
    assert "`backtest target` takes one market, so it uses the last --data" in twice.err


def test_python_refuses_several_markets_for_one_and_one_for_several(markets):
    with pytest.raises(InputError, match="call compare"):
        backtest("cvar", markets)
    for data, phrase in [
        (markets["us"], "by label"),
        (None, "by label"),
        ({1: "us.csv"}, "labelled 1"),
        ({"us": {"window": 5}}, "us has no data"),
        ({"us": {"data": "us.csv", "out": "x"}}, "out is the same for all"),
    ]:
        with pytest.raises(InputError, match=phrase):
            compare("cvar", data)
