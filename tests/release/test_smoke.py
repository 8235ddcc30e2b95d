"""Each library once, end to end. CI also runs this on the lowest versions that pyproject.toml allows."""

from pathlib import Path

import pytest
from support import prices

from backtester import backtest, frontier, load_data, load_run, optimize

pytestmark = pytest.mark.filterwarnings("ignore")


def test_a_run_with_a_report_is_saved_and_opens(cli):
    prices(160).to_csv("p.csv", sep=";", decimal=",")
    ran = cli(
        "--strategy wcvar_tg3 --data p.csv --window 52 --sweep cost_bps=0,10 --jobs 2 --out run",
        "--tearsheets=none",
    )
    assert ran.code == 0, ran.err
    assert cli("report run --tearsheets none --tables --tearsheet", "wcvar_tg3 [cost_bps=10]").code == 0
    assert len(list(Path("run").glob("*.html"))) == 2
    assert len(load_run("run").returns) == 107


def test_every_solver_proves_its_optimum():
    returns = prices().pct_change()[1:]
    fast, textbook = (optimize(returns, "cvar", solver=solver) for solver in ("fast", "textbook"))
    assert fast.objective == pytest.approx(textbook.objective)
    for spec, limits in (("min_variance", {}), ("mean_variance_cvar", {}), ("gmd", {"max_holdings": 3})):
        assert optimize(returns[:25], spec, **limits).status == "optimal"
    assert (frontier(returns, "cvar", points=3).save("frontier") / "frontier.html").exists()


@pytest.mark.parametrize(("name", "save"), [("p.xlsx", "to_excel"), ("p.parquet", "to_parquet")])
def test_other_formats_are_read(name, save):
    getattr(prices(), save)(name)
    assert load_data(name).prices.to_numpy() == pytest.approx(prices().to_numpy())


def test_an_estimator_runs_with_pandas_objects_as_settings():
    from skfolio.optimization import MeanRisk

    frame = prices()
    assert backtest(MeanRisk(), frame, index=frame["S0"], window=60).weights["weight"].max() > 0
