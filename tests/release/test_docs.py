"""The examples in the README and docs/ are run, one folder per page. manual.py says how they are read."""

import re
from pathlib import Path

import manual
import pytest
from mirror import serving
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if manual.blocks(page.read_text(encoding="utf-8"))]
REMEDY = "Run python docs/tools/make_tutorials.py, and check the text around what changes."


def name_of(page):
    return page.name


@pytest.mark.filterwarnings("ignore")
@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_the_examples_run(page):
    manual.run(page)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", manual.TUTORIALS, ids=name_of)
def test_a_tutorial_prints_what_it_shows(page, shared, monkeypatch):
    # Each run's own pages and charts would take most of the time, and have their own tests.
    monkeypatch.setattr("backtester.results.saving._present", lambda *_: None)
    with serving(shared / "data" / "mirror"):
        outputs, figures = manual.run(page)
    assert outputs
    for shown, printed in outputs:
        assert manual.agree(shown.text, printed), f"{shown.text}\nis now\n{printed}\n{REMEDY}"
    pictures = manual.PICTURE.finditer(page.read_text(encoding="utf-8"))
    assert len(figures) == sum(not picture["page"] for picture in pictures)


@pytest.mark.parametrize("page", manual.TUTORIALS, ids=name_of)
def test_a_tutorials_notebook_is_up_to_date(page):
    assert page.with_suffix(".ipynb").read_text(encoding="utf-8") == manual.notebook(page), REMEDY


def test_outputs_may_differ_only_by_rounding_and_spaces():
    shown = "cvar  -0.00  0.77  3/3  holds  402,464  1991"
    assert manual.agree(shown, "cvar 0.00 0.78\n3/3 holds 402,465 1991\n")
    for old, new in [("0.77", "0.79"), ("0.77", "-0.77"), ("3/", "2/"), ("holds", "worse"), ("1991", "1992")]:
        assert not manual.agree(shown, shown.replace(old, new))
    assert not manual.agree(shown, "")


def test_every_link_leads_somewhere():
    for page in [*PAGES, *manual.TUTORIALS, ROOT / "CONTRIBUTING.md"]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert Path(page.parent, target).exists(), (page.name, target)
