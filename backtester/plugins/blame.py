"""Pointing at the line of a plugin that went wrong."""

import dis
import linecache
import traceback
from collections.abc import Collection
from types import CodeType

from backtester.errors import BacktestError
from backtester.plugins.strategy import Strategy

_RETURNS = ("RETURN_VALUE", "RETURN_CONST")


def code_of(strategy: Strategy) -> CodeType | None:
    code = getattr(strategy.inner, "__code__", None) or getattr(
        type(strategy.inner).__call__, "__code__", None
    )
    return code if isinstance(code, CodeType) else None


def explain_exception(error: BaseException, files: Collection[str]) -> str:
    """The error on one line, with the last line of these files that ran."""
    text = " ".join(str(error).split())
    cause = text if isinstance(error, BacktestError) else f"{type(error).__name__}: {text}".removesuffix(": ")
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error.msg} ({error.filename}, line {error.lineno})"
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
    return f"{cause} ({place(own[-1].filename, own[-1].lineno or 0)})" if own else cause


def return_line(strategy: Strategy) -> str:
    """Where a strategy's result came from: its return statement, or its definition if it has several."""
    code = code_of(strategy)
    if code is None:
        return strategy.name
    steps = [step for step in dis.get_instructions(code) if step.opname in _RETURNS and step.positions]
    lines = {step.positions.lineno for step in steps if step.positions}
    line = lines.pop() if len(lines) == 1 else code.co_firstlineno
    while linecache.getline(code.co_filename, line or 0).lstrip().startswith("@"):
        line = (line or 0) + 1
    return place(code.co_filename, line or 0)


def place(file: str, line: int) -> str:
    text = linecache.getline(file, line).strip()
    return f"{file}, line {line}" + (f": {text}" if text else "")
