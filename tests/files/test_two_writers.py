"""Two at work in one folder leave one whole run, and each is told what happened."""

import json
import os
import stat
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import contents, plugin, prices, write

from backtester import BacktestError, InputError, backtest, load_run
from backtester.files import check_writable, scratch_in, swap, writing
from backtester.results import loading, open_run, rebuild_report, saving
from backtester.settings import Output

OVERTAKEN = "Another run was saved in run"


@pytest.fixture(scope="module")
def results():
    return [backtest({"S0": share}, prices(12, 2)) for share in (0.1, 0.2, 0.3)]


def once_before(monkeypatch, module, name, action):
    """The action happens just before the next call of that function."""
    real, due = getattr(module, name), [action]

    def interrupted(*arguments):
        if due:
            due.pop()()
        return real(*arguments)

    monkeypatch.setattr(module, name, interrupted)


@pytest.mark.parametrize("start", ["fresh", "empty", "existing"])
def test_of_two_saves_at_once_one_is_kept_and_the_other_is_told(results, monkeypatch, start):
    if start == "empty":
        Path("run").mkdir()
    if start == "existing":
        results[2].save("run", report=False)
    both_staged = threading.Barrier(2, timeout=60)
    with monkeypatch.context() as patches, ThreadPoolExecutor(2) as pool:
        patches.setattr(saving, "_present", lambda *_: both_staged.wait())
        saves = [pool.submit(result.save, "run", report=False) for result in results[:2]]
        errors = [save.exception() for save in saves]
    winner = errors.index(None)
    assert isinstance(errors[1 - winner], BacktestError)
    assert OVERTAKEN in str(errors[1 - winner])
    assert [*Path().rglob(".writing-*")] == []
    assert contents("run") == contents(results[winner].save("alone", report=False))


def test_a_command_does_not_replace_a_run_that_was_saved_while_it_worked(cli, results):
    results[0].save("other", report=False)
    prices(12, 2).to_csv("p.csv")
    plugin("slow", "if os.path.exists('other'):\n    os.rename('other', 'run')\nreturn {}", above="import os")
    line = "--strategy slow --data p.csv --window 5 --no-report --out run"
    ran = cli(line)
    assert (ran.code, OVERTAKEN in ran.err, "Saved in" in ran.out) == (1, True, False)
    assert load_run("run").returns.equals(results[0].returns)
    assert "Resumed: 1 of 1" in cli(line).err
    assert load_run("run").returns.columns[0] == "slow"


def test_a_folder_that_is_made_during_the_save_is_used_and_its_files_stay(results, monkeypatch):
    once_before(monkeypatch, saving, "_present", lambda: write("run/notes.txt", "mine"))
    results[0].save("run", report=False)
    assert contents("run") == contents(results[0].save("alone", report=False)) | {"notes.txt": b"mine"}


@pytest.mark.parametrize("moment", ["read_info", "_present"])
def test_a_report_is_not_put_beside_another_runs_tables(results, monkeypatch, moment):
    record = open_run(results[0].save("run", report=False))
    once_before(monkeypatch, saving, moment, lambda: results[1].save("run", report=False))
    with pytest.raises(BacktestError, match=OVERTAKEN):
        rebuild_report(record, Path("run"), Output(report=False), (), saving.silent)
    assert contents("run") == contents(results[1].save("alone", report=False))


@pytest.mark.parametrize("moment", ["altered_files", "_read_table", "read_market"])
def test_a_run_that_is_replaced_while_it_is_read_opens_as_the_new_one(results, monkeypatch, moment):
    results[0].save("run", report=False)
    once_before(monkeypatch, loading, moment, lambda: results[1].save("run", report=False))
    opened = load_run("run")
    assert opened.returns.equals(results[1].returns)
    assert opened.weights.equals(results[1].weights)


def test_a_swap_that_is_half_done_is_waited_for(results, monkeypatch):
    results[0].save("run", report=False)
    move, waiting = swap._move, []
    with ThreadPoolExecutor(2) as pool:

        def move_and_let_others_in(source, target):
            move(source, target)
            if source.name == ".manifest.json" and not waiting:
                waiting.append(pool.submit(load_run, "run"))
                waiting.append(pool.submit(check_writable, Path("run"), saving.RUN_FILES))
                threading.Event().wait(0.1)

        monkeypatch.setattr(swap, "_move", move_and_let_others_in)
        results[1].save("run", report=False)
    assert waiting[0].result().returns.equals(results[1].returns)
    assert waiting[1].exception() is None


def test_reading_makes_no_folder():
    with pytest.raises(InputError, match="not a run's folder"):
        load_run("nowhere")
    assert [*Path().iterdir()] == []


def test_a_scratch_folder_is_as_open_as_any_other():
    """On Windows a private one would pass its owner-only ACL on to the run."""
    Path("plain").mkdir()
    with scratch_in(Path("reports")) as scratch:
        assert stat.S_IMODE(scratch.folder.stat().st_mode) == stat.S_IMODE(Path("plain").stat().st_mode)


@pytest.mark.parametrize("replacing", [("*",), ()])
def test_our_own_file_is_replaced_under_another_case_but_a_strangers_is_not(replacing):
    def save(name):
        with writing(Path("run"), last=name, replacing=replacing) as staged:
            write(staged / name, name)

    save("sheet-a.html")
    if not Path("run/sheet-A.html").exists():
        write("run/sheet-A.html", "mine")
        with pytest.raises(InputError, match="did not write"):
            save("sheet-A.html")
        Path("run/sheet-A.html").unlink()
        os.link("run/sheet-a.html", "run/sheet-A.html")  # one file by both names, as where case is ignored
    save("sheet-A.html")
    assert list(json.loads(Path("run/.manifest.json").read_text())) == ["sheet-A.html"]
    assert [path.read_text() for path in Path("run").glob("*.html")] == ["sheet-A.html"]
