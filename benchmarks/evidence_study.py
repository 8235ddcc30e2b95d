"""What the study `mansini2007_markets` says of the weighted-CVaR paper's conclusions, for evidence.py."""

import numpy as np
import pandas as pd

WIDE = ["wcvar_agd", "wcvar_ags", "wcvar_agt"]
TAIL = ["wcvar_tg2", "wcvar_tg3"]
EXTREME = ["cvar:beta=0.05", "cvar:beta=0.1"]
BROAD = ["cvar:beta=0.25", "cvar:beta=0.5", "cvar:beta=0.75"]
MODELS = ["minimax", *EXTREME, *BROAD, "gmd", *WIDE, *TAIL]
# Those with over 40 assets. The paper had 157.
BROAD_MARKETS = ["mibtel", "ftsemib", "ftse100", "ftse100-weekly", "nasdaq100", "industries49"]
DRAWS = 1999
TAIL_SHARE = 0.05
FALLING_YEAR = -0.10


def labels(models, *, caps):
    return [f"{model} [diversify={str(caps).lower()}]" for model in models]


def both(models):
    return labels(models, caps=False) + labels(models, caps=True)


# Each says that the first strategies did better, on average, than the second.
CLAIMS = {
    "Weighted CVaR beats Gini": (both(WIDE + TAIL), both(["gmd"])),
    "Tail weighted CVaR beats Gini": (both(TAIL), both(["gmd"])),
    "Weighted CVaR beats Minimax": (both(WIDE + TAIL), both(["minimax"])),
    "Weighted CVaR beats CVaR at 0.05 and 0.1": (both(WIDE + TAIL), both(EXTREME)),
    "CVaR at 0.25 to 0.75 beats those too": (both(BROAD), both(EXTREME)),
    "The caps help": (labels(MODELS, caps=True), labels(MODELS, caps=False)),
    "The caps help the wide models": (labels(WIDE, caps=True), labels(WIDE, caps=False)),
}


def tables(study):
    # Bad ticks decide the returns in such a market, and would decide the means over all of them.
    suspect = study.leads["suspect"].groupby("data").mean() > 0.5
    sound = {name: run for name, run in study.runs.items() if not suspect[name]}
    return {
        "markets": markets(study),
        "claims": claims(sound),
        "holdings": holdings(study.runs),
        "falling": falling_years(sound),
        "safety": safety(study, sound),
    }


def by_market_and_draw(figures_of, runs):
    """Each strategy's figure in each market, and its mean over the markets in each draw of calendar years.

    All markets get the same years, as they share their luck. One with less than a year drawn is left out.
    """
    columns = next(iter(runs.values())).returns.columns
    histories = []
    for run in runs.values():
        dates = run.returns.index
        rows_a_year = 365.25 / dates.to_series().diff().dt.days.mean()
        histories.append((run.returns[columns].to_numpy(), dates.year.to_numpy(), rows_a_year))
    years = np.unique(np.concatenate([own_years for _, own_years, _ in histories]))

    def in_each_market(drawn_years):
        times_drawn = np.bincount(drawn_years, minlength=years[-1] + 1)
        figures = []
        for returns, own_years, rows_a_year in histories:
            sample = returns.repeat(times_drawn[own_years], axis=0)
            if len(sample) >= rows_a_year:
                figures.append(figures_of(sample, rows_a_year))
        return np.array(figures)

    random = np.random.default_rng(0)
    drawn = [in_each_market(random.choice(years, len(years))).mean(axis=0) for _ in range(DRAWS)]
    return pd.DataFrame(in_each_market(years), columns=columns), pd.DataFrame(drawn, columns=columns)


def yearly_returns(returns, rows_a_year):
    return np.expm1(np.log1p(returns).mean(axis=0) * rows_a_year)


def tail_losses(returns):
    worst = np.sort(returns, axis=0)[: max(1, round(TAIL_SHARE * len(returns)))]
    return -worst.mean(axis=0)


def gap(figures, first, second):
    return figures[first].mean(axis=1) - figures[second].mean(axis=1)


def of_all(passed):
    return f"{passed.sum()} of {len(passed)}"


def markets(study):
    rows = []
    for name, run in study.runs.items():
        own, leads = run.stats.loc[both(MODELS)], study.leads.loc[name].loc[both(MODELS)]
        rows.append(
            {
                "Market": f"`{name}`",
                "Years": f"{run.returns.index[0].year}–{run.returns.index[-1].year}",
                "Models' return": f"{own['annual_return'].median():.1%}",
                "Equal weight's": f"{(own['annual_return'] - leads['return_lead']).median():.1%}",
                "Lead in Sharpe ratio": f"{leads['sharpe_lead'].median():+.2f}",
                "Risk ratio": f"{leads['risk_ratio'].median():.2f}",
                "Solves proven": f"{(run.windows['status'] == 'optimal').sum():,} of {len(run.windows):,}",
            }
        )
    return pd.DataFrame(rows)


def claims(runs):
    found, drawn = by_market_and_draw(yearly_returns, runs)
    sharpe = pd.DataFrame([run.stats["sharpe"] for run in runs.values()])
    rows = []
    for claim, sides in CLAIMS.items():
        low, high = 100 * gap(drawn, *sides).quantile([0.025, 0.975])
        rows.append(
            {
                "The paper's claim": claim,
                "Gap in return": f"{100 * gap(found, *sides).mean():+.1f}",
                "95% range": f"{low:+.1f} to {high:+.1f}",
                "Higher return in": of_all(gap(found, *sides) > 0),
                "Gap in Sharpe ratio": f"{gap(sharpe, *sides).mean():+.2f}",
                "Higher ratio in": of_all(gap(sharpe, *sides) > 0),
            }
        )
    return pd.DataFrame(rows)


def holdings(runs):
    windows = pd.concat([runs[name].windows for name in BROAD_MARKETS])
    families = {"Minimax": ["minimax"], "CVaR": EXTREME + BROAD, "Gini": ["gmd"], "Wide": WIDE, "Tail": TAIL}
    rows = []
    for family, models in families.items():
        own = windows[windows["strategy"].isin(labels(models, caps=False))]
        rows.append(
            {
                "Without caps": family,
                "Usual holdings": f"{own['holdings'].median():.0f}",
                "Fewest": f"{own['holdings'].min():.0f}",
                "Usual largest share": f"{own['max_share'].median():.0%}",
                "Decisions with over half in one": f"{(own['max_share'] > 0.5).mean():.0%}",
            }
        )
    return pd.DataFrame(rows)


def falling_years(runs):
    """Calendar years in which a market's index lost over a tenth, each market's counted apart."""
    years = pd.concat([(1 + run.returns).resample("YE").prod() - 1 for run in runs.values()])
    falling = years[years["index"] < FALLING_YEAR]
    families = {
        "Wide weighted CVaR": WIDE,
        "Tail weighted CVaR": TAIL,
        "Gini": ["gmd"],
        "Minimax": ["minimax"],
        "CVaR at 0.05 and 0.1": EXTREME,
        "Least variance": ["min_variance"],
    }
    rows = [["The index", f"{falling['index'].mean():.1%}", ""]]
    for family, models in families.items():
        own = falling[both(models)].mean(axis=1)
        rows.append([family, f"{own.mean():.1%}", of_all(own > falling["index"])])
    return pd.DataFrame(rows, columns=["", "Mean return", "Years ahead of the index"])


def safety(study, runs):
    columns = next(iter(runs.values())).returns.columns
    free, capped = (columns.get_loc(label) for label in both(["min_variance"]))
    yardsticks = np.where(columns.isin(labels(MODELS, caps=True)), capped, free)

    def over_least_variance(returns, _rows_a_year):
        losses = tail_losses(returns)
        return losses / losses[yardsticks]

    found, drawn = by_market_and_draw(over_least_variance, runs)
    rows = []
    for caps in (False, True):
        models = [*MODELS, "min_variance"]
        for model, label in zip(models, labels(models, caps=caps), strict=True):
            summary = study.summary.loc[label]
            row = {
                "Model": f"`{model}`{', caps' if caps else ''}",
                "Lead in Sharpe ratio": f"{summary['sharpe_lead']:+.2f}, {summary['sharpe_finding']}",
                "Risk over equal weight's": f"{summary['risk_ratio']:.2f}, {summary['risk_finding']}",
                "Over least variance's": "",
                "Safer than it in": "",
            }
            if model in MODELS:
                low, high = drawn[label].quantile([0.025, 0.975])
                row["Over least variance's"] = f"{found[label].mean():.2f} ({low:.2f} to {high:.2f})"
                row["Safer than it in"] = of_all(found[label] < 1)
            rows.append(row)
    return pd.DataFrame(rows)
