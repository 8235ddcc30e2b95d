"""@strategy, and converting the text of a spec to the types that a function declares."""

import functools
import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from types import UnionType
from typing import Any, overload

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from backtester.errors import InputError, did_you_mean, listing
from backtester.plugins.spec import as_text

_NOTHING = inspect.Parameter.empty


class Strategy:
    """What @strategy makes of a function. Calling it calls the function."""

    def __init__(self, function: Callable[..., Any], name: str | None = None) -> None:
        self.function = function
        inner = function.func if isinstance(function, functools.partial) else function
        self.name: str = name or getattr(inner, "__name__", type(inner).__name__)
        self.__doc__ = inspect.getdoc(inner) or ""
        self.inner = inner
        # A file's strategies are all made again for each call, and most are never asked for their parameters.
        is_plain = inspect.isfunction(function) and not vars(function)
        if not (is_plain and function.__code__.co_argcount):
            self._require_window()

    def _require_window(self) -> None:
        first = next(iter(inspect.signature(self.function).parameters.values()), None)
        if first is None or first.kind in (first.KEYWORD_ONLY, first.VAR_KEYWORD):
            raise InputError(
                f"The strategy {self.name} must take the window first: def {self.name}(window, *, ...)."
            )

    @functools.cached_property
    def _parameters(self) -> dict[str, inspect.Parameter]:
        _, *parameters = inspect.signature(self.function).parameters.values()
        return {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}

    def __call__(self, *arguments: Any, **parameters: Any) -> Any:
        return self.function(*arguments, **parameters)

    def __repr__(self) -> str:
        return f"<strategy {self.usage}>"

    @property
    def parameter_names(self) -> list[str]:
        return list(self._parameters)

    @property
    def usage(self) -> str:
        """The spec with every default written out; ? marks a parameter that must be given."""
        pairs = [
            f"{name}={'?' if p.default is _NOTHING else as_text(p.default)}"
            for name, p in self._parameters.items()
        ]
        return self.name + (":" + ",".join(pairs) if pairs else "")

    def checked(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters converted to their declared types."""
        for name in given:
            if name not in self._parameters:
                known = (
                    f" It takes {listing(self._parameters, 12)}." if self._parameters else " It takes none."
                )
                raise InputError(
                    f"{self.name} has no parameter '{name}'.{did_you_mean(name, self._parameters) or known}"
                )
        for name, parameter in self._parameters.items():
            if parameter.default is _NOTHING and name not in given:
                raise InputError(
                    f"{self.name} needs a value for {name}. "
                    f"Write {self.usage} and fill in each ?, with lists as 0.1/0.25."
                )
        return {name: self._converted(name, value) for name, value in given.items()}

    def _converted(self, name: str, value: Any) -> Any:
        kind = self._declared_type(name)
        options = typing.get_args(kind) if typing.get_origin(kind) in (typing.Union, UnionType) else (kind,)
        if isinstance(value, str) and value == "none" and type(None) in options:
            return None
        if any((typing.get_origin(option) or option) in (list, tuple, set, Sequence) for option in options):
            if isinstance(value, str):
                value = value.split("/")
            elif not isinstance(value, list | tuple):
                value = [value]
        if kind in (Any, list, tuple, Sequence):
            value = [_guessed(item) for item in value] if isinstance(value, list) else _guessed(value)
        try:
            return _adapter(kind).validate_python(value)
        except ValidationError as error:
            remedy = error.errors()[0]["msg"].replace("Input should", "It should").partition(", unable")[0]
            raise InputError(f"{self.name}: {name} cannot be '{as_text(value)}'. {remedy}.") from None
        except PydanticUserError:
            raise InputError(
                f"{self.name}: {name} has a type that a spec cannot give. Use numbers, text or lists."
            ) from None

    def _declared_type(self, name: str) -> Any:
        parameter = self._parameters[name]
        if parameter.annotation is _NOTHING:
            return (
                type(parameter.default) if isinstance(parameter.default, bool | str | list | tuple) else Any
            )
        if not isinstance(parameter.annotation, str):
            return parameter.annotation
        try:  # one at a time: the window's own annotation may be imported only for type checkers
            return eval(parameter.annotation, getattr(self.inner, "__globals__", {}))
        except NameError:
            return Any


@functools.cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False))


def _guessed(value: Any) -> Any:
    """Without a declared type, text that spells a number is one."""
    if type(value) is str:
        for kind in (int, float):
            try:
                return kind(value)
            except ValueError:
                continue
        return {"true": True, "false": False, "none": None}.get(value, value)
    return value


@overload
def strategy(function: Callable[..., Any], *, name: str | None = None) -> Strategy: ...
@overload
def strategy(*, name: str | None = None) -> Callable[[Callable[..., Any]], Strategy]: ...
def strategy(function: Callable[..., Any] | None = None, *, name: str | None = None) -> Any:
    """Mark a function as a strategy. It takes a Window, and returns weights, `window.optimize(...)` or HOLD.

    Weights are fractions of wealth by asset, and what they leave is cash. A spec or a sweep can set the
    keyword parameters. In a file under strategies/ it is found by `name`, or else by the function's.

    >>> @strategy
    ... def winners(window: Window, *, top: int = 5):
    ...     best = window.returns.mean().nlargest(top)
    ...     return dict.fromkeys(best.index, 1 / top)
    >>> backtest(winners, "mib30-sim", max_windows=1).weights["weight"].tolist()
    [0.2, 0.2, 0.2, 0.2, 0.2]
    """
    return Strategy(function, name) if function else functools.partial(Strategy, name=name)
