import re
import runpy

from support import ROOT

from backtester.cli import run_commands
from backtester.cli.main import COMMANDS
from backtester.cli.options import Option

WRITER = runpy.run_path(str(ROOT / "docs" / "tools" / "settings_page.py"))
PAGE = WRITER["PAGE"].read_text(encoding="utf-8")


def test_the_page_of_settings_is_up_to_date():
    assert WRITER["page_text"]() == PAGE, "Run: python docs/tools/settings_page.py"


def test_it_pairs_each_setting_of_the_commands_with_its_keyword():
    commands = (run_commands.run, COMMANDS["optimize"], COMMANDS["frontier"])
    options = [option for command in commands for option in command.params if isinstance(option, Option)]
    rows = re.findall(r"^\| `(--[a-z-]+)`.*? \| `(\w+)` \|", PAGE, re.MULTILINE)
    assert set(rows) == {(option.opts[0], option.name) for option in options}
