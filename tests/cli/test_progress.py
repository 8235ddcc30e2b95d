import io
import sys

import pytest
from support import prices

from backtester.cli import console
from backtester.cli.main import main


class Terminal(io.StringIO):
    def isatty(self):
        return True


def errors_of(line, stream, monkeypatch):
    prices(60, 3).to_csv("p.csv")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream)
    with pytest.raises(SystemExit, match="0"):
        main(line.split())
    return stream.getvalue()


RUN = "--strategy equal_weight --data p.csv --window 5 --no-report"


@pytest.mark.parametrize(
    ("line", "steps"),
    [
        (RUN, ["Reading the data", "Running 1 backtest", "Auditing the prices", "Saving the run"]),
        ("data audit p.csv", ["Reading the data", "Auditing the prices"]),
    ],
)
def test_a_terminal_shows_each_long_step_in_turn(line, steps, monkeypatch):
    shown = errors_of(line, Terminal(), monkeypatch)
    assert sorted(steps, key=shown.index) == steps


def test_a_pipe_gets_no_progress_from_short_work(monkeypatch):
    monkeypatch.setattr(console, "_QUIET_SECONDS", 1e9)
    assert errors_of(f"{RUN} --ignore-warning no-index", io.StringIO(), monkeypatch) == ""


def test_a_log_gets_plain_lines_from_long_work(monkeypatch):
    monkeypatch.setattr(console, "_QUIET_SECONDS", -1.0)
    lines = errors_of(RUN, io.StringIO(), monkeypatch).splitlines()
    assert {"Reading the data...", "Running 1 backtest: 100%", "Saving the run..."} <= set(lines)
