import inspect
import pydoc

import pytest

import backtester
from backtester.api.stub import STUB, stub_text
from backtester.settings import DataSettings, Limiting, Output, Settings, Tracing


@pytest.mark.parametrize(
    ("name", "groups"),
    [
        ("backtest", [Settings, Output]),
        ("check", [Settings]),
        ("load_data", [DataSettings]),
        ("optimize", [Limiting]),
        ("frontier", [Limiting, Tracing]),
    ],
)
def test_help_and_the_signature_show_every_setting(name, groups):
    function = getattr(backtester, name)
    parameters, text = inspect.signature(function).parameters, pydoc.render_doc(function)
    for setting in {setting for group in groups for setting in group.model_fields} - {"data"}:
        assert parameters[setting].annotation.endswith("| None")
        assert f"    {setting}: " in text
    assert "--" not in function.__doc__


def test_each_function_shows_its_own_defaults():
    def default(function, name):
        return inspect.signature(function).parameters[name].default

    assert (default(backtester.backtest, "window"), default(backtester.backtest, "cost_bps")) == ("104w", 0)
    assert (default(backtester.optimize, "min_return"), default(backtester.frontier, "min_return")) == (
        0,
        None,
    )


def test_the_stub_is_up_to_date():
    assert STUB.read_text(encoding="utf-8") == stub_text(), "Run: python -m backtester.api.stub"
