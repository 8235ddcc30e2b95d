"""Every flag that we print can be pasted into a shell, and means what it meant."""

import ast
import re
import shlex
import typing

import click
import pandas as pd
import pytest
from pydantic import ValidationError
from support import ROOT, prices

from backtester import backtest
from backtester.cli.main import COMMANDS
from backtester.cli.options import given
from backtester.cli.run_commands import run
from backtester.errors import InputError
from backtester.report.facts import facts
from backtester.report.flags import as_flags
from backtester.settings import Settings

AWKWARD = "Smith's $5 & Co"
# Each setting is tried with all of these that it accepts, and with its own choices.
VALUES = [
    *(True, False, None, 0, 3, 1999, 0.25, -0.001, 1e-7, 0.1 + 0.2, 12345678.9),
    *("13w", "month-end", "2020-02-29", "16:30", "America/New_York", "bootstrap:draws=99,horizon=4", AWKWARD),
    ["A", AWKWARD],
    ["survivors", "no-index"],
    {1: 0.2, 3: 0.5},
    {"*": 0.05, AWKWARD: 0.1, "Ford, Inc.": 0.2, "EURUSD=X": 0.3},
    {"*": (-0.03, 0.03), AWKWARD: (None, 0.123456789), "Ford, Inc.": (0.1, None), "GC=F": (0, 1)},
    {"signal": "my signals.csv"},
    *("EUR", {"*": "EUR", "Ford, Inc.": "USD"}, {"Covid": "2020-02-19:2020-03-23"}, "500/month"),
]


def stored(name, value):
    """As run.json holds it."""
    settings = Settings.model_construct(**{name: Settings.alone(name, value)})
    return settings.model_dump(mode="json", include={name})[name]


def parsed(line):
    values = given(run.make_context("backtest", shlex.split(line)).params)
    if "data" in values:  # the command takes it several times
        (values["data"],) = values["data"]
    return {name: value for name, value in values.items() if name in Settings.model_fields}


def accepted(name):
    field = Settings.model_fields[name]
    kinds = (field.annotation, *typing.get_args(field.annotation))
    choices = [
        c for kind in kinds if typing.get_origin(kind) is typing.Literal for c in typing.get_args(kind)
    ]
    takes_a_path = re.search("PATH|SPEC", field.json_schema_extra["metavar"]) and not isinstance(
        field.default, dict
    )
    for value in [*VALUES, *choices]:
        try:
            kept = stored(name, value)
        except (ValidationError, InputError):
            continue
        # A table given in Python has no flag.
        is_table = isinstance(kept, dict) and (takes_a_path or (name == "extra" and "signal" not in kept))
        if name == "flows":  # a list of rules, files and tables
            is_table = any(isinstance(flow, dict) for flow in kept)
        if kept != field.default and kept not in (None, []) and not is_table:
            yield kept


@pytest.mark.parametrize("name", Settings.model_fields)
def test_each_setting_is_printed_as_the_command_reads_it(name):
    values = list(accepted(name))
    assert values, f"Add a value of {name} to VALUES."
    for value in values:
        read = stored(name, parsed(as_flags(name, value))[name])
        if isinstance(value, list):  # names are parted at their commas only once the data are read
            assert ",".join(read) == ",".join(value)
        else:
            assert read == value


def test_the_flags_in_a_report_repeat_its_run():
    settings = {
        "bounds": {"*": (-0.3, 0.3), AWKWARD: (None, 0.2)},
        "caps": {1: 0.3, 2: 0.55},
        "max_short": 0.3,
        "min_return": None,
        "screen": True,
    }
    frame = prices(30, 5).rename(columns={"S0": AWKWARD})
    first = backtest("equal_weight", frame, window=10, **settings)
    line = facts(first._record)["Other settings"]
    assert "--bound '*=-0.3:0.3'" in line
    again = backtest("equal_weight", frame, window=10, **parsed(line.replace(", --", " --")))
    assert again._record.info.settings == first._record.info.settings


def test_what_no_flag_can_say_is_told_in_words():
    frame = prices(20, 2)
    rate = pd.Series(0.02, frame.index, name="rate")
    result = backtest("equal_weight", frame, window=5, cash_rate=rate, sweep={"max_turnover": [None, 0.1]})
    told = facts(result._record)["Other settings"]
    assert "no --max-turnover or --max-turnover 0.1" in told
    assert "a cash rate by date" in told


def test_costs_by_asset_are_one_argument():
    costs = {"Ford, Inc.": 30.0, "*": 5.0}
    assert stored("cost_bps", parsed(as_flags("cost_bps", costs))["cost_bps"]) == costs


def flags_of(command):
    # click keeps the help option that it first makes, so its names must be those of the real command.
    options = command.get_params(click.Context(command, help_option_names=["-h", "--help"]))
    own = {name for option in options for name in (*option.opts, *option.secondary_opts)}
    return own.union(*map(flags_of, getattr(command, "commands", {}).values()))


def texts_of(path):
    source = path.read_text(encoding="utf-8")
    if path.suffix == ".html":
        return [re.sub(r'style="[^"]*"', "", source)]
    constants = [node.value for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant)]
    return [text for text in constants if isinstance(text, str)]


def test_each_flag_named_in_the_source_exists():
    known = {"--version"}.union(*map(flags_of, [run, *COMMANDS.values()]))
    paths = [
        *ROOT.glob("backtester/**/*.py"),
        *ROOT.glob("backtester/**/*.html"),
        *ROOT.glob("strategies/*.py"),
    ]
    named = {
        name: path.name
        for path in paths
        for text in texts_of(path)
        # One that ends in a dash is a prefix, which the code completes.
        for name in re.findall(r"(?<![\w-])--[a-z][\w-]*\w(?![\w-])", text)
    }
    assert "--max-short" in named
    assert {name: place for name, place in named.items() if name not in known} == {}
