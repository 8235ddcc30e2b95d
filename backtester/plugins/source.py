"""A plugin file as text, with the local modules it imports.

It can be hashed, sent to a worker and run there.
"""

import ast
import linecache
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source
from pathlib import Path
from types import CodeType, ModuleType

from backtester.plugins.strategy import Strategy

MODULE_PREFIX = "backtester_plugin_"


@dataclass(frozen=True)
class PluginFile:
    """`helpers` maps a path such as tools/signals.py to its text, and `origins` to where it was read.

    `imports` holds the text of the other uninstalled modules that it imports, as through PYTHONPATH.
    """

    path: str
    text: str
    helpers: Mapping[str, str]
    origins: Mapping[str, str]
    imports: str

    @classmethod
    def read(cls, path: Path) -> "PluginFile":
        text, texts, origins = decode_source(path.read_bytes()), dict[str, str](), dict[str, str]()
        own, unread = [path.resolve().parent, Path.cwd()], [(text, str(path))]
        python = Path(sysconfig.get_path("stdlib")).parent
        others = [
            Path(entry).resolve()
            for entry in sys.path
            if "-packages" not in entry and not Path(entry).is_relative_to(python)
        ]
        while unread:
            for name in sorted(_imported(*unread.pop())):
                local = _local_files(name, own)
                for relative, file in local or _local_files(name, others):
                    if relative not in texts:
                        texts[relative] = decode_source(file.read_bytes())
                        origins |= {relative: str(file)} if local else {}
                        unread.append((texts[relative], relative))
        helpers = {name: texts.pop(name) for name in sorted(origins)}
        return cls(str(path), text, helpers, origins, repr(sorted(texts.items())))

    @property
    def file_names(self) -> set[str]:
        return {self.path, *self.helpers}

    @contextmanager
    def loaded(self) -> Iterator[dict[str, Strategy]]:
        """Its strategies, from a fresh module: no backtest sees what another left in a global."""
        module = ModuleType(f"{MODULE_PREFIX}{Path(self.path).stem}")
        module.__file__ = self.path
        finder = _HelperFinder(self.helpers, self.origins)
        hidden = (
            {name: sys.modules.pop(name) for name in list(sys.modules) if finder.owns(name)}
            if self.helpers
            else {}
        )
        sys.modules[module.__name__] = module
        sys.meta_path.insert(0, finder)
        try:
            exec(_compiled(self.text, self.path), vars(module))
            found = [value for value in vars(module).values() if isinstance(value, Strategy)]
            own = [value for value in found if value.function.__module__ == module.__name__]
            yield {value.name: value for value in own or found}
        finally:
            sys.meta_path.remove(finder)
            for name in [module.__name__, *finder.created]:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)


class _HelperFinder(MetaPathFinder, Loader):
    def __init__(self, helpers: Mapping[str, str], origins: Mapping[str, str]) -> None:
        self._helpers, self._origins = helpers, origins
        self.created: list[str] = []

    def owns(self, name: str) -> bool:
        stem = name.replace(".", "/")
        return f"{stem}.py" in self._helpers or any(path.startswith(f"{stem}/") for path in self._helpers)

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        is_package = f"{fullname.replace('.', '/')}.py" not in self._helpers
        return ModuleSpec(fullname, self, is_package=is_package) if self.owns(fullname) else None

    def exec_module(self, module: ModuleType) -> None:
        self.created.append(module.__name__)
        stem = module.__name__.replace(".", "/")
        path = f"{stem}.py" if f"{stem}.py" in self._helpers else f"{stem}/__init__.py"
        module.__file__ = self._origins.get(path)
        exec(_compiled(self._helpers.get(path, ""), path), vars(module))


def _compiled(text: str, path: str) -> CodeType:
    # Error messages quote the line, and a worker may not have the file.
    linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
    return _compile(text, path)


@lru_cache(maxsize=256)
def _compile(text: str, path: str) -> CodeType:
    return compile(text, path, "exec", dont_inherit=True)


@lru_cache(maxsize=256)
def _imported(text: str, path: str) -> set[str]:
    names: set[str] = set()
    for node in ast.walk(ast.parse(text, path)):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(node.module)
    return {name.partition(".")[0] for name in names} - {"backtester", *sys.stdlib_module_names}


def _local_files(name: str, folders: list[Path]) -> list[tuple[str, Path]]:
    """A module or package beside the plugin or in the workspace, unless one of that name is installed."""
    for folder in folders:
        files = (
            [folder / f"{name}.py"]
            if (folder / f"{name}.py").is_file()
            else sorted((folder / name).rglob("*.py"))
        )
        if files and not PathFinder.find_spec(
            name, [entry for entry in sys.path if Path(entry).resolve() not in folders]
        ):
            return [(file.relative_to(folder).as_posix(), file) for file in files]
    return []
