import re

from support import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_first_command_prints_what_the_readme_shows(cli):
    arguments = re.search(r"^python3 .*/backtest (.*)", README, re.MULTILINE)[1]
    shown = re.search(r"<!-- output -->\n```text\n(.*?)```", README, re.DOTALL)[1]
    ran = cli(f"{arguments} --tearsheets none")  # they are slow, and change none of these lines
    assert ran.code == 0

    # The terminal's width decides where lines break, and "..." stands for what the README leaves out.
    printed = " ".join(ran.out.split())
    excerpts = [" ".join(excerpt.split()) for excerpt in shown.split("...")]
    assert "Sharpe" in shown
    assert re.search(".*".join(map(re.escape, excerpts)), printed), ran.out
