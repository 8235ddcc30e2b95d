"""Our figures beside published ones, for evidence.py."""

import numpy as np
import pandas as pd

from backtester import backtest, load_data, optimize

# Table 3, as transcribed in the repository rgcatarino/DGU_2009_Replication.
DEMIGUEL = {
    "Industries": ("Industry.txt", [0.1353, 0.1554, 0.1425, 0.1451]),
    "Factors": ("F-F_Research_Data_Factors.txt", [0.2240, 0.2493, 0.2493, 0.2467]),
}
# Table 1, for half stocks and half bonds over 30 years: per cent that survive, by per cent taken out.
TRINITY = {3: 100, 4: 100, 5: 100, 6: 98, 7: 90, 8: 51}
ASSET_ALLOCATION = {"annual_return": 0.0803, "volatility": 0.1013, "max_drawdown": -0.3260}


def tables(folder):
    return {
        "demiguel": demiguel(folder),
        "or-library": or_library(folder),
        "trinity": trinity(),
        "sixty-forty": sixty_forty(),
    }


def demiguel(folder):
    rows = []
    for name, (file, figures) in DEMIGUEL.items():
        market = load_data(folder / file, returns=True, exclude="RF", start="1963-07")
        half_of_equal = 0.5 / market.prices.shape[1]
        rules = {
            "Equal weight": ("equal_weight", {}),
            "Least variance": ("min_variance", {"max_short": 10, "bounds": {"*": (-10, 10)}}),
            "The same without shorts": ("min_variance", {}),
            "The same with at least 1/2N each": ("min_variance", {"bounds": {"*": (half_of_equal, 1)}}),
        }
        for (rule, (strategy, limits)), figure in zip(rules.items(), figures, strict=True):
            run = backtest(strategy, market, window=120, rebalance=1, min_return=None, **limits)
            returns = run.returns[strategy]
            rows.append([name, rule, f"{figure:.4f}", f"{returns.mean() / returns.std():.4f}"])
    return pd.DataFrame(rows, columns=["Data", "Rule", "Published", "Ours"])


def or_library(folder):
    rows = []
    for number in (1, 2):
        points = np.loadtxt(folder / f"portef{number}.txt")[::20]
        problem = folder / f"port{number}.txt"
        ours = [optimize(problem, "min_variance", min_return=mean) for mean in points[:, 0]]
        differences = np.array([best.std**2 for best in ours]) - points[:, 1]
        proven = sum(best.status == "optimal" for best in ours)
        rows.append([problem.stem, len(points), proven, f"{np.abs(differences).max():.0e}"])
    return pd.DataFrame(
        rows, columns=["Problem", "Points", "Proven optimal", "Largest difference in variance"]
    )


def trinity():
    mix = {"stocks": 0.5, "corp_bonds": 0.5}
    rows = [["Published", *TRINITY.values()]]
    for name, resample in {"Ours, from each year's start": "yearly", "Ours, from each month's": None}.items():
        run = backtest(mix, "us-century", end=1995, resample=resample, rebalance="year-end", capital=100)
        survival = [run.project(30, flows=f"-{rate}/year").survival.iloc[0] for rate in TRINITY]
        rows.append([name, *(f"{100 * share:.0f}" for share in survival)])
    return pd.DataFrame(rows, columns=["Taken out a year", *(f"{rate}%" for rate in TRINITY)])


def sixty_forty():
    funds = load_data("etfs", assets=["SPY", "IEF"], start="2003-07-31", end="2022-04-22").prices
    with_holidays = funds.asfreq("B", method="ffill")
    rows = {"Published": ASSET_ALLOCATION}
    for name, prices in {"Ours": funds, "Ours, with a row for each holiday": with_holidays}.items():
        run = backtest({"SPY": 0.6, "IEF": 0.4}, prices, rebalance="month-end")
        rows[name] = run.stats.iloc[0]
    return pd.DataFrame(
        [[name, *(f"{abs(row[key]):.2%}" for key in ASSET_ALLOCATION)] for name, row in rows.items()],
        columns=["", "Return a year", "Volatility", "Drawdown"],
    )
