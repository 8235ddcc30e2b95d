"""Writes docs/settings.md from the settings. Run it after changing one; a test tells when."""

import re
from pathlib import Path

from pydantic.fields import FieldInfo

from backtester import settings
from backtester.cli.options import choices_of, is_repeatable, is_switch

PAGE = Path(__file__).resolve().parents[1] / "settings.md"
_HEAD = """\
<!-- Written by `python docs/tools/settings_page.py` from backtester/settings/. Do not edit. -->

# Settings

Each setting is a flag, a Python keyword and a key in a [config](command.md#configs). These say the same:

```text
backtest --cost-bps 10 --bound '*=0:0.1' ...             # the command
backtest(..., cost_bps=10, bounds={"*": (0, 0.1)})       # Python

cost_bps = 10                                            # a config
bounds = { "*" = [0, 0.1] }
```

Shares and rates are fractions unless the name says `bps`: 0.1 is 10%. A `SPAN` is a number of rows, or of
days, weeks, months or years, as in `104w`. A flag without a value also has a `--no-` form.
"""
_ONE_DATE = {
    settings.Snapshot: (
        "For `optimize` and `frontier`. They also take the settings of the data, the limits and the universe."
    ),
    settings.Tracing: "For `frontier`, where `min_return` has no default.",
}
_COLUMNS = "| Flag | Keyword and key | Default | Meaning |\n|---|---|---|---|"


def page_text() -> str:
    sections: dict[str, list[str]] = {}
    for group in (*settings.RUN_GROUPS, *_ONE_DATE):
        opening = [_ONE_DATE[group], "", _COLUMNS] if group in _ONE_DATE else [_COLUMNS]
        lines = sections.setdefault(str(group.__doc__), opening)  # groups may share a heading
        lines.extend(_row(name, field) for name, field in group.model_fields.items())
    parts = ["\n".join([f"## {heading}", "", *lines, ""]) for heading, lines in sections.items()]
    return "\n".join([_HEAD, *parts])


def _row(name: str, field: FieldInfo) -> str:
    meaning, _, described_default = str(field.description).partition(" Default: ")
    default = described_default.removesuffix(".") or _default(field)
    if is_repeatable(field):
        meaning += " Repeatable."
    cells = [_usage(name, field), f"`{name}`", _as_markdown(default), _as_markdown(meaning)]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _usage(name: str, field: FieldInfo) -> str:
    flag = f"`{settings.flag(name)}`"
    if is_switch(field):
        return flag
    if settings.metavar(field):
        return f"{flag} `{settings.metavar(field)}`"
    return f"{flag} " + ", ".join(f"`{choice}`" for choice in choices_of(field))


def _default(field: FieldInfo) -> str:
    if isinstance(field.default, bool):
        return "on" if field.default else "off"
    if field.default in (None, (), {}):
        return ""
    if isinstance(field.default, float):
        return f"`{field.default:.10g}`"
    return f"`{field.default}`"


def _as_markdown(text: str) -> str:
    """Flags and the wildcard become code."""
    return re.sub(r"--[a-z][a-z-]*|\*", r"`\g<0>`", text)


if __name__ == "__main__":
    PAGE.write_text(page_text(), encoding="utf-8", newline="\n")
