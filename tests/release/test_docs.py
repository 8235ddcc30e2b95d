"""The examples in the README and docs/ are run, in order, one folder per page.

`sh` blocks are commands and `python` blocks are scripts. A block whose first line is a comment with a
file's name, or that follows `<!-- file: NAME -->`, is saved as that file. `text` blocks are not run.
"""

import re
import shlex
from pathlib import Path

import pytest
from support import ROOT, write

from backtester.settings import FrontierSettings, Output, Settings
from backtester.settings.spelling import flag

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


def examples(page):
    return [
        block
        for block in BLOCK.findall(page.read_text(encoding="utf-8"))
        if block[0] or block[1] in ("sh", "python", "toml")
    ]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(cli, page):
    names = {"__name__": "example"}
    for file, language, text in examples(page):
        if named := file or "".join(re.findall(r"^# (\S+\.(?:py|toml))\n", text)):
            write(named, text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            for line in re.findall(r"^backtest (.*)", text.replace("\\\n", " "), re.MULTILINE):
                ran = cli("", *shlex.split(line, comments=True))
                assert ran.code == 0, (line, ran.err)


def test_every_setting_is_in_the_manual_and_every_link_leads_somewhere():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    flags = {flag(name) for group in (Settings, Output, FrontierSettings) for name in group.model_fields}
    assert {name for name in flags if not re.search(rf"{name}\b|--no-{name[2:]}\b", manual)} == set()
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert Path(page.parent, target).exists(), (page.name, target)
