import ast
import pickle
import re

import pytest
from support import ROOT

from backtester.warning import CODES, GRAVE, MINOR, Caution, collecting, in_order, told_once, warn


def test_the_manual_the_table_and_the_source_have_the_same_codes():
    _, grave, minor = re.split(r"## Grave|## Minor", (ROOT / "docs/warnings.md").read_text(encoding="utf-8"))
    for section, codes in ((grave, GRAVE), (minor, MINOR)):
        assert sorted(re.findall(r"^\| `(\S+)` \| .+ \| .+ \|$", section, re.MULTILINE)) == sorted(codes)
    assert len(set(CODES)) == len(CODES)

    raised, tabled = set(), set()
    for path in (ROOT / "backtester").rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(text)) if "warn(" in text else ():
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "warn":
                first = node.args[0]
                choices = [first.body, first.orelse] if isinstance(first, ast.IfExp) else [first]
                raised |= {own.value for own in choices if isinstance(own, ast.Constant)}
            elif isinstance(node, ast.Constant) and path.name in ("event_warnings.py", "caveats.py"):
                tabled.add(node.value)
    assert raised <= set(CODES)
    assert set(CODES) - raised - tabled == set()


def test_a_warning_goes_to_the_innermost_collector_or_else_to_the_log(caplog):
    with collecting() as outer:
        with collecting() as inner:
            warn("reading", "Inner.")
        warn("ruin", "fell.", strategy="a")
    assert (inner, outer, caplog.text) == (["Inner."], ["a: fell."], "")
    warn("reading", "Alone.")
    assert caplog.messages == ["Alone. [reading]"]
    with pytest.raises(ValueError, match="not the code"):
        warn("nonsense", "Text.")


def test_a_warning_is_its_text_and_pickles_whole():
    copy = pickle.loads(pickle.dumps(Caution("a: fell.", "ruin", size=2, assets=["X"], strategy="a")))
    assert (copy, copy.code, copy.size, copy.assets) == ("a: fell.", "ruin", 2, ("X",))
    assert (copy.grave, copy.without_label) == (True, "fell.")


def test_each_is_said_once_with_the_grave_first_and_only_of_the_runs_assets():
    with collecting() as raised:
        warn("reading", "Minor.")
        warn("suspect", "small.", size=0.1, strategy="a")
        warn("suspect", "large.", size=0.9, strategy="b")
        warn("free-trading", "Free: A, B, C. Set one.", assets="ABC")
        warn("not-an-asset", "C is a rate.", assets="C")
        warn("reading", "Minor.")
        warn("survivors", "Understood.")
    assert in_order(raised, ["survivors"], {"A", "B"}) == [
        "Free: A, B. Set one.",
        "b: large.",
        "a: small.",
        "Minor.",
    ]


@pytest.mark.parametrize(
    ("told", "merged"),
    [
        ("a floor X. | b floor X. | c floor X.", ["All 3 strategies: X."]),
        ("a floor X. | b floor X.", ["a, b: X."]),
        ("b floor X. | a floor Y.", ["b: X. Similar for a."]),
        ("a floor X. | b floor Y. | c floor Z.", ["a: X. Similar for both others."]),
        ("a floor X. | b band X.", ["a: X.", "b: X."]),
        ("a floor X. | a floor Y.", ["a: X.", "a: Y."]),
    ],
)
def test_warnings_that_repeat_by_strategy_are_told_once(told, merged):
    with collecting() as raised:
        for label, code, text in map(str.split, told.split("|")):
            warn(code, text, strategy=label)
    assert told_once(raised, 3) == merged
