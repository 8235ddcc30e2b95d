"""CI builds the real site. This holds that the build can fail, on a manual of two pages."""

import runpy
from pathlib import Path

import pytest
from support import ROOT, write

CONTENTS = """
# Contents

[A file](../plugins/idea.py), [its folder](../plugins) and [a notebook](lesson.ipynb).
[No page](absent.md), [no file](../plugins/gone.py), [no anchor](listed.md#gone), [an anchor](listed.md#here).

![Remote](https://example.invalid/badge.png)

## Start

| Page | What it covers |
|---|---|
| [Listed](listed.md) | Little |
"""


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # MyST's, about a later Sphinx
def test_links_to_the_repository_work_and_each_fault_fails_the_build(capsys):
    pytest.importorskip("sphinx")
    write("repository/docs/index.md", CONTENTS)
    write("repository/docs/listed.md", "# Listed\n\n## Here\n")
    write("repository/docs/unlisted.md", "# Unlisted\n")
    write("repository/docs/lesson.ipynb", "{}")
    write("repository/plugins/idea.py", "an_idea = '<b>'\n")

    build = runpy.run_path(str(ROOT / "docs" / "tools" / "build_site.py"))["build"]
    assert build(Path("repository"), Path("site")) == 1

    warnings = [line for line in capsys.readouterr().err.splitlines() if "WARNING" in line]
    faults = ["absent", "gone.py", "'gone'", "badge.png", "unlisted.md"]
    assert len(warnings) == len(faults), warnings
    for fault in faults:
        assert any(fault in line for line in warnings), fault

    contents = Path("site/docs/index.html").read_text(encoding="utf-8")
    assert 'href="../files/plugins/idea.py.html"' in contents
    assert 'href="../files/plugins.html"' in contents
    assert 'href="plugins/idea.py.html"' in Path("site/files/plugins.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in Path("site/files/plugins/idea.py.html").read_text(encoding="utf-8")
    assert list(Path("site/_downloads").glob("*/lesson.ipynb"))
