"""Raising a warning, and collecting those that some work raises."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from backtester.warning.caution import Caution
from backtester.warning.codes import CODES

_collector: ContextVar[list[Caution] | None] = ContextVar("collector", default=None)


def warn(
    code: str, text: str, *, size: float = 0.0, assets: Iterable[object] = (), strategy: str = ""
) -> None:
    """To the innermost collector. With none it is logged. A strategy's label is put before the text."""
    if code not in CODES:
        raise ValueError(f"'{code}' is not the code of a warning")
    if strategy:
        text = f"{strategy}: {text}"
    pass_on([Caution(text, code, size=size, assets=assets, strategy=strategy)])


def pass_on(cautions: Iterable[Caution]) -> None:
    """Raises warnings again that were collected before."""
    raised = _collector.get()
    if raised is not None:
        raised.extend(cautions)
        return
    for caution in cautions:
        log(caution.with_code)


@contextmanager
def collecting() -> Iterator[list[Caution]]:
    """What is raised inside goes to this list alone, so the warnings of a mere attempt can be dropped."""
    raised: list[Caution] = []
    token = _collector.set(raised)
    try:
        yield raised
    finally:
        _collector.reset(token)


def log(text: str) -> None:
    logging.getLogger("backtester").warning(text)
