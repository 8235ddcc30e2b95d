"""`backtest optimize` and `frontier`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from backtester import settings
from backtester.cli import console
from backtester.cli.options import (
    Command,
    config_option,
    debug_option,
    given,
    json_option,
    open_option,
    settings_options,
    strategy_option,
)
from backtester.errors import InputError, count
from backtester.settings import Group
from backtester.warning import collecting, in_order

if TYPE_CHECKING:
    from backtester.portfolio import Sample
    from backtester.solver import Solution
    from backtester.study import Request

_EVERYDAY = ("strategies", "data", "returns", "window", "bounds", "min_return", "config")
_SNAPSHOT = (
    settings.Selection,
    settings.Snapshot,
    settings.Limiting,
    settings.Exposing,
    settings.Universe,
    settings.Reading,
    settings.Silencing,
)


def _request_for_one_strategy(
    config: str | None, strategies: tuple[str, ...], flags: dict[str, Any], *groups: type[Group]
) -> "Request":
    from backtester.study import read_config

    request = read_config(config, *groups).overridden(strategies, None, given(flags))
    if len(request.entries) != 1 or request.sweep or request.entries[0].sweep or request.entries[0].settings:
        raise InputError(
            "This command takes one strategy, without sweeps or settings of its own. Give --strategy once."
        )
    return request


def _basis_of_figures(chosen: settings.OptimizeSettings, sample: "Sample") -> str:
    from backtester.solver import horizon_rows

    unit = "Per period"
    if chosen.scenarios:
        draws = settings.Draws.parse(chosen.scenarios)
        rows = horizon_rows(draws, sample.data.periods_per_year)
        unit = f"Over {count(rows, 'period')}, in {count(draws.draws, 'draw')}"
    if chosen.relative:
        unit += ", less the index"
    return unit


def _known_figures(best: "Solution") -> str:
    """A covariance tells nothing of the tail, nor of the mean."""
    figures = {"mean": best.mean, "std": best.std, f"CVaR({best.beta:.4g})": best.cvar, "VaR": best.var}
    return ", ".join(f"{name} {value:.4%}" for name, value in figures.items() if not math.isnan(value))


def _announce(sample: "Sample", *, as_json: bool) -> None:
    rows, assets = sample.data.returns.shape
    basis = count(rows, "scenario") if rows else "the covariance"
    console.announce(sample.name, sample.simulated, f"{basis} of {count(assets, 'asset')}", as_json=as_json)
    if sample.how_read:
        click.echo(sample.how_read, err=as_json)


@click.command(cls=Command, no_args_is_help=True, everyday=(*_EVERYDAY, "as_json"))
@strategy_option
@config_option
@click.option("--export", type=Path, metavar="FILE", help="Save the textbook model as .lp or .mps.")
@json_option
@debug_option
@settings_options(*_SNAPSHOT)
def optimize(
    strategies: tuple[str, ...], config: str | None, export: Path | None, as_json: bool, **flags: Any
) -> None:
    """Find one portfolio.

    --data may have prices, scenarios without dates, or means and covariances.

    \b
      backtest optimize --strategy cvar:beta=0.1 --data mib30 --window 2y
      backtest optimize --strategy gmd --data mib30 --bound '*=0:0.1' --json
    """
    from backtester.portfolio import best_portfolio, load_sample
    from backtester.report import formats, terminal

    request = _request_for_one_strategy(config, strategies, flags, settings.OptimizeSettings)
    chosen = settings.OptimizeSettings.checked(request.settings)
    with collecting() as raised:
        with console.step(console.READING):
            sample = load_sample(chosen)
        best = best_portfolio(sample, request.entries[0], chosen, export)
    warnings = in_order(raised, chosen.ignore_warning)
    _announce(sample, as_json=as_json)
    figures = {
        name: getattr(best, name)
        for name in ("status", "objective", "gap", "mean", "std", "beta", "cvar", "var", "holdings")
    }
    if as_json:
        console.show_json(
            {
                "weights": best.weights.to_dict(),
                **figures,
                "simulated": sample.simulated,
                "warnings": warnings,
                "warning_codes": [caution.code for caution in warnings],
            }
        )
    else:
        held = (
            best.weights[best.weights != 0]
            .sort_values(ascending=False, kind="stable")
            .rename_axis("asset")
            .reset_index()
        )
        if best.status in ("given", "adjusted"):
            proof = ""
            unit = "Per period"
        else:
            proof = f", objective {best.objective:.10g}, gap {best.gap:.1e}"
            unit = _basis_of_figures(chosen, sample)
        console.show(f"Status {best.status}{proof}, {count(best.holdings, 'holding')}")
        console.show(f"{unit}: {_known_figures(best)}")
        console.show("", terminal.table(held, {"weight": formats.percent}))
    console.show_warnings(warnings)


@click.command(
    cls=Command, no_args_is_help=True, everyday=(*_EVERYDAY, "points", "holdout", "out", "open_page")
)
@strategy_option
@config_option
@open_option
@json_option
@debug_option
@settings_options(settings.Tracing, *_SNAPSHOT, defaults_of=settings.FrontierSettings)
@settings_options(settings.Output, only=("out", "report"))
def frontier(
    strategies: tuple[str, ...], config: str | None, open_page: bool, as_json: bool, **flags: Any
) -> None:
    """Trace a model's efficient frontier.

    \b
      backtest frontier --strategy cvar --data mib30 --points 10 --holdout 1y
    """
    from backtester.files import check_writable, new_folder_name
    from backtester.portfolio import FRONTIER_FILES, load_sample, trace_frontier

    request = _request_for_one_strategy(config, strategies, flags, settings.FrontierSettings, settings.Output)
    output, values = settings.Output.taken_from(request.settings)
    chosen = settings.FrontierSettings.checked(values)
    with collecting() as raised, console.step(console.READING):
        sample = load_sample(chosen, chosen.holdout)
    folder = Path(output.out).expanduser() if output.out else new_folder_name("frontier", sample.name)
    check_writable(folder, FRONTIER_FILES)
    with console.progress() as progress:
        traced = trace_frontier(sample, request.entries[0], chosen, raised, progress)
    traced.save(folder, report=output.report)
    _announce(sample, as_json=as_json)
    if as_json:
        weights = [shares[shares != 0].to_dict() for _, shares in traced.weights.iterrows()]
        console.show_json(
            {
                "out": str(folder),
                "points": traced.points.reset_index().to_dict("records"),
                "weights": weights,
                "simulated": sample.simulated,
            }
        )
    else:
        click.echo(repr(traced))
        click.echo(f"Chart: {folder / 'frontier.html'}" if output.report else f"Saved in {folder}")
    console.show_warnings(traced.warnings, folder / "frontier.html" if output.report else None)
    console.offer(folder / "frontier.html", open_page=open_page)
