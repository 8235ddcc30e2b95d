from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import table, write

from backtester import InputError
from backtester.data.reading.side_files import read_weights
from backtester.files.tables import write_csv
from backtester.settings import Reading
from backtester.warning import collecting

WEIGHTS = table("D", LOW=[0.6, 0, 0, 1.3], ID=[0.4, 0, 0, -0.3])


def read(source):
    return read_weights(write("w.csv", source) if isinstance(source, str) else source, Reading())


@pytest.mark.parametrize(
    "source",
    [
        "Date,LOW,ID\n2020-01-03,0.6,0.4\n2020-01-04,,\n2020-01-05,0,0\n2020-01-06,1.3,-0.3",
        "Date;LOW;ID\n2020-01-06;130%;-30%\n2020-01-03;60%;40%\n2020-01-04;;\n2020-01-05;0;",
        "date,asset,weight\n2020-01-03,LOW,0.6\n2020-01-03,ID,0.4\n2020-01-04,,\n2020-01-05,ID,0\n"
        "2020-01-06,LOW,1.3\n2020-01-06,ID,-0.3",
        WEIGHTS.replace(0, np.nan),
        WEIGHTS.set_axis(WEIGHTS.index - pd.Timedelta(hours=1)),
        WEIGHTS.stack(),
    ],
)
def test_every_shape_gives_the_same_table(source):
    pd.testing.assert_frame_equal(
        read(source)[""][WEIGHTS.columns], WEIGHTS, check_freq=False, check_exact=True
    )


def test_a_runs_own_file_comes_back_exactly_for_each_strategy():
    assets = ["=A", "'B", "-C", "0700", "NA"]
    rows = pd.DataFrame(
        [
            (label, day, asset)
            for label in ("+mine", "cvar:a=1,b=2")
            for day in WEIGHTS.index
            for asset in assets
        ],
        columns=["strategy", "date", "asset"],
    ).assign(weight=np.random.default_rng(0).normal(size=40) * np.logspace(-17, 0, 40))
    write_csv(rows, Path("weights.csv"))
    found = read(Path("weights.csv"))
    assert list(found) == ["+mine", "cvar:a=1,b=2"]
    assert [found[label].at[day, asset] for label, day, asset, _ in rows.to_numpy()] == rows[
        "weight"
    ].tolist()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("Date,A,B\n2020-01-03,60,40", "adds up to 100 on 2020-01-03"),
        ("date,asset,weight,side\n2020-01-03,A,0.5,short", "column 'side' is not understood"),
        ("date,asset,weight\n2020-01-03,A,0.5\n2020-01-03,A,0.5", "row 3.*two weights"),
        ("asset,weight\nA,0.5", "has no dates"),
        ("Date,A,B\n2020-01-03,0.5,half", "'B' is not an asset's weights"),
    ],
)
def test_a_doubtful_table_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read(source)


@pytest.mark.parametrize("heading", ["weight (%)", "Weight %", "weight_pct"])
def test_a_heading_in_per_cent_is_honoured(heading):
    for first, second in (("60", "40"), ("60%", "40%")):
        found = read(f"date,asset,{heading}\n2020-01-03,A,{first}\n2020-01-03,B,{second}")
        assert found[""].iloc[0].tolist() == [0.6, 0.4]


def test_fractions_under_a_heading_in_per_cent_are_doubted():
    rows = pd.DataFrame({"date": "2020-01-03", "asset": ["A", "B"], "weight (%)": [0.6, 0.4]})
    with collecting() as raised:
        assert read_weights(rows, Reading())[""].iloc[0].tolist() == [0.006, 0.004]
    assert "come to only 1.00%" in raised[0]
    rows.to_excel("w.xlsx", index=False)
    with pytest.raises(InputError, match="may be formatted as per cent"):
        read(Path("w.xlsx"))


@pytest.mark.parametrize(
    ("frequency", "periods", "ends"),
    [
        ("W", 52, ["2020-01-05", "2020-01-12"]),
        ("M", 12, ["2020-01-31", "2020-02-29"]),
        ("Q", 4, ["2020-03-31", "2020-06-30"]),
        ("Y", 1, ["2020-12-31", "2021-12-31"]),
        ("D", None, ["2020-01-01", "2020-01-02"]),
    ],
)
def test_periods_are_dated_at_their_ends_and_say_how_long_they_are(frequency, periods, ends):
    wide = pd.DataFrame(
        {"A": [0.5, 0.6]}, pd.period_range("2020-01-01", periods=2, freq=frequency, name="date")
    )
    long = wide.rename_axis(columns="asset").stack().rename("weight")
    files = [] if frequency == "W" else [wide.to_csv(), long.to_csv()]
    for source in (wide, wide.reset_index(), long, *files):
        found = read(source)[""]
        assert (found.index.strftime("%F").tolist(), found.attrs.get("periods_per_year")) == (ends, periods)


@pytest.mark.parametrize(
    ("date", "periods"),
    [("202001", 12), ("Jan 2020", 12), ("01/2020", 12), ("2020-01-31", None), ("31Jan20", None)],
)
def test_a_month_is_told_from_its_last_day(date, periods):
    assert read(f"date,A\n{date},0.5")[""].attrs.get("periods_per_year") == periods
