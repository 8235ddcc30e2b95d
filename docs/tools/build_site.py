"""Builds the manual as a site, in site/. Any warning fails the build, and so does a broken link or anchor."""

import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

TOOLS = Path(__file__).resolve().parent
ROOT = TOOLS.parents[1]


def build(source: Path, site: Path) -> int:
    """Always from nothing, as Sphinx does not check the links of a page that it has cached."""
    shutil.rmtree(site, ignore_errors=True)
    with tempfile.TemporaryDirectory() as cache:
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(TOOLS), "--doctree-dir", cache]
        return build_main([*options, str(source), str(site)])


if __name__ == "__main__":
    status = build(ROOT, ROOT / "site")
    if status == 0:
        print(f"Site: {ROOT / 'site' / 'index.html'}")
    sys.exit(status)
