import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import plugin, prices, scenarios

from backtester import optimize


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "backtester", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "--strategy" in done.stdout
    assert "click" in imported
    assert not imported & {"numpy", "pandas", "highspy", "scipy", "pyarrow", "matplotlib"}


@pytest.mark.parametrize(
    ("line", "phrases"),
    [
        ("--strategy wcvar_tg33 --data mib30", ["Unknown strategy", "Did you mean 'wcvar_tg3'"]),
        ("--strategy cvar --data mib03", ["neither a data set nor a file", "Did you mean 'mib30'"]),
        ("--strategy cvar:beta=2 --strategy gmd --data mib30", ["beta is 2", "at most 1"]),
        ("--strategy cvar:beta=much --data mib30", ["beta cannot be 'much'"]),
        ("--strategy cvar:beta=nan --data mib30", ["beta cannot be 'nan'"]),
        ("--strategy cvar:bta=0.1 --data mib30", ["no parameter 'bta'", "Did you mean 'beta'"]),
        ("--strategy cvar:0.1 --data mib30", ["NAME:key=value"]),
        ("--strategy wcvar --data mib30", ["needs a value for betas"]),
        ("--strategy cvar --data mib30 --window 10y", ["Too few rows", "have 313", "Shorten"]),
        ("--strategy cvar --data mib30 --cap 1=0.005", ["only 78.5%", "Raise it"]),
        ("--strategy cvar --data mib30 --cap 0.2", ["--cap cannot be '0.2'"]),
        ("--strategy cvar --data mib30 --window soon", ["--window cannot be 'soon'", "104w"]),
        ("--strategy cvar --data mib30 --cost-bps -1", ["--cost-bps cannot be '-1'"]),
        ("--strategy cvar --data mib30 --bound SIM01=0:0.1", ["names SIM01", "Did you mean"]),
        ("--strategy cvar --data mib30 --fixed-fee 5", ["--execution orders"]),
        ("--strategy cvar --data mib30 --index MIB", ["--index 'MIB'"]),
        ("--strategy cvar --data mib30 --start 2030-01-01", ["1999-12-31"]),
        ("--strategy cvar --strategy cvar --data mib30", ["listed twice"]),
        (
            "--strategy cdar --data mib30 --scenarios bootstrap",
            ["Drop --scenarios"],
        ),
        ("--strategy cvar", ["--data"]),
        ("--strategy cvar --data mib30 --windw 5", ["--window"]),
        ("optimise", ["Did you mean 'optimize'"]),
        ("optimize --strategy cvar --data mib30 --min-return 0.5", ["min_return 0.5"]),
        ("optimize --strategy cvar --data mib30 --export model.txt", [".lp or .mps"]),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(cli, line, phrases):
    cli(line).refused(*phrases)
    assert not list(Path().iterdir())


def test_the_table_fits_80_columns_with_every_statistic_whole(cli):
    ran = cli(
        "--data mib30 --no-report --out run --strategy "
        "wcvar:betas=0.05/0.1/0.25/0.5,weights=0.1/0.2/0.3/0.4,form=safety --strategy momentum:top=1"
    )
    assert ran.out.splitlines()[0] == "SIMULATED data (mib30-sim). For real prices: backtest data fetch mib30"
    assert max(map(len, ran.out.splitlines())) <= 80
    for row in pd.read_csv("run/stats.csv").itertuples():
        assert all(f"{value:.4f}" in ran.out for value in (row.std, row.s_std, row.mad, row.s_mad, row.d_dev))
        assert all(
            f"{value:.2%}" in ran.out
            for value in (row.annual_return, row.volatility, row.max_drawdown, row.cumulative)
        )


def test_json_is_alone_on_stdout_and_debug_shows_a_traceback(cli):
    prices().to_csv("p.csv")
    plugin("chatty", "print('thinking')\nreturn {'S0': 1}", above="print('loading')")
    assert set(
        json.loads(cli("--strategy chatty --data p.csv --window 20 --json --no-report").out)["stats"]
    ) == {"chatty", "index"}
    plugin("chatty", "return 1 / 0")
    quiet, loud = (cli(f"--strategy chatty --data p.csv --window 20 {flag}") for flag in ("", "--debug"))
    assert (quiet.code, "Traceback" in quiet.err, "Traceback" in loud.err) == (1, False, True)


def test_optimize_reads_scenarios_without_dates_and_their_probabilities(cli):
    returns, chances = scenarios(40), [0.01] * 20 + [0.04] * 20
    returns.assign(probability=chances).to_csv("s.csv", index=False)
    found = json.loads(
        cli("optimize --strategy gmd --data s.csv --returns --diversify --json --export model.lp").out
    )
    expected = optimize(returns, "gmd", probabilities=chances, diversify=True)
    assert found["weights"] == pytest.approx(expected.weights.to_dict())
    assert (found["objective"], found["gap"]) == pytest.approx((expected.objective, 0), abs=1e-12)
    assert "Maximize" in Path("model.lp").read_text()


@pytest.mark.parametrize(
    ("config", "least"), [("sawik_cv", 5), ("sawik_ecv", 55), ("mean_variance_cvar", 20)]
)
def test_the_shipped_frontier_studies(cli, config, least):
    prices(150, 12, freq="ME").to_csv("p.csv")
    ran = cli("frontier --data p.csv --out run --config", config)
    points, weights = pd.read_csv("run/frontier.csv"), pd.read_csv("run/frontier-weights.csv")
    assert len(points) >= least
    assert set(points["status"]) == {"optimal"}
    assert weights.groupby("point")["weight"].sum().to_numpy() == pytest.approx(1)
    assert max(map(len, ran.out.splitlines())) <= 80


def test_help_shows_the_everyday_flags_first(cli):
    flags = [line.split()[0] for line in cli("--help").out.splitlines() if line.startswith("  --")]
    assert flags[:2] == ["--strategy", "--data"]
    assert {"--window", "--rebalance", "--cost-bps"} < set(flags[:10])
    assert len(flags) == len(set(flags))
