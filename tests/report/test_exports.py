"""What --tables writes."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest
from support import contents, prices

from backtester import backtest, load_data, load_run
from backtester.report.exports import export_run, write_table
from backtester.report.exports.latex import escaped

pytestmark = pytest.mark.xdist_group("exports")  # they share one run

AWKWARD = [
    "_a $x^$ 5% & #1 {~} \\ <b>",
    "[1]* β żółć ą 日本\n\x07",
    "=cvar:beta=0.05,form=ratio,diversify=true",
]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports") / "run"
    market = replace(load_data(prices(80, 3)), simulated=True)
    strategies = dict(zip(AWKWARD, ["equal_weight", "cvar", "gmd"], strict=True))
    backtest(strategies, market, window=20, tables=True, report=False, out=folder)
    return folder


def test_the_statistics_and_the_luck_table_hold_the_runs_figures(run):
    result = load_run(run)
    for name, expected in {"statistics": result.stats, "luck": result.luck}.items():
        stored = pd.read_csv(run / f"tables/{name}.csv", index_col="strategy")
        stored = stored.rename(index=lambda label: label.removeprefix("'"))
        numbers = expected.select_dtypes("float")
        pd.testing.assert_frame_equal(stored.loc[numbers.index, numbers.columns], numbers)
        assert set(stored["prices"]) == {"SIMULATED"}
    annual, volatility = result.stats.loc["index", ["annual_return", "volatility"]]
    row = rf"index & {100 * annual:.2f}\% & {100 * volatility:.2f}\% &"
    assert row in (run / "tables/statistics.tex").read_text(encoding="utf-8").replace("$-$", "-")


def test_every_table_and_chart_says_that_it_is_simulated(run):
    paths = [*run.glob("tables/*.tex"), *run.glob("tables/*.svg")]
    assert {"luck.tex", "risk.tex", "wealth.svg", "drawdown.svg", "holdings.svg"} < {
        own.name for own in paths
    }
    for path in paths:
        assert "SIMULATED · " in path.read_text(encoding="utf-8").replace(r"\textperiodcentered{}", "·")


def test_a_charts_labels_stay_text(run):
    assert AWKWARD[0] in ElementTree.parse(run / "tables/wealth.svg").getroot().itertext()


def test_the_bytes_depend_on_neither_the_time_nor_the_users_style(run, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"font.size": 20, "savefig.facecolor": "red"}):
        export_run(load_run(run)._record, Path("again"))
        assert matplotlib.rcParams["font.size"] == 20
    assert contents("again") == contents(run / "tables")
    assert Path("again/wealth.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
def test_the_latex_compiles_and_fits_the_page(run):
    tables = "".join(path.read_text(encoding="utf-8") for path in run.glob("tables/*.tex"))
    characters = "\n\n".join(escaped(chr(number)) for number in range(0x400))
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\setlength{\textwidth}{15cm}"
    Path("all.tex").write_bytes(rf"{preamble}\begin{{document}}{tables}{characters}\end{{document}}".encode())
    done = subprocess.run(["pdflatex", "-draftmode", "-interaction=nonstopmode", "all"], capture_output=True)
    assert done.returncode == 0
    assert b"Overfull \\hbox" not in done.stdout


def test_a_wide_table_goes_on_beneath_and_loses_no_column():
    figures = pd.DataFrame([range(1000, 1030)], index=pd.Index(["a"], name="strategy"))
    write_table(Path("v1.2"), figures, figures.map(str), caption="Wide", simulated=False)
    latex = Path("v1.2.tex").read_text()
    rows = [line.removesuffix(r" \\").split(" & ") for line in latex.splitlines() if line.startswith("a & ")]
    assert len(rows) == 1 + latex.count("Wide (continued)") == 3
    assert [int(cell) for row in rows for cell in row[1:]] == list(range(1000, 1030))
    assert pd.read_csv("v1.2.csv").shape == (1, 31)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("-1.5% to -0.5%", r"$-$1.5\% to $-$0.5\%"),
        ("2020-01-03", "2020-01-03"),
        ("--lag", "-{}-lag"),
        ("β\n≤ é", r"$\beta$ $\leq$ é"),
    ],
)
def test_text_is_printed_as_it_reads(text, latex):
    assert escaped(text) == latex
