import numpy as np
import pandas as pd
import pytest
from support import plugin, prices

from backtester import HOLD, InfeasibleError, StrategyError, backtest, load_run

PRICES = prices(rows=24, assets=4)
SCHEDULE = {"window": 4, "rebalance": 4}


def noting(window):
    window.record(last=window.returns.iloc[-1], day=window.date.day)
    return np.full(4, 0.25)


def test_each_kind_of_value_is_kept_as_it_was_when_recorded():
    def mixed(window):
        array, series, mapping = np.arange(4.0), pd.Series({"S1": 0.5, "S0": None}), {"slope": 3, 7: True}
        window.record(regime=1, array=array, series=series, mapping=mapping)
        window.record(regime=np.int64(2), calm=np.True_, nothing={})
        array[:], series.iloc[0], mapping["slope"] = 9, 9, 9
        return {"S0": 1}

    records = backtest(mixed, PRICES, max_windows=1, **SCHEDULE).records
    assert list(records.columns) == ["strategy", "date", "name", "asset", "value"]
    assert set(records["date"]) == {PRICES.index[4]}
    assert records[["name", "asset", "value"]].fillna(-1).to_numpy().tolist() == [
        ["regime", "", 2],
        *(["array", f"S{number}", number] for number in range(4)),
        ["series", "S1", 0.5],
        ["series", "S0", -1],
        ["mapping", "slope", 3],
        ["mapping", "7", 1],
        ["calm", "", 1],
    ]


@pytest.mark.parametrize(
    ("value", "phrase"),
    [
        ("1.5", "is text"),
        (None, "is None"),
        (1j, "complex"),
        (np.timedelta64(1, "D"), "timedelta64"),
        (PRICES, "a table"),
        (PRICES["S0"], "labelled by dates"),
        ([1, 2], "2 values for 4 assets"),
        (pd.Series([1, 2, 3, 4]), "without labels"),
        ({"S0": "high"}, "S0 is text"),
        ({"": 1}, "empty label"),
        (pd.Series([1, 2], ["S0", "S0"]), "two values for S0"),
    ],
)
def test_anything_else_is_refused_by_the_record_s_name(value, phrase):
    def bad(window):
        window.record(mood=value)
        return HOLD

    with pytest.raises(StrategyError, match=f"bad on 2015-01-30: .*record 'mood'.*{phrase}"):
        backtest(bad, PRICES, **SCHEDULE)


@pytest.mark.parametrize(
    "settings",
    [{"band": 0.5}, {"tranches": 2, "lag": 1}, {"offsets": 2}, {"bounds": {"S0": (0, 0.1)}}],
    ids=str,
)
def test_every_decision_has_its_records_once(settings):
    result = backtest(noting, PRICES, **SCHEDULE, **settings)
    days = result.records.query("name == 'day'")
    assert days["date"].tolist() == result.windows["date"].tolist()
    assert days["value"].tolist() == days["date"].dt.day.tolist()
    last = result.records.query("name == 'last'").pivot(index="date", columns="asset", values="value")
    np.testing.assert_allclose(last, PRICES.pct_change().loc[last.index])


@pytest.mark.parametrize(("policy", "status"), [("hold", "held"), ("cash", "cash")])
def test_decisions_that_make_no_trade_keep_their_records(policy, status):
    def reluctant(window):
        window.state["calls"] = calls = window.state.get("calls", 0) + 1
        window.record(calls=calls)
        if calls == 2:
            raise InfeasibleError("Not today.")
        return HOLD if calls == 3 else {"S0": 1}

    result = backtest(reluctant, PRICES, on_infeasible=policy, max_windows=4, **SCHEDULE)
    assert result.windows["status"].tolist() == ["given", status, "hold", "given"]
    assert result.records["value"].tolist() == [1, 2, 3, 4]


def test_records_are_the_same_after_resuming_and_after_loading(monkeypatch):
    body = """
    window.record(signal=window.returns.iloc[-1], **{"=1+1": {"NA": np.nan, "007": np.inf}, "12": 1 / 3})
    return {"S0": 1}
    """
    plugin("noted", body)
    plugin("broken", "raise ValueError")
    # The failure leaves the other's checkpoint behind.
    first = backtest(["noted", "broken"], PRICES, out="first", report=False, **SCHEDULE)
    serial = backtest("noted", PRICES, **SCHEDULE)
    monkeypatch.setattr("backtester.study.running.workers.one_backtest.walk", None)
    resumed = backtest("noted", PRICES, out="second", report=False, **SCHEDULE)

    assert set(serial.records["name"]) == {"signal", "=1+1", "12"}
    assert len(serial.rank_correlations) == 5
    for other in (first, resumed, load_run("second")):
        pd.testing.assert_frame_equal(other.records, serial.records, check_exact=True)
        pd.testing.assert_frame_equal(other.rank_correlations, serial.rank_correlations, check_exact=True)


def test_a_run_without_records_writes_no_file_and_opens_with_empty_tables():
    result = backtest("equal_weight", PRICES, **SCHEDULE)
    folder = result.save("run", report=False)
    loaded = load_run(folder)
    for name in ("records", "rank_correlations", "factors"):
        assert not (folder / f"{name}.csv").exists()
        assert getattr(loaded, name).empty
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(result, name))
    assert loaded.signals.empty
