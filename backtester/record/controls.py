"""Which yardstick the setting `control` gives each strategy of a run."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, Protocol

from backtester.errors import InputError, listing
from backtester.record.columns import INDEX, SELECTED

CASH = "cash"
# A control that was not among the strategies is added to them, with this after its name.
ADDED_CONTROL = " (control)"


class Control(NamedTuple):
    """Only a control that is a strategy has a `label`."""

    kind: Literal["equal weight", "strategy", "index", "cash"]
    label: str = ""


class Listed(Protocol):
    @property
    def label(self) -> str: ...
    @property
    def family(self) -> str: ...
    @property
    def varied(self) -> Mapping[str, str]: ...


def controls_of(strategies: Sequence[Listed], control: str | None) -> dict[str, Control]:
    """By label. In a sweep, each strategy meets the control's variant that has the same settings."""
    named = [own for own in strategies if own.label == control]
    if named:
        return {own.label: Control("strategy", named[0].label) for own in strategies}
    variants = [own for own in strategies if own.family == control]
    if variants:
        by_values = {tuple(own.varied.items()): own.label for own in variants}
        return {own.label: _counterpart(own, by_values, str(control)) for own in strategies}
    if control == INDEX:
        return {own.label: Control("index") for own in strategies}
    return {own.label: Control("cash" if control == CASH else "equal weight") for own in strategies}


def _counterpart(strategy: Listed, variants: Mapping[tuple[tuple[str, str], ...], str], name: str) -> Control:
    swept = [key for key, _ in next(iter(variants))]
    if not strategy.varied and strategy.label == SELECTED:
        return Control("strategy", list(variants.values())[-1])
    label = variants.get(tuple((key, strategy.varied.get(key, "")) for key in swept))
    if label is None:
        raise InputError(
            f"--control {name.removesuffix(ADDED_CONTROL)} is swept over {listing(swept)}, and "
            f"{strategy.label} has no such variant. Fix these in the control's spec, "
            f"or name one by its label: {listing(variants.values(), 3)}."
        )
    return Control("strategy", label)
