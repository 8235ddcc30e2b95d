"""Which warnings are shown, and in what order."""

from collections import Counter
from collections.abc import Collection, Iterable

from backtester.errors import listing
from backtester.warning.caution import Caution


def in_order(
    raised: Iterable[Caution], ignored: Collection[str] = (), assets: Collection[str] | None = None
) -> list[Caution]:
    """Each once: the grave before the minor, and within each the run's own before the strategies' by size.

    `ignored` are codes. With `assets`, what is only about other assets goes too.
    """
    kept = [caution for caution in raised if caution.code not in ignored]
    if assets is not None:
        kept = [own for caution in kept if (own := caution.only_of(assets))]
    return sorted(dict.fromkeys(kept), key=_rank)


def _rank(caution: Caution) -> tuple[bool, bool, float]:
    return not caution.grave, bool(caution.strategy), -caution.size


def told_once(ordered: Iterable[Caution], strategies: int) -> list[Caution]:
    """Warnings of several strategies that share a code become one, which quotes the first.

    `strategies` is how many ran.
    """
    groups: dict[object, list[Caution]] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for caution in ordered:
        key: object = caution.without_label, bool(caution.strategy)
        if caution.strategy and caution.code:
            # A strategy's second warning of one code says something new, and must not vanish in its first.
            seen[caution.strategy, caution.code] += 1
            key = caution.code, seen[caution.strategy, caution.code], "by code"
        groups.setdefault(key, []).append(caution)
    return [_as_one(alike, strategies) for alike in groups.values()]


def _as_one(alike: list[Caution], strategies: int) -> Caution:
    first, *others = alike
    if not others:
        return first
    everyone = len(alike) == strategies > 2
    if all(other.without_label == first.without_label for other in others):
        who = f"All {strategies:,} strategies" if everyone else listing((own.strategy for own in alike), 3)
        return first.reworded(f"{who}: {first.without_label}")
    rest = listing((other.strategy for other in others), 3)
    if everyone:
        rest = "both others" if len(others) == 2 else f"all {len(others):,} others"
    return first.reworded(f"{first.removesuffix('.')}. Similar for {rest}.")
