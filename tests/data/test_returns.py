"""Data that are given as returns: their first period, their rates, and published figures."""

import numpy as np
import pandas as pd
import pytest
from support import scenarios, write

from backtester import backtest, load_data


def dated(rows, freq, first="2006-01-02"):
    return scenarios(rows, 3).set_axis(pd.date_range(first, periods=rows, freq=freq, name="date"))


def test_a_year_of_monthly_returns_has_twelve():
    returns = pd.DataFrame({"A": 0.01}, pd.date_range("2006-01-31", periods=48, freq="ME"))
    run = backtest({"A": 1.0}, returns, returns=True, start="2008", end="2008")
    assert (len(run.returns), run.stats["cumulative"].iloc[0]) == (12, pytest.approx(1.01**12 - 1))


@pytest.mark.parametrize("resample", [None, "weekly", "monthly", "quarterly"])
@pytest.mark.parametrize("start", ["2005", "2006-03", "2006-03-15"])
def test_every_return_from_the_start_counts_and_none_before(start, resample):
    returns = dated(260, "B")
    growth = (1 + returns[start:]).prod()
    settings = {"start": start, "resample": resample, "index": "S2"}
    for data, more in ((returns, {"returns": True}), (load_data(returns, returns=True), {})):
        run = backtest({"S0": 1.0}, data, **settings, **more)
        assert (1 + run.returns).prod().tolist() == pytest.approx([growth["S0"], growth["S2"]])


def test_a_stored_set_keeps_its_first_return_however_often_it_is_cut(cli):
    returns = dated(36, "ME")
    returns.loc["2006-12-31", "S0"] = np.nan
    returns.loc["2007":, "S2"] = np.nan
    cli("data add mine --returns", write("x.csv", returns.to_csv()))
    market = load_data(load_data("mine", start="2007"), start="2007")
    pd.testing.assert_frame_equal(
        market.returns, returns.loc["2007":, ["S0", "S1"]], check_freq=False, check_index_type=False
    )


def test_prices_still_start_on_the_first_row_in_the_range():
    assert load_data(dated(36, "ME") + 9, start="2007").prices.index[0] == pd.Timestamp("2007-01-31")


@pytest.mark.parametrize("name", ["RF", "Bills"])
def test_a_rate_among_the_assets_is_pointed_out_until_the_user_says(name):
    returns = dated(30, "ME").assign(**{name: np.linspace(0.001, 0.004, 30)})
    market = load_data(returns, returns=True)
    assert f"--exclude '{name}'" in market.warnings[0]
    assert not load_data(market, exclude=name).warnings
    assert not load_data(load_data(returns, returns=True, assets=list(returns))).warnings


def test_a_bank_called_rf_is_an_asset():
    assert not load_data(dated(30, "ME").rename(columns={"S0": "RF"}), returns=True).warnings


def test_an_excess_return_as_the_index_gets_its_rate_back():
    factors = dated(30, "ME").rename(columns={"S2": "Mkt-RF"}).assign(RF=np.linspace(0.001, 0.004, 30))
    total = (factors["Mkt-RF"] + factors["RF"]).tolist()
    write("f.csv", factors.to_csv())
    for market in (
        load_data("f.csv", returns=True, index="Mkt-RF", exclude="RF"),
        load_data(factors[["S0"]], returns=True, index="f.csv", index_column="Mkt-RF"),
    ):
        assert market.index.pct_change()[1:].tolist() == pytest.approx(total)
        assert "RF" not in market.prices
        assert sum("'RF' was added back" in line for line in market.warnings) == 1
    as_it_is = load_data("f.csv", returns=True, index="mix:Mkt-RF=1", exclude="RF").index
    assert as_it_is.pct_change()[1:].tolist() == pytest.approx(factors["Mkt-RF"].tolist())
    alone = load_data(factors[["S0"]], returns=True, index=factors["Mkt-RF"])
    assert "take off again" in alone.warnings[0]


def test_an_index_of_returns_beside_prices_is_refused_with_advice_that_works(cli, refusal):
    returns = dated(30, "ME")
    levels = 50 * (1 + returns[["S0"]]).cumprod()
    write("i.csv", returns["S2"].to_csv())
    assert "`backtest data add NAME FILE --returns`" in refusal(levels, index="i.csv")
    cli("data add bench i.csv --returns")
    assert load_data(levels, index="bench").index.pct_change()[1:].tolist() == pytest.approx(
        returns["S2"].tolist()
    )


@pytest.mark.parametrize(("mark", "percent"), [(-99.99, True), (-99.99, None), (-999, None), (-0.9999, None)])
def test_frenchs_marks_for_no_value_are_no_losses(mark, percent):
    returns = dated(30, "ME").assign(RF=0.003) * (100 if percent else 1)
    returns.iloc[:2, -1] = mark
    market = load_data(returns, returns=True, percent=percent)
    assert market.returns["RF"].dropna().tolist() == pytest.approx([0.003] * 28)
    assert "read as missing" in market.warnings[-1]


@pytest.mark.parametrize(
    ("file", "least", "published"),
    [
        ("Industry.txt", 1 / 22, [0.1353, 0.1425, 0.1554, 0.1451]),
        ("F-F_Research_Data_Factors.txt", 1 / 6, [0.2240, 0.2493, 0.2493, 0.2467]),
    ],
)
def test_demiguel_garlappi_and_uppals_sharpe_ratios(file, least, published, shared, cli):
    line = "--returns --exclude RF --start 1963-07 --window 120 --rebalance 1 --min-return none --no-report"
    runs = [
        "--strategy equal_weight --strategy min_variance",
        "--strategy min_variance --max-short 10 --bound *=-10:10",
        f"--strategy min_variance --bound *={least}:1",
    ]
    found = []
    for number, flags in enumerate(runs):
        ran = cli(f"{line} {flags} --out run{number} --data", shared / "data" / "published" / file)
        assert ran.code == 0, ran
        returns = pd.read_csv(f"run{number}/returns.csv", index_col=0).filter(regex="_")
        found += (returns.mean() / returns.std()).tolist()
    assert found == pytest.approx(published, abs=5e-5)
