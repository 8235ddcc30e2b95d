import re
import shlex

import pytest
from support import prices

from backtester.cli.main import COMMANDS

LONG = ["", "optimize", "frontier", "target", "check", "data add", "data show", "data audit"]


def flags_in(text):
    return set(re.findall(r"^  (--[a-z-]+)", text, re.MULTILINE))


@pytest.mark.parametrize("command", sorted({*LONG, *COMMANDS}))
def test_short_help_fits_one_screen(cli, command):
    ran = cli(f"{command} -h")
    lines = ran.out.splitlines()
    assert (ran.code, ran.err) == (0, "")
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize("command", LONG)
def test_short_help_has_an_example_and_some_flags_and_points_to_the_rest(cli, command):
    short, whole = cli(f"{command} -h").out, cli(f"{command} --help").out
    assert f"    backtest {command}" in short
    assert flags_in(short) < flags_in(whole)
    assert len(flags_in(short)) >= 5
    assert short.endswith(f"{command} --help` lists every flag.\n")


@pytest.mark.parametrize("command", ["", "optimize", "frontier", "target"])
def test_a_bare_command_shows_the_short_help(cli, command):
    assert cli(command) == cli(f"{command} -h")


@pytest.mark.parametrize("flag", ["-h", "--help"])
def test_both_helps_list_the_commands_uncut(cli, flag):
    listed = cli(flag).out.partition("Other commands")[2]
    assert re.findall(r"^  (\w+)", listed, re.MULTILINE) == list(COMMANDS)
    assert "..." not in listed


@pytest.mark.parametrize("command", ["data add", "data show", "data audit", "optimize"])
def test_the_examples_run(cli, command):
    table = prices(30, 3)
    table.set_axis(["SPY", "B", "C"], axis=1).to_csv("prices.csv", date_format="%d/%m/%Y")
    example = re.search(r"^    backtest (.*)", cli(f"{command} -h").out, re.MULTILINE)[1]
    ran = cli("", *shlex.split(example))
    assert ran.code == 0, ran.err
