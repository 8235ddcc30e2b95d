"""One small family of errors. Each message says what is wrong, where, and what to do."""

from collections.abc import Iterable
from difflib import get_close_matches


class BacktestError(Exception):
    """A run failed. The command exits with 1. It is the base of our other errors, so it catches them all.

    >>> try:
    ...     load_run("nowhere")
    ... except BacktestError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(BacktestError, ValueError):
    """A file, name or setting is wrong. The command exits with 2.

    >>> try:
    ...     backtest("cvar", "mib30-sim", lag=-1)
    ... except InputError as error:
    ...     print(error)
    `lag` cannot be '-1': it should be greater than or equal to 0.
    """


class InfeasibleError(InputError):
    """No portfolio meets the limits. The message names those that conflict.

    In a backtest it goes to `on_infeasible`, also when your own strategy raises it.

    >>> returns = pd.DataFrame({"A": [0.03, -0.02, 0.01, 0.02], "B": [-0.01, 0.02, 0.01, -0.01]})
    >>> try:
    ...     optimize(returns, "cvar", min_return=0.05)
    ... except InfeasibleError:
    ...     print("No asset has a mean of 5% a period.")
    No asset has a mean of 5% a period.
    """


class StrategyError(BacktestError):
    """A strategy raised an exception or returned weights that cannot be traded.

    >>> try:
    ...     backtest(lambda window: {"SIM001": 2.0}, "mib30-sim")
    ... except StrategyError:
    ...     print("Weights that sum to 2 need budget=2.")
    Weights that sum to 2 need budget=2.
    """


def did_you_mean(name: str, known: Iterable[str], likeness: float = 0.5) -> str:
    """A sentence that offers the nearest known name, with a leading space; or nothing."""
    spellings = {option.lower(): option for option in known}
    nearest = get_close_matches(name.lower(), spellings, n=1, cutoff=likeness)
    return f" Did you mean '{spellings[nearest[0]]}'?" if nearest else ""


def listing(names: Iterable[object], most: int = 5) -> str:
    """'A, B, C and 4 more', for messages that must stay on one line."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def count(number: int, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def brief(value: object) -> str:
    """A value for a message. A table is named by its kind."""
    if getattr(value, "ndim", 0):
        return f"a {type(value).__name__}".replace("a ndarray", "an array")
    text = " ".join((", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)).split())
    return f"'{text}'" if len(text) <= 80 else f"'{text[:77]}...'"
