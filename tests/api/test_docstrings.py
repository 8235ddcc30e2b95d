"""Every public name has a docstring whose example runs, and every public member a line."""

import ast
import doctest
import inspect
import re
from importlib import import_module
from itertools import pairwise

import pandas as pd
import pytest
from support import ROOT

import backtester
from backtester.exports import PUBLIC

# The classes that users are handed, but do not import.
RETURNED = {
    "Comparison": "results.comparison",
    "Projection": "results.savings",
    "Verdict": "report.verdict.findings",
}
HOMES = {name: import_module(f"backtester.{home}") for name, home in (PUBLIC | RETURNED).items()}
VALUES = {name: getattr(home, name) for name, home in HOMES.items()}
CLASSES = [name for name, value in VALUES.items() if inspect.isclass(value)]


def docstring(name):
    """Its own, not an inherited one. A constant's follows its assignment, where editors find it."""
    if callable(VALUES[name]):
        return inspect.cleandoc(VALUES[name].__doc__ or "")
    for statement, following in pairwise(ast.parse(inspect.getsource(HOMES[name])).body):
        if ast.unparse(statement).startswith(name):
            return following.value.value
    return ""


def members(kind):
    """The docstrings of its own public methods and properties."""
    public = {name: getattr(kind, name) for name in vars(kind) if not name.startswith("_")}
    return {name: member.__doc__ for name, member in public.items() if name not in attributes(kind)}


def attributes(kind):
    assigned = re.findall(r"\bself\.([a-z]\w*)(?:: [^=\n]+)? = ", inspect.getsource(kind))
    declared = [name for name in inspect.get_annotations(kind) if not name.startswith("_")]
    return {*assigned, *declared}


@pytest.mark.parametrize("name", VALUES)
def test_each_name_has_an_example_that_gives_what_it_shows(name):
    texts = [docstring(name)]
    assert re.match(r"[^>].*\n\n(.*\n)*>>> ", texts[0]), f"Give {name} a docstring with an example."
    if name in CLASSES:
        texts += filter(None, members(VALUES[name]).values())
    for text in texts:
        names = {"pd": pd} | {public: VALUES[public] for public in backtester.__all__}
        examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
        report = []
        doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
        assert not report, "".join(report)


@pytest.mark.parametrize("name", CLASSES)
def test_each_member_has_a_line(name):
    listed = docstring(name).partition("Attributes:")[2]
    assert set(re.findall(r"^    (\w+): \S", listed, re.MULTILINE)) == attributes(VALUES[name])
    assert [member for member, text in members(VALUES[name]).items() if not text] == []


def test_the_api_page_lists_each_name_with_its_file():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^- \[`(\w+)`\]\(\.\./(\S+)\)", page, re.MULTILINE))
    assert listed.keys() == VALUES.keys()
    for name, path in listed.items():
        assert re.search(rf"^(def |class )?{name}\b", (ROOT / path).read_text(encoding="utf-8"), re.MULTILINE)


def test_the_stub_leads_editors_to_each_docstring():
    stub = ast.parse((ROOT / "backtester" / "__init__.pyi").read_text(encoding="utf-8"))
    functions = [node for node in stub.body if isinstance(node, ast.FunctionDef)]
    with_examples = {function.name for function in functions if ">>> " in ast.get_docstring(function)}
    offered_again = {node.asname for node in ast.walk(stub) if isinstance(node, ast.alias)}
    assert set(backtester.__all__) <= with_examples | offered_again
