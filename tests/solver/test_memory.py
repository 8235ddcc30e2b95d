import pytest
from support import prices

from backtester import backtest
from backtester.engine import models
from backtester.solver.memory import Memory

SCHEDULE = {"window": 40, "rebalance": 20}


@pytest.fixture
def solves(monkeypatch):
    tasks, solve = [], models.solve
    monkeypatch.setattr(models, "solve", lambda task: tasks.append(task) or solve(task))
    return tasks


def test_a_sweep_over_costs_solves_each_window_once(solves):
    backtest("wcvar_tg3", prices(), sweep={"cost_bps": [0, 5, 10, 20, 50]}, **SCHEDULE)
    assert len(solves) == 2


@pytest.mark.parametrize(
    ("sweep", "fixed"),
    [
        ({"cost_bps": [0, 50]}, {"min_return": 0.1}),
        ({"cost_bps": [5, 50]}, {"cost_weight": 1}),
        ({"lag": [0, 3], "max_turnover": [0.1]}, {}),
        ({"beta": [0.1, 0.3], "form": ["safety", "ratio"]}, {}),
        ({"relative": [False, True], "max_short": [0, 0.2]}, {}),
        ({"scenarios": ["student:draws=200", "bootstrap:draws=200"]}, {}),
    ],
)
def test_remembering_changes_no_result(sweep, fixed, monkeypatch):
    remembered = backtest("cvar", prices(), sweep=sweep, **fixed, **SCHEDULE)
    monkeypatch.setattr(Memory, "recall", lambda *_: None)
    fresh = backtest("cvar", prices(), sweep=sweep, **fixed, **SCHEDULE)
    for table in ("returns", "weights", "windows", "events"):
        assert getattr(remembered, table).equals(getattr(fresh, table))


def test_a_plugin_that_changes_its_solution_spoils_no_other():
    def halved(window):
        weights = window.optimize("cvar").weights
        weights *= 0.5
        return weights

    both = backtest([halved, "cvar"], prices(), **SCHEDULE)
    assert both.returns["cvar"].equals(backtest("cvar", prices(), **SCHEDULE).returns["cvar"])


def test_what_was_used_longest_ago_is_forgotten():
    memory = Memory()
    for key in (b"a", b"b", b"c"):
        memory.keep(key, key, assets=300_000)
        memory.recall(b"a")
    assert [memory.recall(key) for key in (b"a", b"b", b"c")] == [b"a", None, b"c"]
