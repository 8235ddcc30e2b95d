import os
import subprocess
import sys
import zipfile
from pathlib import Path

from support import ROOT, command, write

import backtester


def test_the_headline_command_works_from_a_wheel_with_no_network(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path / "dist"],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        assert {name.partition("/")[0].partition("-")[0] for name in wheel.namelist()} == {"backtester"}
        wheel.extractall(tmp_path / "site")
    write(
        tmp_path / "site" / "sitecustomize.py",
        "import sys\nsys.addaudithook(lambda event, _: "
        "event in ('socket.connect', 'socket.getaddrinfo') and sys.exit('network'))",
    )

    ran = command(
        "--strategy wcvar_tg3 --data mib30", env=os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    )
    assert ran.code == 0, ran.err
    assert ran.out.startswith("SIMULATED")
    assert all(line.endswith(("%", "...")) for line in ran.err.splitlines())  # progress, and no warning
    (folder,) = Path("reports").iterdir()
    for page in ("report.html", "tearsheet-wcvar_tg3.html"):
        assert "<title>SIMULATED" in (folder / page).read_text(encoding="utf-8")


def test_the_public_names_are_those_we_keep_for_good():
    functions = {
        "backtest",
        "check",
        "compare",
        "from_skfolio",
        "frontier",
        "load_data",
        "load_run",
        "optimize",
        "strategy",
    }
    measures = {"CVaR", "Gini", "MAD", "Minimax", "Spectrum", "TailGini", "Variance", "WeightedCVaR"}
    measures |= {"CDaR", "Omega", "RiskParity"}
    others = {"HOLD", "Frontier", "Market", "Model", "Result", "Solution", "Window", "__version__"}
    others |= {"FactorModel"}
    errors = {"BacktestError", "InfeasibleError", "InputError", "StrategyError"}
    assert {
        name for name in backtester.__all__ if getattr(backtester, name)
    } == functions | measures | others | errors
