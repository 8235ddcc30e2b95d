import io
import re
import subprocess
import sys

import pandas as pd
import pytest
from rich.console import Console
from support import prices

from backtester import backtest
from backtester.report import table


def rows_of(text, name):
    return [line.split()[1:] for line in text.splitlines() if re.match(rf"{re.escape(name)}  ", line)]


def test_the_terminal_leads_with_yearly_figures_and_gives_the_r_figures_per_period():
    result = backtest("gmd", prices(400, 4, freq="B"), window=60)
    text, stats, returns = repr(result), result.stats.loc["gmd"], result.returns["gmd"]
    first, levels, dispersion = rows_of(text, "gmd")
    assert first == [
        f"{stats['annual_return']:.2%}",
        f"{stats['volatility']:.2%}",
        f"{stats['sharpe']:.2f}",
        f"{stats['max_drawdown']:.2%}",
        f"{stats['cumulative']:.2%}",
        f"{stats['ongoing_turnover']:.0%}",
    ]
    assert levels == [f"{value:.2%}" for value in returns.agg(["min", "mean", "median", "max"])]
    assert dispersion[0] == f"{stats['std']:.4f}"
    assert text.index("Turnover") < text.index("Verdict:") < text.index("Returns per day")
    control = backtest("equal_weight", prices(400, 4, freq="B"), window=60).stats["annual_return"].iloc[0]
    assert rows_of(text, "(control)")[0][0] == f"{control:.2%}"
    assert max(map(len, text.splitlines())) <= 80


def test_the_verdict_in_the_terminal_loads_no_slow_library():
    prices(120, 4).to_csv("p.csv")
    program = (
        "import sys; from backtester import backtest; "
        "print(backtest('cvar', 'p.csv', window=20, sweep={'beta': [0.1, 0.2]})); "
        "print(*{'arch', 'plotly', 'matplotlib', 'statsmodels'} & set(sys.modules), end='.')"
    )
    shown = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert "its control" in shown
    assert shown.endswith("\n.")


def test_a_run_with_no_optimiser_leaves_out_the_papers_tables():
    text = repr(backtest(["equal_weight", "mix:S0=0.6,S1=0.4"], prices(30, 2), window=5))
    assert "Verdict:" in text
    assert "r_min" not in text
    assert "Dispersion" not in text


@pytest.mark.parametrize(
    "label",
    [
        "cvar:beta=0.125,cost_bps=12.5,max_turnover=0.375",
        "mix:VTI=0.3333,VXUS=0.3333,BND=0.3334 (low-cost)",
        "wcvar:betas=0.125/0.25/0.505,min_return=-1.5e-05",
        "[bold]averyveryverylongname1234.5678",
    ],
)
def test_a_label_never_wraps_within_a_number(label):
    number = r"-?\d[\d.]*(?:e-\d+)?"
    for width in range(11, 50):
        console = Console(width=width, record=True, file=io.StringIO())
        console.print(table(pd.DataFrame({"name": [label]})))
        shown = "\n".join(console.export_text().splitlines()[2:])
        assert "".join(shown.split()) == "".join(label.split())
        assert re.findall(number, shown) == re.findall(number, label)
