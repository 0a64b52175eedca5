"""Runs a user's own files as they are now.

Python imports a file once, and trusts bytecode whose source has kept its size and its second. So
what plugins import from outside an installed release is compiled from its source here, and run
again once that has changed.
"""

import hashlib
import os
import struct
import sys
import sysconfig
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from nexus.contract.errors import InputError
from nexus.contract.interrupts import keeping_interrupts

_PROJECT = Path(__file__).parents[2]
# In a checkout, the folders of this project's own code.
OWN_FOLDERS = [_PROJECT / name for name in ("nexus", "interfaces", "modules", "configs")]
IMPORTED_AT = time.time()  # a checkout that is edited later is no longer the code that runs
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))

# The hash of the source that each local module was run from, in the order in which they finished.
_loaded: dict[str, tuple[Path, str]] = {}


def is_installed(file: Path) -> bool:
    """Whether pip has copied it into an environment, or it is part of Python."""
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return in_packages or file.is_relative_to(_STANDARD_LIBRARY)


def is_local(file: Path) -> bool:
    """Whether it is a user's own code: neither installed, nor part of this project."""
    return not is_installed(file) and not any(file.is_relative_to(own) for own in OWN_FOLDERS)


def source_hash(file: Path) -> str:
    """Of a file's content, or "" if it has gone."""
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""


def loaded_files() -> dict[str, str]:
    """The local files that plugins have imported, each with the hash of what was run."""
    return {str(file): content for name, (file, content) in _loaded.items() if name in sys.modules}


class FromSource(SourceFileLoader):
    """Never reads or writes bytecode, and notes what it has run."""

    def get_code(self, fullname: str) -> CodeType:
        """Compiled from the file as it is now."""
        source = self.get_data(self.path)
        self._content = hashlib.sha256(source).hexdigest()
        return self.source_to_code(source, self.path)

    def exec_module(self, module: ModuleType) -> None:
        """Run it in the module's own namespace."""
        super().exec_module(module)
        _loaded.pop(module.__name__, None)
        _loaded[module.__name__] = Path(self.path), self._content


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        others = (finder for finder in sys.meta_path if not isinstance(finder, _Finder))
        specs = (finder.find_spec(name, path, target) for finder in others)
        spec = next(filter(None, specs), None)
        is_source = spec is not None and type(spec.loader) is SourceFileLoader
        if spec and spec.origin and is_source and is_local(Path(spec.origin)):
            spec.loader = FromSource(name, spec.origin)
        return spec


@contextmanager
def plugin_code() -> Iterator[None]:
    """Around all that runs a plugin's code: its import, and its call."""
    finder = _Finder()
    sys.meta_path.insert(0, finder)
    try:
        with keeping_interrupts():
            yield
    finally:
        sys.meta_path.remove(finder)


def refresh() -> None:
    """Run each edited module again, and those after it, which may have taken names from it."""
    edited = False
    for name, (file, content) in list(_loaded.items()):
        module = sys.modules.get(name)
        if module is None or getattr(module, "__file__", None) != str(file) or not file.is_file():
            del _loaded[name]
        elif edited or source_hash(file) != content:
            edited = True
            try:
                with plugin_code():
                    FromSource(name, str(file)).exec_module(module)
            except (Exception, SystemExit):
                # If this run needs it, the import fails again, and is then reported in its place.
                del sys.modules[name], _loaded[name]


def require_current(function: Callable[..., Any]) -> None:
    """Raises InputError if a function's file, or a local one that it uses, is newer than its code.

    Those are modules that the user imported, and may have set values in. So reloading is theirs.
    """
    waiting = _homes(getattr(function, "__globals__", {}))
    seen = set()
    while waiting:
        name = waiting.pop()
        seen.add(name)
        module = sys.modules.get(name)
        file = Path(getattr(module, "__file__", None) or "")
        if module is None or file.suffix != ".py" or not is_local(file):
            continue
        if _is_outdated(module, file):
            raise InputError(
                f"{file} has changed since Python imported it. Reload it, or restart Python."
            )
        waiting |= _homes(vars(module)) - seen


def _homes(namespace: dict[str, Any]) -> set[str]:
    """Its own module, those that it holds, and those of its functions and classes."""
    values = list(namespace.values())
    names = {value.__name__ for value in values if isinstance(value, ModuleType)}
    names |= {value.__module__ for value in values if isinstance(value, FunctionType | type)}
    return names | {namespace.get("__name__", "")}


def _is_outdated(module: ModuleType, file: Path) -> bool:
    spec = module.__spec__
    if spec is None or isinstance(spec.loader, FromSource) or module.__name__ == "__main__":
        return False
    # A reload gives the module a new spec.
    earlier_spec, content = vars(module).get("__nexus_source__", (None, None))
    if earlier_spec is spec:
        return content != source_hash(file)
    if _bytecode_is_older(spec, file):
        return True
    vars(module)["__nexus_source__"] = spec, source_hash(file)
    return False


def _bytecode_is_older(spec: ModuleSpec, file: Path) -> bool:
    """An import writes the source's time and size into its bytecode (PEP 552)."""
    cached = Path(spec.cached or "")
    if sys.dont_write_bytecode or not cached.is_file() or not os.access(cached.parent, os.W_OK):
        return False
    flags, seconds, size = struct.unpack("<III", cached.read_bytes()[4:16])
    return not flags and (seconds, size) != (int(file.stat().st_mtime), file.stat().st_size)
