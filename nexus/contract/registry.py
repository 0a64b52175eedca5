"""Finds plugins: by entry point, in a file, or given as a function.

Only what is asked for is imported.
"""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import PathFinder
from importlib.metadata import EntryPoint, EntryPoints, distribution, entry_points
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from nexus.contract.errors import InputError, listing, suggest
from nexus.contract.interface import KNOWN, Interface
from nexus.contract.local_code import FromSource, plugin_code, refresh
from nexus.contract.module import Module, describe

PROJECT = "nexus-coupling"


def find_module(slot: str, use: str | Callable[..., Any], folder: Path) -> Module:
    """The implementation that a config names for a slot."""
    if callable(use):
        found = [describe(use, getattr(use, "__name__", "function"), slot)]
    elif ".py:" in use or use.endswith(".py"):
        found = [_from_file(use, slot, folder)]
    else:
        found = installed(use)
    if not found:
        known = [module.name for module in all_modules()[0] if module.slot == slot]
        hint = suggest(use, known)
        raise InputError(f"modules.{slot}: no implementation is called {use!r}. {hint}")
    fitting = [module for module in found if module.slot == slot]
    if not fitting:
        other = found[0]
        raise InputError(
            f"modules.{slot}: {other.name} fills the slot {other.slot!r}, not {slot!r}"
        )
    if len(fitting) > 1:
        homes = listing(module.function.__module__ for module in fitting)
        raise InputError(
            f"modules.{slot}: several installed packages offer {use!r}: {homes}. Uninstall one."
        )
    return fitting[0]


def _entry_points() -> EntryPoints:
    """Finding them reads a file of every package. So that waits for a change on Python's path."""
    folders = [Path(entry).absolute() for entry in sys.path]
    state = tuple((folder, folder.stat().st_mtime_ns) for folder in folders if folder.exists())
    return _entry_points_in(state)


@lru_cache(maxsize=1)
def _entry_points_in(_state: object) -> EntryPoints:
    groups = ("nexus.modules", "nexus.interfaces")
    return EntryPoints(entry for group in groups for entry in entry_points(group=group))


def installed(name: str) -> list[Module]:
    """The implementations that installed packages offer under this name."""
    return [load(entry) for entry in _entry_points().select(group="nexus.modules", name=name)]


def load(entry: EntryPoint) -> Module:
    """Import an entry point's function, and read its contract."""
    try:
        with plugin_code():
            function = entry.load()
    except (Exception, SystemExit) as error:
        raise InputError(
            f"plugin {entry.name} ({entry.value}) cannot be loaded: {error!r}"
        ) from error
    return describe(function, entry.name, version=entry.dist.version if entry.dist else "")


def all_modules() -> tuple[list[Module], list[str]]:
    """Every installed implementation, and what is wrong with those that do not load."""
    modules = []
    broken = []
    for entry in _entry_points().select(group="nexus.modules"):
        try:
            modules.append(load(entry))
        except InputError as error:
            broken += error.problems
    return sorted(modules, key=lambda module: (module.slot, module.name)), broken


@cache
def own_modules() -> list[Module]:
    """The implementations that come with this project."""
    entries = distribution(PROJECT).entry_points.select(group="nexus.modules")
    return [load(entry) for entry in entries]


def _from_file(use: str, slot: str, folder: Path) -> Module:
    file, _, name = use.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"modules.{slot}: name the function too, as in {use}:my_function")
    path = (folder / Path(file).expanduser()).resolve()
    if not path.is_file():
        raise InputError(f"modules.{slot}: there is no file {path}")
    try:
        with plugin_code():
            members = vars(_import_file(path))
    except (Exception, SystemExit) as error:
        raise InputError(f"modules.{slot}: {path} cannot be imported: {error!r}") from error
    if name not in members:
        known = [key for key, value in members.items() if hasattr(value, "nexus_slot")]
        raise InputError(f"modules.{slot}: {path} has no function {name!r}. {suggest(name, known)}")
    return describe(members[name], name, slot)


def read_plugins_anew() -> None:
    """Before a run is planned: its plugins' files, and what they import, run as they are now."""
    _import_file.cache_clear()
    refresh()


@cache
def _import_file(path: Path) -> ModuleType:
    """Once for each run, so that all its slots see the same classes."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that it can import its neighbours
    name = _free_name(path)
    loader = FromSource(name, str(path))
    spec = spec_from_file_location(name, path, loader=loader)
    assert spec is not None
    module = sys.modules[name] = module_from_spec(spec)
    loader.exec_module(module)
    return module


def _free_name(path: Path) -> str:
    """The file's own name, unless another module has that."""
    if path.stem in sys.modules:
        taken = getattr(sys.modules[path.stem], "__file__", None) != str(path)
    else:
        namesake = PathFinder.find_spec(path.stem)
        taken = namesake is not None and namesake.origin != str(path)
    if taken:
        return f"{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    return path.stem


def known_interfaces() -> dict[str, type[Interface]]:
    """The interfaces of installed packages, and those already imported.

    A run folder can never name code to import.
    """
    for entry in _entry_points().select(group="nexus.interfaces"):
        # A broken plugin must not stop the others. Its datasets still open.
        with suppress(Exception, SystemExit), plugin_code():
            entry.load()
    return KNOWN
