"""Offsets, subsets and selection."""

import pandas as pd
import pytest
from messy import messy_market
from plain_ledger import PlainLedger
from support import contents, plugin, prices, table, write

from backtester import HOLD, InputError, backtest, load_run

FRAME = prices(120, 6)
RUN = {"window": 20, "rebalance": 6, "cost_bps": 20}


def sharpe(returns):
    return returns.mean() / returns.std() * 52**0.5


@pytest.mark.parametrize(
    ("asked", "offsets"), [("all", [0, 1, 2, 3, 4, 5]), (3, [0, 2, 4]), (9, [0, 1, 2, 3, 4, 5])]
)
def test_an_offset_is_the_backtest_started_that_many_rows_later(asked, offsets):
    result = backtest("cvar", FRAME, offsets=asked, lag=1, **RUN)
    assert result.offsets["offset"].tolist() == offsets
    assert result.returns.equals(backtest("cvar", FRAME, lag=1, **RUN).returns)
    for offset, row in result.offsets.set_index("offset").iterrows():
        later = backtest(["cvar", "equal_weight"], FRAME[offset:], lag=1, **RUN).returns[
            FRAME.index[22 + offsets[-1]] :
        ]
        assert row[["sharpe", "control_sharpe"]].tolist() == pytest.approx(sharpe(later).tolist()[:2])


def test_a_calendar_schedule_shifts_by_rows():
    seen, frame = [], prices(100, 2, freq="B")
    backtest(
        lambda window: seen.append(window.date) or [1, 0], frame, window=5, rebalance="month-end", offsets=2
    )
    rows = frame.index.get_indexer(seen)
    assert rows.tolist() == [5, 20, 40, 62, 84, 16, 31, 51, 73, 95]  # half of a month's 22 rows later


def test_a_subset_is_the_backtest_on_a_seeded_half_of_the_assets():
    frame = messy_market(1, "weekly", years=2).seen
    subsets = backtest(["gmd", {"S0": 1}], frame, subsets=3, **RUN).subsets
    assert subsets["strategy"].tolist() == ["gmd"] * 3
    for _, row in subsets.iterrows():
        half = row["assets"].split(", ")
        others = frame.assign(**dict.fromkeys(frame.columns.difference(half), 1.0))
        members = pd.DataFrame({"asset": half, "start": "2000-01-01", "end": None})
        alone = backtest(["gmd", "equal_weight"], others, membership=members, **RUN).stats["sharpe"]
        assert (len(half), row[["sharpe", "control_sharpe"]].tolist()) == (
            3,
            pytest.approx(alone.tolist()[:2]),
        )
    assert backtest("gmd", frame.iloc[:, ::-1], subsets=2, **RUN).subsets["sharpe"].tolist() == pytest.approx(
        subsets["sharpe"][:2].tolist()
    )
    assert (
        backtest("gmd", frame, subsets=3, seed=1, **RUN).subsets["assets"].tolist()
        != subsets["assets"].tolist()
    )


@pytest.mark.parametrize(
    ("statistic", "score"), [("sharpe", sharpe), ("volatility", lambda returns: -returns.std())]
)
@pytest.mark.parametrize("lag", [0, 2])
def test_selected_follows_the_best_record_so_far_and_pays_for_its_own_trades(statistic, score, lag):
    result = backtest(
        ["cvar", "momentum:top=2", {"S1": 1}], FRAME, select=statistic, select_window=15, lag=lag, **RUN
    )
    rivals, targets = result.returns.iloc[:, :3], {}
    for day, weights in result.weights[result.weights["strategy"] != "selected"].groupby("date"):
        wide, record = (
            weights.pivot(index="strategy", columns="asset", values="weight").fillna(0),
            rivals[:day].tail(15),
        )
        targets[FRAME.index.get_loc(day) + lag] = dict(
            wide.loc[score(record).idxmax()] if len(record) == 15 else wide.mean()
        )
    assert result.returns["selected"].to_numpy() == pytest.approx(
        PlainLedger(FRAME, 0.002).returns(targets), abs=1e-12
    )
    assert result.events.query("kind == 'selected'")["detail"].nunique() > 1


def test_another_future_changes_no_earlier_selection():
    def chosen(frame):
        weights = backtest(
            "momentum",
            frame,
            sweep={"top": [1, 3], "rebalance": [4, 7]},
            window=20,
            select="sharpe",
            select_window=10,
        ).weights
        return weights[
            (weights["strategy"] == "selected") & (weights["date"] <= FRAME.index[80])
        ].reset_index(drop=True)

    pd.testing.assert_frame_equal(chosen(pd.concat([FRAME[:81], prices(120, 6, seed=5)[81:]])), chosen(FRAME))


def test_selected_pays_the_highest_cost_of_a_sweep():
    result = backtest(
        "cvar", FRAME, window=20, sweep={"cost_bps": [0, 40]}, select="sharpe", select_window=10
    )
    assert result.returns["selected"].to_numpy() == pytest.approx(
        result.returns["cvar [cost_bps=40]"].to_numpy()
    )


def test_repeats_run_on_workers_resume_and_are_saved_and_repeated(cli):
    FRAME.to_csv("p.csv")
    plugin("bad", "return 1 / 0")
    line = "--strategy cvar --strategy gmd --data p.csv --window 20 --offsets 3"
    line += " --subsets 2 --select sharpe --select-window 20"
    assert cli(line, "--no-report", "--out", "failed", "--strategy", "bad").code == 1
    assert "Resumed: 10 of 10" in cli(line, "--no-report", "--out", "resumed").err
    assert cli(line, "--no-report", "--out", "parallel", "--jobs", 2).code == 0
    assert contents("parallel") == contents("resumed")
    saved, again = load_run("parallel"), backtest(config="parallel/inputs/config.toml")
    for name in ("offsets", "subsets", "returns", "positions"):
        pd.testing.assert_frame_equal(getattr(saved, name), getattr(again, name), check_freq=False)
    assert cli("report parallel --tearsheets none").code == 0


def test_a_repeat_that_fails_is_left_out_with_a_warning():
    result = backtest(lambda window: {"S0": 1}, FRAME, subsets=6, **RUN)
    assert 0 < len(result.subsets) < 6
    assert any("failed, and the spread leaves them out" in line for line in result.warnings)


@pytest.mark.parametrize(
    ("strategy", "given", "message"),
    [
        ({"S0": 1}, {"subsets": 2}, "name their own assets"),
        ("cvar", {"offsets": 2, "rebalance": "never"}, "no schedule to shift"),
        ("cvar", {"offsets": 0}, "offsets"),
        ("cvar", {"subsets": 10**6}, "the limit is 20,000"),
        ("cvar", {"select": "sharpe"}, "at least two"),
        (["cvar", "gmd"], {"select": "sharp"}, "sharpe"),
        (["cvar", "gmd"], {"select": "sharpe", "select_window": "5y"}, "shorter than"),
        (["cvar", "gmd"], {"select": "sharpe", "rebalance": "never"}, "shorter than"),
        (["cvar", "gmd"], {"select_window": 5}, "no effect alone"),
        ({"selected": "cvar", "b": "gmd"}, {"select": "sharpe"}, "another name"),
    ],
)
def test_what_cannot_be_repeated_or_selected_is_refused(strategy, given, message):
    with pytest.raises(InputError, match=message):
        backtest(strategy, FRAME, **{**RUN, **given})


def test_selected_pays_the_highest_of_each_cost():
    study = """
        window = 5
        select = "annual_return"
        select_window = 5
        strategies = [{spec = "mix:S0=1", cost_bps = {S0 = 5}}, {spec = "mix:S0=1.0", fee = 0.2}]
    """
    expected = backtest({"S0": 1}, FRAME, window=5, cost_bps=5, fee=0.2).returns.iloc[:, 0]
    assert backtest(data=FRAME, config=write("c.toml", study)).returns[
        "selected"
    ].to_numpy() == pytest.approx(expected.to_numpy())


def test_selected_takes_the_drifted_weights_of_a_leader_that_does_not_trade():
    frame = table(A=[1, 1, 2, 3, 4, 4], B=[1] * 6, C=[1] * 6)
    strategies = {
        "idle": lambda window: HOLD if window.weights.any() else {"A": 0.5, "B": 0.5},
        "flat": {"C": 1},
    }
    weights = backtest(strategies, frame, window=1, rebalance=3, select="cumulative", select_window=3).weights
    assert weights.query("strategy == 'selected'")["weight"].tolist() == pytest.approx(
        [0.25, 0.25, 0.5, 0.8, 0.2]
    )


def test_selected_is_fully_invested_from_the_start_under_different_lags():
    result = backtest("equal_weight", FRAME, window=5, sweep={"lag": [0, 3]}, select="sharpe")
    assert result.stats.at["selected", "net_exposure"] == pytest.approx(1)


def test_an_offset_that_was_ruined_before_the_shared_rows_has_lost_everything():
    offsets = backtest({"A": -1}, table(A=[1, *[3] * 11]), max_short=1, rebalance=4, offsets=2).offsets
    assert offsets["cumulative"].tolist() == [-1, 0]
