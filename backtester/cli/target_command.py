"""`backtest target`."""

from pathlib import Path
from typing import Any

import click

from backtester import settings
from backtester.cli import console
from backtester.cli.options import (
    Command,
    config_option,
    debug_option,
    given,
    json_option,
    strategy_option,
)
from backtester.cli.run_commands import backtest_options
from backtester.errors import InputError

_EVERYDAY = (
    "strategies",
    "data",
    "holdings",
    "capital",
    "window",
    "cost_bps",
    "bounds",
    "config",
    "orders_file",
    "as_json",
)


@click.command(cls=Command, no_args_is_help=True, everyday=_EVERYDAY)
@strategy_option
@config_option
@click.option(
    "--holdings",
    metavar="FILE",
    help="What is held now: asset, and shares, value or weight. Default: all cash.",
)
@click.option("--out", "orders_file", type=Path, metavar="FILE", help="Save the table as CSV.")
@json_option
@debug_option
@backtest_options
def target(
    strategies: tuple[str, ...],
    config: str | None,
    holdings: str | None,
    orders_file: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Give the latest date's weights and the trades that reach them.

    \b
      backtest target --strategy cvar --data mib30 --capital 50000
      backtest target --strategy cvar --data p.csv --holdings held.csv
    """
    from backtester.files import write_csv
    from backtester.portfolio import latest_target
    from backtester.report import formats, terminal
    from backtester.study import make_plan, read_config

    if orders_file and orders_file.exists():
        raise InputError(f"{orders_file} already exists. Move it, or choose another --out.")
    request = read_config(config, settings.Settings, settings.Output)
    with console.step(console.READING):
        plan = make_plan(request.overridden(strategies, None, given(flags)), only_latest=True)
    found = latest_target(plan, holdings)
    table, day = found.table, f"{found.date:%Y-%m-%d}"
    if orders_file:
        write_csv(table, orders_file)
    console.announce(
        plan.market.name,
        plan.market.simulated,
        f"{found.label} at the close of {day} ({found.choice.status})",
        as_json=as_json,
    )
    if as_json:
        weights = table[table["weight"] != 0].set_index("asset")["weight"].to_dict()
        money = {"wealth": found.wealth, "cost": found.cost, "cash_after": found.cash_after}
        ordered = table.filter(["shares", "amount", "waiting"]).fillna(0.0).any(axis=1)
        trades = table[ordered].to_dict("records")
        console.show_json(
            {
                "date": day,
                "status": found.choice.status,
                "weights": weights,
                "trades": trades,
                **money,
                "simulated": plan.market.simulated,
                "warnings": found.warnings,
                "warning_codes": [caution.code for caution in found.warnings],
            }
        )
    else:
        shown = (
            table.filter(["asset", "price", "held_weight", "weight", "shares", "amount", "waiting"])
            .rename(columns={"held_weight": "held", "weight": "target"})
            .dropna(axis=1, how="all")
        )
        styles: dict[str, formats.Show] = {
            "held": formats.percent,
            "target": formats.percent,
            "price": "{:,.6g}".format,
            "amount": "{:+z,.2f}".format,
            "waiting": "{:+z,.0f}".format,
        }
        console.show(
            "",
            terminal.table(shown, styles | {"shares": lambda number: f"{number:+z,.2f}".removesuffix(".00")}),
            "",
        )
        console.show(
            f"Wealth {found.wealth:,.2f}; costs {found.cost:,.2f}; "
            f"cash after trading {found.cash_after:,.2f}."
        )
    console.show_warnings(found.warnings)
