"""On a Python that vectorbt does not support, all but orders works."""

import sys
import tomllib
from importlib.metadata import PackageNotFoundError, version

import pytest
from packaging.requirements import Requirement
from support import ROOT, prices

from backtester import InputError, backtest, load_run, optimize
from backtester.study.recording import assembly


@pytest.fixture(autouse=True)
def no_vectorbt(monkeypatch):
    def others_version(name):
        if name == "vectorbt":
            raise PackageNotFoundError(name)
        return version(name)

    monkeypatch.setitem(sys.modules, "vectorbt", None)
    monkeypatch.setattr(assembly, "version", others_version)
    assembly.versions.cache_clear()
    yield
    assembly.versions.cache_clear()


def test_a_run_is_saved_and_opens_and_only_to_vectorbt_is_refused():
    backtest("equal_weight", prices(30, 2), window=20, out="run", report=False)
    assert {"numpy", "vectorbt"} & set(assembly.versions()) == {"numpy"}
    with pytest.raises(InputError, match=r"need vectorbt.*3\.11 to 3\.14"):
        load_run("run").to_vectorbt()


@pytest.mark.parametrize("orders", [{"execution": "orders"}, {"sweep": {"execution": ["ledger", "orders"]}}])
def test_orders_are_refused_before_the_first_decision(orders):
    decided = []
    with pytest.raises(InputError, match="need vectorbt"):
        backtest(lambda window: decided.append(window.date) or {}, prices(30, 2), window=20, **orders)
    assert decided == []


def test_vectorbt_is_asked_for_only_where_it_installs():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    marker = next(Requirement(line).marker for line in listed if line.startswith("vectorbt"))
    assert [marker.evaluate({"python_version": python}) for python in ("3.14", "3.15")] == [True, False]


def test_piqp_which_is_left_out_there_too_is_not_needed(monkeypatch):
    returns = prices().pct_change()[1:]
    usual = optimize(returns, "min_variance", bounds=(0, 0.2))
    monkeypatch.setitem(sys.modules, "piqp", None)
    best = optimize(returns, "min_variance", bounds=(0, 0.2))
    assert (best.status, best.objective) == ("optimal", pytest.approx(usual.objective))
