import pandas as pd
import pytest
from support import prices, write

TARGET = "target --strategy mix:S0=0.6,S1=0.4 --capital 50000 --data"


@pytest.mark.parametrize("name", ["funds", "copy"])
def test_levels_of_total_return_give_amounts_and_no_shares(cli, name):
    write("levels.csv", prices().to_csv())
    write("datasets/funds.toml", 'levels = true\n[prices]\npath = "../levels.csv"')
    assert cli("data add copy funds").code == 0

    assert cli(f"{TARGET} {name} --out trades.csv").code == 0
    trades = pd.read_csv("trades.csv")
    assert trades["amount"].tolist() == pytest.approx([20_000, 30_000])
    assert trades[["price", "shares"]].isna().all(axis=None)

    write("held.csv", "asset,shares\nS0,10")
    cli(f"{TARGET} {name} --holdings held.csv").refused("Give values or weights")
    cli(f"{TARGET} {name} --execution orders").refused("Whole lots need real prices")
    write("volume.csv", (1000 + 0 * prices()).to_csv())
    cli(f"{TARGET} {name} --volume volume.csv").refused("Volume is valued at prices")
