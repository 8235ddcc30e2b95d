"""A study as the user states it: settings, strategies and sweeps, from a config file and from flags."""

import os
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from backtester.data import is_mix, is_name
from backtester.errors import InputError, brief, did_you_mean, listing
from backtester.files import named_toml_files, read_toml
from backtester.settings import RATES, SINGULAR, BacktestSettings, Group, Output, Settings, our_word
from backtester.study.market_labels import market_labels, refuse_shared_settings, same_data

FORMAT = 1
MOST_BACKTESTS = 20_000
_ALIASES = {singular: name for name, singular in SINGULAR.items()} | {"strategy": "strategies"}
_OTHER_KEYS = ("strategies", "sweep", "description", "extends", "markets")
_PATHS = (
    "data",
    "index",
    "membership",
    "expected",
    "index_weights",
    "volume",
    "dividends",
    "fx",
    "covariance",
    "groups",
    "holdings",
    "control",
    "factors",
    "flows",
    "inflation",
    *RATES,
)
_TABLE = re.compile(
    r"[^:=]*(:[\\/][^:=]*)?\.(csv|tsv|txt|xls[xmb]?|ods|parquet|pq)(\.(gz|bz2|xz|zip))?", re.IGNORECASE
)

Sweep = dict[str, list[Any]]


@dataclass(frozen=True)
class Entry:
    """One listed strategy. With `file`, its code is loaded from there, whatever the spec names.

    `calls` does the same for the specs that it calls.
    """

    strategy: object
    label: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    sweep: Sweep = field(default_factory=dict)
    file: Path | None = None
    calls: Mapping[str, Path] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    """`markets` has, by label, what each listed market adds to the rest. Then `settings` have no data."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    entries: tuple[Entry, ...] = ()
    sweep: Sweep = field(default_factory=dict)
    title: str = ""
    description: str = ""
    markets: Mapping[str, "Request"] = field(default_factory=dict)

    def overridden(
        self, strategies: object, sweep: Mapping[str, Any] | None, flags: Mapping[str, Any]
    ) -> "Request":
        """Flags win: over the config's settings, its sweeps and each strategy's own settings.

        The request that comes of it has one market.
        """
        flags, swept = _renamed(flags), _sweep({} if sweep is None else sweep, "sweep")
        if self.markets:
            chosen = self._on_market(flags.pop("data", None))
            return chosen.overridden(strategies, sweep, flags)
        if both := [name for name in swept if name in flags]:
            raise InputError(f"{both[0]} is both set and swept. Give one of the two.")

        def unflagged(values: Mapping[str, Any]) -> dict[str, Any]:
            return _without(values, {*flags, *swept})

        entries = _given_entries(strategies) or tuple(
            replace(entry, settings=unflagged(entry.settings), sweep=unflagged(entry.sweep))
            for entry in self.entries
        )
        return replace(
            self, settings={**self.settings, **flags}, entries=entries, sweep=unflagged(self.sweep) | swept
        )

    def extended_by(self, more: "Request") -> "Request":
        """Its strategies come after ours. Its data, settings and sweeps take the place of ours."""
        settings, stated = {**self.settings, **more.settings}, {*more.settings, *more.sweep}
        markets: Mapping[str, Request] = {
            label: replace(own, settings=_without(own.settings, stated), sweep=_without(own.sweep, stated))
            for label, own in self.markets.items()
        }
        if more.markets or "data" in more.settings:
            markets = more.markets
        if markets:
            settings.pop("data", None)
        return replace(
            more,
            settings=settings,
            entries=(*self.entries, *more.entries),
            sweep=_without(self.sweep, more.settings) | more.sweep,
            markets=markets,
        )

    def market_named(self, data: object) -> str | None:
        """The label of the listed market that has this label, or else these data."""
        if not isinstance(data, str | os.PathLike):
            return None
        if str(data) in self.markets:
            return str(data)
        labels = [label for label, own in self.markets.items() if same_data(own.settings["data"], data)]
        if len(labels) > 1:
            raise InputError(f"The config lists {data} as {listing(labels)}. Give one of these labels.")
        return labels[0] if labels else None

    def _on_market(self, data: object) -> "Request":
        """Data that are one of the listed markets keep its settings."""
        if data is None and len(self.markets) > 1:
            raise InputError(
                f"The config lists {len(self.markets)} markets ({listing(self.markets)}), and this takes "
                "one. Name it with --data. The command `backtest` runs them all, as does `compare` in Python."
            )
        label = next(iter(self.markets)) if data is None else self.market_named(data)
        own = Request({"data": data}) if label is None else self.markets[label]
        return self.extended_by(replace(own, title=self.title, description=self.description))


def _without(values: Mapping[str, Any], names: Container[str]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in names}


def read_config(given: object, *groups: type[Group]) -> Request:
    """`groups` hold the settings that the command takes."""
    if given is None:
        return Request()
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"--config cannot be {brief(given)}. Give a config's name, or the path of a TOML file."
        )
    return _read(_locate(str(given), "--config"), _Reading(str(given), groups))


@dataclass(frozen=True)
class _Reading:
    """`given` is the config as the user named it. `chain` has the files that led from it to this one."""

    given: str
    groups: tuple[type[Group], ...]
    chain: tuple[Path, ...] = ()


def _read(path: Path, reading: _Reading) -> Request:
    if any(path.samefile(earlier) for earlier in reading.chain):
        circle = " extends ".join(map(str, [*reading.chain, path]))
        raise InputError(f"{circle}, which goes round in a circle. Take out one `extends`.")
    reading = replace(reading, chain=(*reading.chain, path))
    values = _renamed(read_toml(path))
    version = values.pop("format", FORMAT)
    if version != FORMAT:
        raise InputError(
            f"{path}: format is {version!r}, and this version reads {FORMAT}. Upgrade backtester."
        )
    title, description = str(values.pop("title", path.stem)), str(values.pop("description", ""))
    frontier = values.pop("frontier", None)
    if frontier is not None and not any("points" in group.model_fields for group in reading.groups):
        raise InputError(f"{path} describes a frontier. Run: backtest frontier --config {reading.given}")
    if not isinstance(frontier, dict | None):
        raise InputError(f"{path}: frontier must be a table. Put its settings under [frontier].")
    values |= _renamed(frontier or {})
    if isinstance(values.get("no_report"), bool):
        values["report"] = not values.pop("no_report")

    markets = _markets(values, reading)
    base = _base(values.pop("extends", None), str(path), reading)
    own = _stated(values, path, str(path), reading.groups)
    request = base.extended_by(replace(own, title=title, description=description, markets=markets))
    for label, market in request.markets.items():
        if both := [name for name in request.sweep if name in market.settings]:
            raise InputError(f"{path}: {both[0]} is both swept and set for {label}. Give one of the two.")
    return request


def _base(extends: object, place: str, reading: _Reading) -> Request:
    """Without its folder, so that a variant never writes over the run that it varies."""
    if extends is None:
        return Request()
    if not isinstance(extends, str):
        raise InputError(f'{place}: extends must name one config, as in extends = "mansini2007".')
    base = _read(_locate(extends, f"{place}: extends", reading.chain[-1].parent), reading)
    return replace(base, settings=_without(base.settings, ["out"]))


def _stated(values: dict[str, Any], path: Path, place: str, groups: tuple[type[Group], ...]) -> Request:
    """The strategies, sweeps and settings of a file, or of one of its markets."""
    listed, sweep = values.pop("strategies", []), _sweep(values.pop("sweep", {}), f"{place}: sweep")
    listed = listed if isinstance(listed, list) else [listed]
    entries = tuple(
        _entry(item, path, f"{place}: strategy {number}") for number, item in enumerate(listed, 1)
    )
    _check_keys(values, groups, place)
    return Request(_anchored(values, path.parent), entries, _anchored_sweep(sweep, path.parent))


def _markets(values: dict[str, Any], reading: _Reading) -> dict[str, Request]:
    """Takes them out of `values`, where they are `markets`, or a list as `data`."""
    path = reading.chain[-1]
    if "markets" in values and "data" in values:
        raise InputError(f"{path} has both data and markets. List all the data as markets.")
    if "markets" not in values and not isinstance(values.get("data"), list):
        return {}
    listed = values.pop("markets" if "markets" in values else "data")
    if not (isinstance(listed, list) and listed):
        raise InputError(f'{path}: list the markets, as in data = ["sp500", "us.csv"], or under [[markets]].')
    markets = [_market(item, f"{path}: market {number}", reading) for number, item in enumerate(listed, 1)]
    labels = market_labels([own.settings["data"] for own in markets], [own.title for own in markets])
    return dict(zip(labels, markets, strict=True))


def _market(item: object, place: str, reading: _Reading) -> Request:
    """Its title is the label that it was given, if any."""
    values = _renamed(item) if isinstance(item, dict) else {"data": item}
    refuse_shared_settings(values, place)
    label = str(values.pop("label", ""))
    base = _base(values.pop("extends", None), place, reading)
    base = replace(base, settings=_without(base.settings, Output.model_fields))
    own = _stated(values, reading.chain[-1], place, (*reading.groups, Settings))
    market = base.extended_by(replace(own, title=label))
    if not isinstance(market.settings.get("data"), str):
        raise InputError(f'{place} needs one data set or file, as in data = "sp500".')
    return market


def names_a_table(strategy: object) -> bool:
    """Whether a strategy is a file of weights, and not a spec."""
    if not isinstance(strategy, str | Path):
        return False
    text = str(strategy).strip()
    if _TABLE.fullmatch(text):
        return True
    return bool(re.fullmatch(r"[^=]{1,200}\.\w+", text)) and ".py" not in text and Path(text).is_file()


def _locate(given: str, origin: str, folder: Path = Path()) -> Path:
    named = named_toml_files("configs")
    path = named.get(given) or folder / Path(given).expanduser()
    if not path.is_file():
        nearby = [*named, *map(str, path.parent.glob("*.toml"))]
        raise InputError(
            f"{origin} '{given}' is neither a config's name nor a "
            f"file.{did_you_mean(given, nearby) or f' The names are {listing(named, 8)}.'}"
        )
    return path


def _check_keys(values: Mapping[str, Any], groups: tuple[type[Group], ...], origin: str) -> None:
    """Each value by itself. How they fit together is checked once the flags are known too."""
    known = [name for group in groups for name in group.model_fields]
    for name in values:
        if name not in known:
            hint = (
                did_you_mean(our_word(name, known) or name, [*known, *_OTHER_KEYS])
                or " `backtest --help` lists the settings."
            )
            raise InputError(f"{origin}: unknown key '{name}'.{hint}")
    for group in groups:
        group.check_each(
            {name: value for name, value in values.items() if name in group.model_fields}, origin
        )


def _renamed(values: Mapping[str, Any]) -> dict[str, Any]:
    """Keys may be spelled as the flags are."""
    renamed: dict[str, Any] = {}
    for key, value in values.items():
        name = _ALIASES.get(key.replace("-", "_"), key.replace("-", "_"))
        if name in renamed:
            raise InputError(f"{name} is given twice, once as {key}. Keep one.")
        renamed[name] = value
    return renamed


def _anchored(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Paths in a config are relative to it, or else to the current folder."""

    def anchor(value: object) -> object:
        return (
            str(folder / value)
            if isinstance(value, str) and not is_name(value, folder) and (folder / value).exists()
            else value
        )

    anchored: dict[str, Any] = {
        name: anchor(value) if name in _PATHS else value for name, value in values.items()
    }
    if isinstance(anchored.get("flows"), list):
        anchored["flows"] = [anchor(value) for value in anchored["flows"]]
    if isinstance(anchored.get("extra"), dict):
        anchored["extra"] = {name: anchor(value) for name, value in anchored["extra"].items()}
    return anchored


def _anchored_sweep(sweep: Sweep, folder: Path) -> Sweep:
    return {
        name: [_anchored({name: value}, folder)[name] for value in values] for name, values in sweep.items()
    }


def _entry(item: object, path: Path, place: str) -> Entry:
    values = _renamed(item) if isinstance(item, dict) else {"spec": item}
    spec = values.pop("spec", None)
    if not (isinstance(spec, str) or is_mix(spec)):
        raise InputError(f'{place} needs a spec in quotes, as in spec = "cvar:beta=0.1".')
    label, file, sweep = (
        values.pop("label", None),
        values.pop("file", None),
        _sweep(values.pop("sweep", {}), f"{place}: sweep"),
    )
    calls = values.pop("calls", {})
    if not isinstance(calls, dict):
        raise InputError(f'{place}: calls must be a table, as in calls = {{ inner = "inner.py" }}.')
    _check_keys(values, (BacktestSettings,), place)
    if names_a_table(spec) and (path.parent / str(spec)).is_file():
        spec = str(path.parent / str(spec))
    beside = re.match(r".+?\.py(?=:|$)", str(spec))
    if file is None and beside and (path.parent / beside[0]).is_file():
        file = beside[0]
    return Entry(
        spec,
        str(label) if label else None,
        _anchored(values, path.parent),
        _anchored_sweep(sweep, path.parent),
        None if file is None else path.parent / str(file),
        {head: path.parent / str(called) for head, called in calls.items()},
    )


def _sweep(grid: object, place: str) -> Sweep:
    if not isinstance(grid, Mapping):
        raise InputError(f"{place} must be a table of lists, as in cost_bps = [0, 10].")
    for name, values in grid.items():
        if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not _length(values):
            raise InputError(
                f"{place}.{name} must be a list of values, as in [0.05, 0.1]. "
                "In TOML, plain settings go above [sweep]."
            )
        if _length(values) > MOST_BACKTESTS:
            raise InputError(
                f"{place}.{name} has too many values: the limit is {MOST_BACKTESTS:,} backtests. "
                "Use a coarser grid."
            )
    return {
        name: values.tolist() if hasattr(values, "tolist") else list(values)
        for name, values in _renamed(grid).items()
    }


def _length(values: Any) -> int:
    """Counted no further than the limit, as a range may be too long for `len`, let alone for a list."""
    return sum(1 for _ in islice(values, MOST_BACKTESTS + 1))


def _given_entries(strategies: object) -> tuple[Entry, ...]:
    if isinstance(strategies, Mapping) and not is_mix(strategies):
        return tuple(Entry(strategy, str(label)) for label, strategy in strategies.items())
    if strategies is None:
        return ()
    listed = strategies if isinstance(strategies, list | tuple) else [strategies]
    return tuple(Entry(strategy) for strategy in listed)
