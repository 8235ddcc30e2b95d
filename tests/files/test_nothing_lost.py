"""A fault at any file operation leaves the old run or data set, or the new one, and never a mixture."""

import builtins
import io
import os
import shutil
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

import pytest
from support import contents, prices, write

from backtester import InputError, Market, backtest, load_data, load_run
from backtester.data.sets.store import keep
from backtester.files import data_home, tables
from backtester.files.swap import scratch_in
from backtester.results import loading

OPERATIONS = [
    (io, "open"),
    (builtins, "open"),
    *((os, name) for name in ("rename", "replace", "unlink", "mkdir", "rmdir")),
]


@contextmanager
def faulty(monkeypatch, number, fault, lasting):
    """Raises at the operation of that number. With `lasting` all later ones fail too, as after a kill."""
    calls = []

    def guarded(real):
        def operation(path, *arguments, **keywords):
            calls.append(path)
            if len(calls) == number or (lasting and len(calls) > number):
                raise fault
            return real(path, *arguments, **keywords)

        return operation

    with monkeypatch.context() as patches, suppress(OSError, KeyboardInterrupt):
        for module, name in OPERATIONS:
            patches.setattr(module, name, guarded(getattr(module, name)))
        yield calls


FAULTS = [(PermissionError(13, "Locked"), False), (KeyboardInterrupt(), False), (KeyboardInterrupt(), True)]


def visible(folder):
    return {name: content for name, content in contents(folder).items() if ".writing-" not in name}


def remember(monkeypatch, module, name, key):
    """Spares pandas from doing the same work after each of hundreds of faults."""
    real, known = getattr(module, name), {}

    def remembered(given, *more, **keywords):
        if key(given) not in known:
            known[key(given)] = real(given, *more, **keywords)
        return known[key(given)]

    monkeypatch.setattr(module, name, remembered)


@pytest.mark.parametrize(("fault", "lasting"), FAULTS)
def test_replacing_a_run_is_all_or_nothing(monkeypatch, fault, lasting):
    old, new = (backtest(spec, prices(24, 2), window=20) for spec in ("equal_weight", "cvar"))
    for name, result in (("old", old), ("new", new)):
        write(result.save(name, report=False) / "notes.txt", "mine")
    states, seen = [contents("old"), contents("new")], set()
    remember(monkeypatch, tables, "as_csv", key=lambda table: tuple(table.columns))
    remember(monkeypatch, loading, "read_csv", key=Path.read_bytes)
    for number in count(1):
        shutil.rmtree("run", ignore_errors=True)
        shutil.copytree("old", "run")
        with faulty(monkeypatch, number, fault, lasting) as calls:
            new.save("run", report=False)
        if lasting:
            load_run("run")
        seen.add(states.index(visible("run")))
        if len(calls) < number:
            break
    assert (seen, number > 50, contents("run")) == ({0, 1}, True, states[1])


@pytest.mark.parametrize(("fault", "lasting"), FAULTS)
def test_replacing_a_data_set_is_all_or_nothing(monkeypatch, fault, lasting):
    seen = set()
    for number in count(1):
        keep(Market(prices(5, 2), name="mine"), "")
        with faulty(monkeypatch, number, fault, lasting) as calls:
            keep(Market(prices(6, 2), name="mine"), "")
        seen.add(len(load_data("mine").prices))
        if len(calls) < number:
            break
    assert seen == {5, 6}


def test_a_locked_file_is_named_and_the_work_is_kept(cli, monkeypatch):
    line, rename = "--data mib30 --max-windows 1 --no-report --out run --strategy", os.rename

    def locked(source, target):
        if Path(source) == Path("run/stats.csv").resolve() or Path(source) == Path("run/stats.csv"):
            raise PermissionError(13, "In use")
        rename(source, target)

    cli(line, "cvar")
    before = contents("run")
    with monkeypatch.context() as patches:
        patches.setattr(os, "rename", locked)
        ran = cli(line, "gmd")
    assert (ran.code, "stats.csv: In use" in ran.err, contents("run")) == (1, True, before)
    assert "Resumed: 1 of 1" in cli(line, "gmd").err


def test_abandoned_folders_are_cleared_and_those_in_use_are_not():
    write("reports/.writing-dead/new/returns.csv", "x")
    with scratch_in(Path("reports")) as scratch:
        backtest("cvar", prices(), window=60, out="reports/run", report=False)
        assert sorted(Path("reports").iterdir()) == [
            Path("reports", scratch.folder.name),
            Path("reports/run"),
        ]


def test_a_set_that_the_first_release_left_in_its_scratch_folder_comes_back():
    stored, scratch = keep(Market(prices(5, 2), name="mine"), ""), data_home() / ".adding-x"
    scratch.mkdir()
    stored.rename(scratch / "old")
    os.utime(scratch, (0, 0))
    assert (len(load_data("mine").prices), scratch.exists()) == (5, False)


def test_runs_that_finish_in_the_same_second_keep_a_folder_each(monkeypatch):
    from backtester.files import folders

    monkeypatch.setattr(folders, "datetime", type("Clock", (), {"now": lambda: datetime(2024, 1, 1)}))
    assert folders.new_folder_name("cvar") != folders.new_folder_name("cvar")


@pytest.mark.parametrize("table", ["returns.csv", "weights.csv", "inputs/data/prices.parquet"])
def test_a_table_that_was_cut_or_edited_is_named(cli, table):
    path = backtest("cvar", prices(), window=20).save("run", report=False) / table
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-2]))
    with pytest.raises(InputError, match=rf"{path.name} .* cut or edited"):
        load_run("run")
    cli("report run").refused(path.name)


def test_edited_settings_are_named():
    path = backtest("cvar", prices(), window=20, cost_bps=10).save("run", report=False) / "run.json"
    path.write_text(path.read_text().replace('"cost_bps": 10', '"cost_bps": 50'))
    with pytest.raises(InputError, match=r"run\.json .* edited"):
        load_run("run")


def test_other_line_endings_and_an_edited_config_still_open():
    result = backtest("cvar", prices(), window=20)
    for path in (result.save("run", report=False) / "returns.csv", Path("run/inputs/config.toml")):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n") + b"# mine" * (path.suffix == ".toml"))
    assert load_run("run").stats.equals(result.stats)
