"""Gives each source file or folder that the manual links to a page on the site.

Other files, such as notebooks, are downloads. A link to nothing is left for MyST to warn of.
"""

from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.highlighting import PygmentsBridge
from sphinx.util import logging
from sphinx.util.osutil import relative_uri

_LANGUAGES = {".py": "python", ".toml": "toml", "": "text"}
_linked: set[Path] = set()


def link_to_pages(app: Sphinx, tree: nodes.document) -> None:
    here = app.env.docname
    links = [*tree.findall(addnodes.download_reference), *tree.findall(addnodes.pending_xref)]
    for link in links:
        if link.get("reftype") != "myst" or link.get("refdomain") == "doc":
            continue
        _, target = app.env.relfn2path(link["reftarget"], here)
        path = Path(target)
        if _is_source(path) or _sources_in(path):
            _linked.add(path)
            link.replace_self(nodes.reference("", "", *link.children, refuri=_address(app, here, path)))


def refuse_remote_pictures(app: Sphinx, tree: nodes.document) -> None:
    for picture in tree.findall(nodes.image):
        if "//" in picture["uri"]:
            message = f"The site must work offline. Put a copy of {picture['uri']} in docs/."
            logging.getLogger(__name__).warning(message, location=picture)


def pages(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    in_folders = {file for path in _linked for file in _sources_in(path)}
    for path in sorted(_linked | in_folders):
        title = escape(path.relative_to(app.srcdir).as_posix())
        content = _listing(app, path) if path.is_dir() else _highlighted(path)
        body = f"<section><h1>{title}</h1>{content}</section>"
        yield _page_name(app, path), {"title": title, "body": body}, "page.html"
    _linked.clear()


def _is_source(path: Path) -> bool:
    return path.is_file() and path.suffix in _LANGUAGES


def _sources_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.glob("[!.]*")) if _is_source(path)]


def _page_name(app: Sphinx, path: Path) -> str:
    return f"files/{path.relative_to(app.srcdir).as_posix()}"


def _address(app: Sphinx, from_page: str, path: Path) -> str:
    return relative_uri(f"{from_page}.html", f"{_page_name(app, path)}.html")


def _listing(app: Sphinx, folder: Path) -> str:
    here = _page_name(app, folder)
    items = [
        f'<li><a href="{_address(app, here, path)}">{escape(path.name)}</a></li>'
        for path in _sources_in(folder)
    ]
    return f"<ul>{''.join(items)}</ul>"


def _highlighted(path: Path) -> str:
    return PygmentsBridge().highlight_block(path.read_text(encoding="utf-8"), _LANGUAGES[path.suffix])


def setup(app: Sphinx) -> None:
    # Before Sphinx collects the downloads, at the usual priority of 500.
    app.connect("doctree-read", link_to_pages, priority=400)
    app.connect("doctree-read", refuse_remote_pictures)
    app.connect("html-collect-pages", pages)
