"""One warning."""

from collections.abc import Collection, Iterable
from typing import Self

from backtester.errors import listing
from backtester.warning.codes import MINOR


class Caution(str):
    """A warning's text, which also knows its code and its subject.

    `size` is roughly the share of the result that is in doubt. With `assets`, it matters only to a run
    that uses one of them. With `strategy`, the text starts with that label.
    The warnings that release 1.1 stored have no code.
    """

    code: str
    size: float
    assets: tuple[str, ...]
    strategy: str

    def __new__(
        cls,
        text: str,
        code: str = "",
        *,
        size: float = 0.0,
        assets: Iterable[object] = (),
        strategy: str = "",
    ) -> Self:
        caution = super().__new__(cls, text)
        caution.code = code
        caution.size = size
        caution.assets = tuple(map(str, assets))
        caution.strategy = strategy
        return caution

    @property
    def grave(self) -> bool:
        return self.code not in MINOR

    @property
    def without_label(self) -> str:
        return self.removeprefix(f"{self.strategy}: ") if self.strategy else str(self)

    @property
    def with_code(self) -> str:
        return f"{self} [{self.code}]" if self.code else str(self)

    def reworded(self, text: str) -> "Caution":
        return Caution(text, self.code, size=self.size, assets=self.assets, strategy=self.strategy)

    def only_of(self, assets: Collection[str]) -> "Caution | None":
        """The warning as far as it concerns these assets, or None if it is all about others."""
        kept = [name for name in self.assets if name in assets]
        if len(kept) == len(self.assets):
            return self
        if not kept:
            return None
        before, listed, after = self.rpartition(f" {listing(self.assets)}.")
        text = f"{before} {listing(kept)}.{after}" if listed else self
        return Caution(text, self.code, size=self.size, assets=kept, strategy=self.strategy)
