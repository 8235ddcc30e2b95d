"""Importing quantstats without the libraries that no tearsheet uses, which take most of its time."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

# With the names that quantstats and seaborn take from each as they load.
_UNUSED = {
    "IPython.display": ("HTML", "display"),
    "ipywidgets": ("interact", "FloatSlider", "IntSlider"),
    "scipy.cluster": ("hierarchy",),
    "scipy.stats": ("gaussian_kde", "linregress", "norm"),
    "tabulate": ("tabulate",),
    "yfinance": (),
}


@contextmanager
def unused_libraries_deferred() -> Iterator[None]:
    """Each loads on its first use instead, so that the user's own calls to quantstats still work."""
    for module, names in _UNUSED.items():
        sys.modules.setdefault(module, _DeferredModule(module, names))
    try:
        yield
    finally:
        for module in _UNUSED:
            _withdraw(module)


class _DeferredModule(ModuleType):
    def __init__(self, module: str, names: tuple[str, ...]) -> None:
        super().__init__(module)
        for name in names:
            setattr(self, name, _DeferredName(module, name))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # asked by the import system, and no use of the library
            raise AttributeError(name)
        return _loaded(self.__name__, name)


class _DeferredName:
    def __init__(self, module: str, name: str) -> None:
        self._place = module, name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(_loaded(*self._place), attribute)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return _loaded(*self._place)(*arguments, **keywords)


def _loaded(module: str, name: str) -> Any:
    _withdraw(module)
    return getattr(import_module(module), name)


def _withdraw(module: str) -> None:
    if isinstance(sys.modules.get(module), _DeferredModule):
        del sys.modules[module]
