import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import prices, write

from backtester.cli.names import data_set_names, strategy_names
from backtester.data import Market, keep, known_names
from backtester.plugins import Registry

PLUGINS = """
import backtester
from backtester import strategy

open("ran", "w").close()

@strategy
def my_plain(window): ...

@backtester.strategy(name="my_renamed")
def hidden(window): ...

def helper(window): ...

made = strategy(helper, name="my_made")
"""


@pytest.fixture
def tab(cli, monkeypatch):
    """What bash is told after these words."""

    def press(typed):
        words = ["backtest", *typed.split(" ")]
        monkeypatch.setenv("_BACKTEST_COMPLETE", "bash_complete")
        monkeypatch.setenv("COMP_WORDS", "\n".join(words))
        monkeypatch.setenv("COMP_CWORD", str(len(words) - 1))
        ran = cli("")
        assert (ran.code, ran.err) == (0, "")
        return [line.removeprefix("plain,") for line in ran.out.split()]

    return press


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("opt", ["optimize"]),
        ("data a", ["add", "audit"]),
        ("--cost-b", ["--cost-bps"]),
        ("--strategy wcvar_tg", ["wcvar_tg2", "wcvar_tg3"]),
        ("--strategy gmd --strategy minim", ["minimax"]),
        ("--strategy cvar : beta = 0.1 --data mib3", ["mib30", "mib30-sim"]),  # as bash splits a spec
        ("--config mansini2007_f", ["mansini2007_falling"]),
        ("--on-infeasible ", ["cash", "error", "hold", "relax"]),
        ("--data a opt", []),
        ("--window ", []),
        ("--out rep", ["file,rep"]),
        ("--data files/", ["file,files/"]),
        ("check decayed", ["decayed_cvar"]),
        ("optimize --data a --data b --holdi", ["--holdings"]),
        ("data fetch ftsemib dow", ["dowjones"]),
        ("data fetch nothing", []),
        ("report rep", ["file,rep"]),
        ("completion z", ["zsh"]),
    ],
)
def test_tab_offers_what_may_follow(tab, typed, offered):
    assert tab(typed) == offered


def test_a_name_does_not_hide_a_file_that_begins_alike(tab):
    write("dow.csv", "")
    assert tab("--data dow") == ["dowjones", "dow.csv"]


def test_the_strategies_offered_are_those_that_a_run_finds_and_no_plugin_runs():
    write("strategies/mine.py", PLUGINS)
    write("strategies/_draft.py", PLUGINS.replace("my_", "draft_"))
    write("strategies/broken.py", "def (")
    offered = strategy_names()
    assert not Path("ran").exists()
    assert {"my_plain", "my_renamed", "my_made"} < offered
    assert offered == set(Registry().everything())


def test_the_data_sets_offered_are_those_that_a_run_finds():
    keep(Market(prices(5, 2), name="stored"), "")
    write("datasets/carded.toml", "")
    assert {"stored", "carded"} < data_set_names()
    assert data_set_names() == set(known_names())


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_each_shell_gets_a_script_that_asks_the_command(cli, shell):
    assert f"_BACKTEST_COMPLETE={shell}_complete" in cli("completion", shell).out


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("bash"), reason="needs bash 4.4")
def test_bash_completes_a_name_without_loading_a_numerical_library(cli):
    command = write("backtest", f'#!/bin/sh\nexec "{sys.executable}" -X importtime -m backtester')
    command.chmod(0o755)
    asking = """
        COMP_WORDS=(backtest --strategy wcvar_tg) COMP_CWORD=2
        _backtest_completion ./backtest
        echo "${COMPREPLY[@]}"
    """
    done = subprocess.run(["bash", "-c", cli("completion bash").out + asking], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout == "wcvar_tg2 wcvar_tg3\n"
    assert "click" in imported
    assert not imported & {"numpy", "pandas"}
