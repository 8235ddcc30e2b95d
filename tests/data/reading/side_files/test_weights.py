from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import table, write

from backtester import InputError
from backtester.data.reading.side_files import read_weights
from backtester.files.tables import write_csv
from backtester.settings import Reading

WEIGHTS = table("D", LOW=[0.6, 0, 0, 1.3], ID=[0.4, 0, 0, -0.3])


def read(source):
    return read_weights(write("w.csv", source) if isinstance(source, str) else source, Reading(), [])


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
