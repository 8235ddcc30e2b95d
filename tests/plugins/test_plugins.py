import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from support import command, plugin, prices, write

from backtester import CVaR, InputError, StrategyError, backtest, optimize, strategy

SHORT = {"window": 20, "rebalance": 10}


def test_init_and_new_make_a_plugin_whose_test_passes(cli):
    assert cli("init").code == cli("new calm").code == 0
    assert (
        subprocess.run(
            [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"], capture_output=True
        ).returncode
        == 0
    )
    assert cli("--config example --no-report").code == 0
    write("configs/example.toml", "mine")
    cli("init")
    assert Path("configs/example.toml").read_text() == "mine"
    cli("new calm").refused("already exists")
    cli("new 2fast").refused("cannot name a strategy")


def test_the_list_has_origin_parameters_and_help_despite_broken_files(cli):
    cli("new calm")
    write("strategies/broken.py", "def oops(:\n")
    write("strategies/leaver.py", "raise SystemExit(3)\n")
    ran = cli("strategies --json")
    listed = {entry["name"]: entry for entry in json.loads(ran.out)}
    assert listed["calm"] == {
        "name": "calm",
        "origin": "workspace",
        "usage": "calm:top=10",
        "help": "Hold the window's calmest assets in equal parts.",
    }
    assert listed["wcvar"]["usage"] == "wcvar:betas=?,weights=?,form=safety"
    assert "broken.py, line 1" in ran.err
    assert cli("--strategy calm --data mib30 --no-report").code == 0


def test_the_workspace_wins_and_a_broken_override_never_falls_back():
    plugin("cvar", "return {'S1': 1}")
    assert set(backtest("cvar", prices(), **SHORT).weights["asset"]) == {"S1"}
    plugin("cvar", "return {", above="")
    with pytest.raises(InputError, match=r"Cannot load strategies.cvar\.py"):
        backtest("cvar", prices(), **SHORT)


def test_a_file_path_with_a_helper_module():
    write("ideas/_tools.py", "ASSET = 'S2'")
    write(
        "ideas/two.py",
        """
        from backtester import strategy
        from _tools import ASSET
        @strategy
        def a(window, *, x=1): return {ASSET: x}
        @strategy
        def b(window): return {}
        """,
    )
    assert backtest("ideas/two.py:a:x=0.5", prices(), **SHORT).weights[["asset", "weight"]].iloc[
        0
    ].tolist() == ["S2", 0.5]
    with pytest.raises(InputError, match="holds the strategies a, b"):
        backtest("ideas/two.py", prices(), **SHORT)


def test_a_really_installed_package_offers_a_strategy():
    write(
        "pack/acme.py",
        'def first(window):\n    """From Acme."""\n    return {window.returns.columns[0]: 1}\n',
    )
    write(
        "pack/pyproject.toml",
        """
        [build-system]
        requires = ["hatchling"]
        build-backend = "hatchling.build"
        [project]
        name = "acme"
        version = "2.0"
        [project.entry-points."backtester.strategies"]
        acme_first = "acme:first"
        acme_broken = "acme:missing"
        """,
    )
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-index",
        "--no-build-isolation",
        "--target",
        "site",
        "./pack",
    ]
    subprocess.run(install, check=True, capture_output=True)
    environment = os.environ | {"PYTHONPATH": str(Path("site").resolve())}
    listed = command("strategies", env=environment)
    assert "acme_first  (package acme 2.0)\n    From Acme." in listed.out
    assert "acme_broken" in listed.err
    assert (
        command(
            "--strategy acme_first --strategy cvar --data mib30 --no-report --jobs 2", env=environment
        ).code
        == 0
    )


def test_parameters_take_their_declared_types():
    write(
        "typed.py",
        """
        from __future__ import annotations
        from backtester import strategy
        @strategy
        def typed(window, *, whole: int = 1, on: bool = False, some: list[float] = (),
                  maybe: float | None = 1.0, text="a", loose=0):
            assert (whole, on, some, maybe, text, loose) == (3, True, [0.5, 2.0], None, "07", 1.5)
            return {"S0": 1}
        """,
    )
    assert not backtest(
        "typed.py:whole=3,on=true,some=0.5/2,maybe=none,text=07,loose=1.5", prices(), **SHORT
    ).failures


def test_callables_partials_and_measures_are_strategies():
    @strategy(name="renamed")
    def tail(window, *, beta=0.5):
        return window.optimize(f"cvar:beta={beta}")

    result = backtest(
        {
            "spec": "cvar:beta=0.2",
            "partial": partial(tail.function, beta=0.2),
            "measure": CVaR(0.2),
            "decorated": tail,
        },
        prices(),
        **SHORT,
    )
    assert (
        result.returns["spec"].tolist()
        == result.returns["partial"].tolist()
        == result.returns["measure"].tolist()
    )
    assert set(result.windows["status"]) == {"optimal"}
    assert list(backtest(tail, prices(), **SHORT).returns) == ["renamed", "index"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return {'S0': np.nan}", "returned NaN or infinite weights for S0"),
        ("return {'S0': -0.1}", "returned a negative weight, -0.1 for S0"),
        ("return {'S00': 0.5}", "returned weights for unknown assets: S00.*Did you mean 'S0'"),
        ("return {'S0': 0.7, 'S1': 0.4}", "sum to 110%"),
        ("return [0.5, 0.5]", "2 weights for 8 assets"),
        ("return None", "returned nothing"),
        ("return window.returns['nowhere']", "KeyError: 'nowhere'"),
        ("return window.optimize(CVaR(7))", "beta is 7"),
    ],
)
def test_a_fault_is_reported_with_the_strategy_the_date_and_the_line(body, message):
    plugin("faulty", f"unused = 1\n{body}")
    with pytest.raises(StrategyError, match=rf"faulty on 2015-05-22.*{message}.*faulty\.py, line 6: return"):
        backtest("faulty", prices(), **SHORT)


def test_own_scenarios_and_decayed_probabilities():
    frame = prices(22)
    returns = frame.pct_change()[1:21]
    chances = 0.5 ** (np.arange(19, -1, -1) / 5)
    both = {
        "decayed": "decayed_cvar:half_life=5",
        "recent": lambda window: window.optimize(CVaR(0.1), scenarios=window.returns.iloc[-8:, :4]),
    }
    expected = [
        optimize(returns, "cvar:beta=0.1", probabilities=chances / chances.sum(), min_return=None),
        optimize(returns.iloc[-8:, :4], "cvar:beta=0.1", min_return=None),
    ]
    assert backtest(both, frame, min_return=None, **SHORT).windows["objective"].tolist() == pytest.approx(
        [best.objective for best in expected]
    )


@pytest.mark.filterwarnings("ignore")
def test_skfolio_estimators_and_pipelines_are_strategies():
    from skfolio.optimization import HierarchicalRiskParity, MeanRisk
    from skfolio.pre_selection import SelectKExtremes
    from sklearn.pipeline import make_pipeline

    frame = prices(42)
    picky = make_pipeline(SelectKExtremes(k=3), MeanRisk())
    result = backtest([HierarchicalRiskParity(), picky], frame, window=40)
    weights = dict(list(result.weights.groupby("strategy")["weight"]))
    assert weights["HierarchicalRiskParity"].to_numpy() == pytest.approx(
        HierarchicalRiskParity().fit(frame.pct_change()[1:41]).weights_
    )
    assert len(weights["Pipeline"]) <= 3
