import ast

from support import ROOT

PACKAGE = ROOT / "backtester"
SLOW_TO_IMPORT = {
    f"backtester.report.{name}"
    for name in ("exports", "frontiers", "markets.page", "pages", "pages.run_page", "tearsheets.page")
}


def test_packages_import_only_what_the_others_offer():
    """import-linter holds the direction, and mypy that a name is in the package's __all__."""
    reaching_in = [
        (path.relative_to(PACKAGE).as_posix(), node.module)
        for path in PACKAGE.glob("*/**/*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
        and node.module.startswith("backtester.")
        and node.module.count(".") > 1
        and node.module.split(".")[1] != path.relative_to(PACKAGE).parts[0]
        and node.module not in SLOW_TO_IMPORT
    ]
    assert reaching_in == []
