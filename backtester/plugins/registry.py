"""Finding a strategy by name. The workspace overrides installed packages, which override the built-ins."""

import hashlib
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from backtester.errors import InputError, did_you_mean, listing
from backtester.files import builtin_folder
from backtester.plugins.allocation import Allocation
from backtester.plugins.blame import explain_exception
from backtester.plugins.plugin import BUILT_IN, Found, Plugin, allocation_plugin, as_strategy
from backtester.plugins.source import PluginFile
from backtester.plugins.spec import Spec

ENTRY_POINTS = "backtester.strategies"


@dataclass
class Registry:
    """Reads each place at most once. `broken` has the files and entry points that could not be loaded."""

    broken: dict[str, str] = field(default_factory=dict)

    def resolve(self, given: object) -> tuple[Spec, Found]:
        if isinstance(given, str | Path):
            spec = Spec.parse(str(given))
            return spec, _running[0].find(spec) if _running else self.find(spec)
        if isinstance(given, Allocation):
            return Spec(given.name, None, given.name, {}), allocation_plugin(given)
        strategy = as_strategy(given)
        return Spec(strategy.name, None, strategy.name, {}), (
            Plugin(strategy.name, "python", strategy, None),
            strategy,
        )

    def find(self, spec: Spec) -> Found:
        return self.in_file(Path(spec.file), spec.name) if spec.file else self.named(spec.head)

    def workspace(self) -> dict[str, Plugin]:
        return {name: plugin for name, (plugin, _) in self._workspace.items()}

    def named(self, name: str) -> Found:
        if name in self._workspace:
            return self._workspace[name]
        # A broken file must not let a built-in of the same name run in its place.
        for place, problem in self.broken.items():
            if Path(place).is_file() and (
                Path(place).stem == name
                or re.search(rf"def {re.escape(name)}\b".encode(), Path(place).read_bytes())
            ):
                raise InputError(problem)
        if name in self._entry_points:
            return _from_entry_point(self._entry_points[name])
        if name in _built_in():
            return _built_in()[name]
        hint = did_you_mean(name, [*self._workspace, *self._entry_points, *_built_in()])
        unread = f" Not loaded: {listing(self.broken)}." if self.broken else ""
        raise InputError(f"Unknown strategy '{name}'.{hint} `backtest strategies` lists them all.{unread}")

    def in_file(self, path: Path, name: str | None) -> Found:
        found = _from_file(path.expanduser(), "file")
        if name is None and found and (len(found) == 1 or path.stem in found):
            return found.get(path.stem) or next(iter(found.values()))
        if name in found:
            return found[name]
        if not found:
            raise InputError(f"{path} has no strategy. Put @strategy above its function.")
        raise InputError(
            f"{path} holds the strategies {listing(found, 12)}. Choose one, as in {path}:{next(iter(found))}."
        )

    def everything(self) -> dict[str, Found]:
        installed = {}
        for name, point in self._entry_points.items():
            try:
                installed[name] = _from_entry_point(point)
            except InputError as error:
                self.broken[point.value] = str(error)
        return {**_built_in(), **installed, **self._workspace}

    @cached_property
    def _workspace(self) -> dict[str, Found]:
        return _in_workspace(Path("strategies"), self.broken)

    @cached_property
    def _entry_points(self) -> dict[str, EntryPoint]:
        # Scanning the packages takes longer than a small solve. Installing one touches its folder.
        return _scan_entry_points(
            tuple((entry, Path(entry).stat().st_mtime_ns) for entry in sys.path if Path(entry).exists())
        )


@dataclass
class Callees:
    """The plugins that a running plugin calls by spec. Each is loaded once, and is on record.

    `pinned` ones are used whatever the workspace holds, as in a saved run or on a cluster.
    """

    pinned: Mapping[str, Plugin]
    found: dict[str, Found] = field(default_factory=dict)

    def find(self, spec: Spec) -> Found:
        if spec.head in self.pinned and spec.head not in self.found:
            with self.pinned[spec.head].loaded() as strategy:
                self.found[spec.head] = self.pinned[spec.head], strategy
        if spec.head not in self.found:
            self.found[spec.head] = Registry().find(spec)
        return self.found[spec.head]


_running: list[Callees] = []


@contextmanager
def tracking_calls(pinned: Mapping[str, Plugin]) -> Iterator[Callees]:
    """Calls made from within a called plugin count for the outermost one."""
    _running.append(Callees(pinned))
    try:
        yield _running[0]
    finally:
        _running.pop()


@lru_cache(maxsize=1)
def _scan_entry_points(state_of_the_path: object) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=ENTRY_POINTS)}


@cache
def _built_in() -> dict[str, Found]:
    return {
        name: own
        for path in sorted(builtin_folder("strategies").glob("*.py"))
        for name, own in _from_file(path, BUILT_IN).items()
    }


def _in_workspace(folder: Path, broken: dict[str, str]) -> dict[str, Found]:
    found: dict[str, Found] = {}
    for path in sorted(folder.glob("*.py")):
        if path.name.startswith(("_", ".", "test_", "conftest")) or _is_built_in(path):
            continue
        try:
            new = _from_file(path, "workspace")
        except InputError as error:
            broken[str(path)] = str(error)
            continue
        for name, entry in new.items():
            if name in found:
                del found[name]
                broken[str(path)] = f"{path} and another file in {folder} both define {name}. Rename one."
            else:
                found[name] = entry
    return found


def _is_built_in(path: Path) -> bool:
    """This repository is a workspace too. An unchanged copy of a built-in is that built-in."""
    original = builtin_folder("strategies") / path.name
    return original.is_file() and path.is_file() and original.read_bytes() == path.read_bytes()


def _from_file(path: Path, origin: str) -> dict[str, Found]:
    if not path.is_file():
        hint = did_you_mean(str(path), map(str, path.parent.glob("*.py"))) or " Check the path."
        raise InputError(f"There is no plugin file {path}.{hint}")
    file = None
    try:
        file = PluginFile.read(path)
        fingerprint = hashlib.sha256(repr((file.text, file.helpers, file.imports)).encode()).hexdigest()
        with redirect_stdout(sys.stderr), file.loaded() as strategies:
            return {
                name: (Plugin(name, origin, file, fingerprint), value) for name, value in strategies.items()
            }
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot load {path}: {explain_exception(error, file.file_names if file else ())}. "
            "Correct the file."
        ) from error


def _from_entry_point(point: EntryPoint) -> Found:
    try:
        strategy = as_strategy(point.load())
    except Exception as error:
        raise InputError(
            f"Cannot load the installed strategy {point.name} from {point.value}: "
            f"{explain_exception(error, ())}. Reinstall or remove its package."
        ) from error
    top = Path(
        sys.modules[point.module.partition(".")[0]].__file__ or sys.modules[point.module].__file__ or ""
    )
    files = sorted(top.parent.rglob("*.py")) if top.name == "__init__.py" else [top]
    fingerprint = hashlib.sha256(
        b"".join([point.value.encode(), *(file.read_bytes() for file in files)])
    ).hexdigest()
    origin = f"package {point.dist.name} {point.dist.version}" if point.dist else "package"
    return Plugin(point.name, origin, strategy, fingerprint), strategy
