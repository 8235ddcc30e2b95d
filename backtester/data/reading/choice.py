"""Which of a source's columns, tickers or files are wanted, by --assets and --exclude."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import pandas as pd

from backtester.data.reading.spelling import words
from backtester.errors import InputError, did_you_mean, listing

# A longer list of what was left out would fill the screen.
MOST_NAMED = 60

# The close is the unadjusted one, at which volume is valued.
Field = Literal["volume", "dividends", "close"]


@dataclass(frozen=True)
class Beside:
    """What a source has beside its prices. Reading fills in all but the fields that are `wanted`.

    `tables` are by date and asset. `adjusted` are the assets whose prices include their dividends.
    """

    wanted: Collection[Field] = ()
    tables: dict[Field, pd.DataFrame] = field(default_factory=dict)
    headings: dict[Field, list[str]] = field(default_factory=dict)
    adjusted: list[str] = field(default_factory=list)
    currencies: dict[str, str] = field(default_factory=dict)

    def headings_of(self, name: Field) -> str:
        return listing(f"'{heading}'" for heading in dict.fromkeys(self.headings[name]))


@dataclass(frozen=True)
class Choice:
    """`assets` and `exclude` are as typed: each text is a name, or several parted by commas.

    Names in `also`, such as the index's, are read even if they are left out. Reading fills in `offered`,
    every name that was met, and `borrowed`, those that were read only because of `also`.
    """

    assets: Sequence[str] | None = None
    exclude: Sequence[str] = ()
    also: Collection[str] = ()
    offered: dict[str, None] = field(default_factory=dict)
    borrowed: set[str] = field(default_factory=set)
    beside: Beside = field(default_factory=Beside)

    @property
    def is_made(self) -> bool:
        return self.assets is not None or bool(self.exclude)

    def within(self, assets: Sequence[str] | None, exclude: Sequence[str]) -> "Choice":
        """With a card's own choice, which the user's `assets` replace. Both fill in the same records."""
        if self.assets is not None:
            return self
        return replace(self, assets=assets, exclude=(*exclude, *self.exclude))

    def named(self, among: Collection[str]) -> list[str]:
        """The names in `assets`, whether or not they are among these."""
        return _names(self.assets, {*among, *self.offered}) if self.assets else []

    def excluded(self, among: Collection[str]) -> list[str]:
        return _names(self.exclude, {*among, *self.offered}) if self.exclude else []

    def held(self, names: Collection[str]) -> list[str]:
        excluded = set(self.excluded(names))
        wanted = set(names if self.assets is None else self.named(names))
        return [name for name in names if name in wanted and name not in excluded]

    def to_read(self, names: Collection[str], also: Collection[str] = ()) -> list[str]:
        """Those of these names whose values are needed, in their order."""
        self.offered.update(dict.fromkeys(names))
        held = set(self.held(names))
        borrowed = {*self.also, *also}.intersection(names) - held
        self.borrowed.update(borrowed)
        return [name for name in names if name in held or name in borrowed]

    def check(self, source: str) -> None:
        """Once everything has been offered."""
        for flag, names in (("--assets", self.named(())), ("--exclude", self.excluded(()))):
            if unknown := [name for name in names if name not in self.offered]:
                hint = did_you_mean(unknown[0], self.offered) or f" It has {listing(self.offered, 8)}."
                quoted = listing(f"'{name}'" for name in unknown)
                raise InputError(f"{source} has no {quoted} for {flag}.{hint}")
        if self.is_made and not self.held(self.offered):
            raise self.nothing_left(source)

    def nothing_left(self, source: str) -> InputError:
        return InputError(
            f"{source} has no asset left to hold. Name more in --assets, or fewer in --exclude."
        )

    def left_out(self) -> list[str]:
        held = set(self.held(self.offered))
        return [name for name in self.offered if name not in held]

    def told(self, how_read: str) -> str:
        """The line that says how the data were read, with what this choice left out."""
        if not (names := self.left_out()):
            return how_read
        return f"{how_read} Left out as asked: {listing(names, MOST_NAMED)}.".lstrip()


def _names(texts: Iterable[str], known: Collection[str]) -> list[str]:
    """A comma parts two names, unless it stands inside one that is known."""
    with_commas = {_pieces(name): name for name in known if "," in name}
    most_pieces = max(map(len, with_commas), default=1)
    names = []
    for text in texts:
        pieces = (text,) if text in known else _pieces(text)
        start = 0
        while start < len(pieces):
            runs = [pieces[start : start + size] for size in range(most_pieces, 1, -1)]
            run = next((own for own in runs if own in with_commas), pieces[start : start + 1])
            names.append(with_commas.get(run, run[0]))
            start += len(run)
    return names


def _pieces(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(words.tidy, text.split(","))))
