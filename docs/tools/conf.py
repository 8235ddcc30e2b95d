"""Sphinx's settings. The source is the whole repository, so that a link means here what it means there."""

import sys
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

TOOLS = Path(__file__).resolve().parent
sys.path[:0] = [str(TOOLS), str(TOOLS.parents[1])]

from backtester.version import __version__  # noqa: E402

project = "backtester"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "api_reference", "navigation", "repository_files"]

root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md"]
exclude_patterns = [".*", "reports", "site"]  # large folders, which Sphinx would otherwise walk through
myst_heading_anchors = 4
smartquotes = False  # or what is copied from a sentence would not run

default_role = "code"  # for the backticks in docstrings
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"backtester {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_domain_indices = False
html_use_index = False
html_show_copyright = False
templates_path = ["templates"]
html_additional_pages = {"index": "to_contents.html"}


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
