"""The names that Tab offers, found without loading a numerical library or running anyone's plugin."""

import ast
from importlib.metadata import entry_points
from pathlib import Path

from backtester.files import builtin_folder, named_toml_files, stored_set_folders


def config_names() -> set[str]:
    return set(named_toml_files("configs"))


def data_set_names() -> set[str]:
    return {"mib30", *named_toml_files("datasets"), *stored_set_folders()}


def strategy_names() -> set[str]:
    names = {point.name for point in entry_points(group="backtester.strategies")}
    for folder in (builtin_folder("strategies"), Path("strategies")):
        for path in folder.glob("*.py"):
            if not path.name.startswith(("_", ".", "test_", "conftest")):
                names.update(_strategies_in(path))
    return names


def _strategies_in(path: Path) -> list[str]:
    try:
        statements = ast.parse(path.read_bytes()).body
    except (OSError, SyntaxError, ValueError):
        return []  # a run says what is wrong with it
    names = []
    for statement in statements:
        if isinstance(statement, ast.FunctionDef):
            marks = [mark for mark in statement.decorator_list if _makes_a_strategy(mark)]
            names += [_stated_name(mark) or statement.name for mark in marks]
        elif isinstance(statement, ast.Assign) and _makes_a_strategy(statement.value):
            names.append(_stated_name(statement.value))
    return [name for name in names if name]


def _makes_a_strategy(expression: ast.expr) -> bool:
    called = expression.func if isinstance(expression, ast.Call) else expression
    return ast.unparse(called).rpartition(".")[2] in ("strategy", "from_skfolio")


def _stated_name(expression: ast.expr) -> str:
    keywords = expression.keywords if isinstance(expression, ast.Call) else []
    for keyword in keywords:
        if keyword.arg == "name" and isinstance(keyword.value, ast.Constant):
            return str(keyword.value.value)
    return ""
