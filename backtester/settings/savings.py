"""Money that is paid in and taken out, inflation, and the projection of both."""

import os
import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from backtester.errors import InputError
from backtester.settings.flow_rules import RULE_EXAMPLES, FlowRule, is_rule
from backtester.settings.spelling import Group, setting

_LONGEST_PROJECTION = 100


def _listed(value: Any) -> tuple[Any, ...]:
    if isinstance(value, list | tuple):
        return tuple(item for item in value if not (isinstance(item, str) and item == "none"))
    return (value,)


def _flow(value: Any) -> Any:
    """A rule, or where to read dated amounts from."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if is_rule(value):
        return FlowRule.parse(value).text
    if not (isinstance(value, str | Mapping) or hasattr(value, "iloc")):
        raise ValueError(f"give a Series or file of dated amounts, or a rule {RULE_EXAMPLES}")
    return value


def _inflation(value: Any) -> Any:
    """A yearly rate, or where to read a price index from."""
    if value is None or hasattr(value, "iloc"):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    wanted = "give a yearly fraction, such as 0.025 for 2.5%, or a price index"
    if isinstance(value, bool) or not isinstance(value, str | int | float) or "%" in str(value)[-1:]:
        raise ValueError(wanted)
    if re.fullmatch(r"-?\d+,\d+", str(value)):
        raise ValueError(wanted)
    try:
        rate = float(value)
    except ValueError:
        return value
    if not -1 < rate < 1:
        raise ValueError(wanted)
    return rate


def _whole_years(value: Any) -> str | None:
    if value is None:
        return None
    years = re.fullmatch(r"(\d{1,3})(\.0)?\s*(y|years?)?", str(value).strip().lower())
    if not years or not 1 <= int(years[1]) <= _LONGEST_PROJECTION:
        raise InputError(f"give whole years from 1 to {_LONGEST_PROJECTION}, such as 30y")
    return f"{int(years[1])}y"


Flows = Annotated[tuple[Annotated[Any, AfterValidator(_flow)], ...], BeforeValidator(_listed)]


class Saving(Group):
    """Savings and retirement"""

    flows: Flows = setting(
        (),
        "Money paid in, or taken out if negative: 500/month, -40000/year, -4%/year, or a file of amounts.",
        "RULE|PATH",
    )
    inflation: Annotated[Any, BeforeValidator(_inflation)] = setting(
        None, "A yearly fraction, or a price index. The amounts in rules rise with it.", "RATE|PATH"
    )
    project: Annotated[str | None, BeforeValidator(_whole_years)] = setting(
        None, "Replay the flows for so many years, from every start and on simulated paths.", "YEARS"
    )
