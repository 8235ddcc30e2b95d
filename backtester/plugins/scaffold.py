"""`backtest init` and `backtest new`. Neither overwrites a file."""

import keyword
from pathlib import Path

from backtester.errors import InputError

_WORKSPACE = {
    "strategies/README.md": "Plugins in this folder are found by name. `backtest new NAME` writes one.\n",
    "datasets/README.md": (
        "A card NAME.toml in this folder, with `[prices]` and a `path`, makes `--data NAME` work.\n"
    ),
    "reports/README.md": "Runs are written here unless `--out` names another folder.\n",
    "configs/example.toml": """\
# backtest --config example
description = "Two CVaR models against equal weights, with and without costs."
data = "mib30"
window = "104w"
rebalance = "3m"
strategies = ["equal_weight", "cvar:beta=0.1", "wcvar_tg3"]

[sweep]
cost_bps = [0, 20]
""",
    ".gitignore": "/reports/*\n!/reports/README.md\n__pycache__/\n",
}

_PLUGIN = '''\
import pandas as pd

from backtester import Window, strategy


@strategy
def {name}(window: Window, *, top: int = 10) -> pd.Series:
    """Hold the window's calmest assets in equal parts."""
    # window.returns has a row per past period and a column per asset that may be held.
    calmest = window.returns.std().nsmallest(top).index
    return pd.Series(1 / len(calmest), index=calmest)
'''

_TEST = """\
from pathlib import Path

from backtester import backtest, check

PLUGIN = Path(__file__).parents[1] / "strategies" / "{name}.py"


def test_passes_the_standard_checks():
    findings = check(PLUGIN)
    assert findings["passed"].all(), findings


def test_holds_as_many_assets_as_asked():
    result = backtest(f"{{PLUGIN}}:top=5", data="mib30-sim")
    assert (result.windows["holdings"] == 5).all()
"""


def make_workspace(folder: Path) -> list[Path]:
    """The files that were missing, and are now there."""
    return [_write(folder / name, text) for name, text in _WORKSPACE.items() if not (folder / name).exists()]


def make_plugin(name: str) -> list[Path]:
    reserved = name.startswith(("_", "test_")) or name in ("index", "date", "strategy", "pd", "conftest")
    if not (name.isidentifier() and name.isascii()) or keyword.iskeyword(name) or reserved:
        raise InputError(
            f"'{name}' cannot name a strategy. Use letters, digits and underscores, as in low_risk."
        )
    files = {Path("strategies", f"{name}.py"): _PLUGIN, Path("tests", f"test_{name}.py"): _TEST}
    for path in files:
        if path.exists():
            raise InputError(f"{path} already exists. Choose another name.")
    return [_write(path, text.format(name=name)) for path, text in files.items()]


def _write(path: Path, text: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path
