"""Makes the sidebar from the contents page, which stays plain Markdown.

Each heading there is a group, and each table row that starts with a link is a page in it.
Sphinx warns of a page that is in no group.
"""

import re

from sphinx.application import Sphinx

_HEADING = re.compile(r"^## (.+)$", re.MULTILINE)
_PAGE = re.compile(r"^\| \[(.+?)\]\((\S+)\.md\)", re.MULTILINE)


def add_groups(app: Sphinx, page: str, source: list[str]) -> None:
    if page != app.config.root_doc:
        return
    _, *parts = _HEADING.split(source[0])
    trees = []
    for heading, text in zip(parts[::2], parts[1::2], strict=True):
        entries = "\n".join(f"{title} <{path}>" for title, path in _PAGE.findall(text))
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}\n```\n")
    source[0] = "\n".join([source[0], *trees])


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_groups)
