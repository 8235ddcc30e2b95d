"""A run's warnings, with those that repeat by strategy told once."""

import re

from backtester.errors import listing
from backtester.record import RunInfo

# Details follow the first bracket, colon or full stop. Digits within a name are not a number.
_DETAILS = re.compile(r" \(|: |\. ")
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\d.,e+-]*%?(?![\w.])")


def merged_warnings(info: RunInfo) -> list[str]:
    """In the run's order, which puts the gravest first. Of warnings that are alike, the first is quoted."""
    owners = {f"{own.label}: {text}": (own.label, text) for own in info.strategies for text in own.warnings}
    kinds: dict[str, dict[str, str]] = {}
    for line in info.warnings:
        if line in owners:
            label, text = owners[line]
            kinds.setdefault(_kind(text), {}).setdefault(label, text)
    ran = sum(own.error is None for own in info.strategies)
    return [*info.general_warnings, *(_told_once(texts, ran) for texts in kinds.values())]


def _kind(text: str) -> str:
    gist = _NUMBER.sub("#", _DETAILS.split(text)[0].removesuffix("."))
    return re.sub(r"(# \w+?)s\b", r"\1", gist)


def _told_once(texts: dict[str, str], strategies: int) -> str:
    (label, text), *others = texts.items()
    everyone = len(texts) == strategies > 2
    if all(other == text for _, other in others):
        return f"{f'All {strategies:,} strategies' if everyone else listing(texts, 3)}: {text}"
    all_others = "both others" if len(others) == 2 else f"all {len(others):,} others"
    rest = all_others if everyone else listing((name for name, _ in others), 3)
    return f"{label}: {text.removesuffix('.')}. Similar for {rest}."
