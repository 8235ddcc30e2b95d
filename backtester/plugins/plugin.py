"""A strategy together with where its code is."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from backtester.data import mix_name
from backtester.errors import InputError, brief, count
from backtester.plugins.allocation import Allocation
from backtester.plugins.blame import code_of
from backtester.plugins.skfolio_adapter import from_skfolio, is_estimator
from backtester.plugins.source import PluginFile
from backtester.plugins.strategy import Strategy
from backtester.solver import Measure

BUILT_IN = "built-in"


def is_quantile(origin: str, name: str) -> bool:
    """Whether it is our own strategy of that name, which runs check and reports chart in a special way."""
    return origin == BUILT_IN and name == "quantile"


@dataclass(frozen=True)
class Plugin:
    """A strategy and where its code is. `fingerprint` is None if a change to the code could go unseen."""

    name: str
    origin: str
    code: PluginFile | Strategy
    fingerprint: str | None

    @property
    def keeps_to_own_assets(self) -> bool:
        """Whether it would be another strategy if limits spread it over other assets."""
        return self.allocation is not None or is_quantile(self.origin, self.name)

    @property
    def is_built_in(self) -> bool:
        return self.origin == BUILT_IN

    @contextmanager
    def loaded(self) -> Iterator[Strategy]:
        if isinstance(self.code, Strategy):
            yield self.code
        else:
            with self.code.loaded() as strategies:
                yield strategies[self.name]

    @property
    def allocation(self) -> Allocation | None:
        given = self.code.function if isinstance(self.code, Strategy) else None
        return given if isinstance(given, Allocation) else None

    @property
    def texts(self) -> dict[str, str]:
        """A user's code by file name, the plugin's own file first. Empty if it is not in a file of theirs."""
        if self.is_built_in or not isinstance(self.code, PluginFile):
            return {}
        return {Path(self.code.path).name: self.code.text, **self.code.helpers}

    @property
    def file_names(self) -> set[str]:
        if isinstance(self.code, PluginFile):
            return self.code.file_names
        return {code.co_filename} if (code := code_of(self.code)) else set()


Found = tuple[Plugin, Strategy]


def allocation_plugin(given: Allocation) -> Found:
    strategy, (rows, assets) = Strategy(given, given.name), given.weights.shape
    strategy.__doc__ = (
        f"Given weights for {count(assets, 'asset')} on {count(rows, 'date')}."
        if given.is_table
        else f"A fixed mix: {mix_name(dict(zip(given.weights.columns, given.weights.iloc[0], strict=True)))}."
    )
    return Plugin(given.name, "table" if given.is_table else "mix", strategy, given.fingerprint), strategy


def as_strategy(given: object) -> Strategy:
    if isinstance(given, Strategy):
        return given
    if isinstance(given, Measure):
        wrapped = Strategy(lambda window: window.optimize(given), type(given).__name__)
        wrapped.__doc__ = type(given).__doc__
        return wrapped
    if is_estimator(given):
        return from_skfolio(given)
    if callable(given) and not isinstance(given, type):
        return Strategy(given)
    raise InputError(
        f"Cannot use {brief(given)} as a strategy. "
        "Give a spec such as 'cvar:beta=0.1', a measure, a function or an skfolio estimator."
    )
