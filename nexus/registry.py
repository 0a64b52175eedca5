"""Finds plugins: by entry point, in a file, or given as a function. Only what is asked for is imported."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from nexus.contract import Module, describe
from nexus.errors import InputError, listing, suggest
from nexus.interface import KNOWN, Interface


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
        raise InputError(f"modules.{slot}: no implementation is called {use!r}. {suggest(use, known)}")
    fitting = [module for module in found if module.slot == slot]
    if not fitting:
        raise InputError(f"modules.{slot}: {found[0].name} fills the slot {found[0].slot!r}, not {slot!r}")
    if len(fitting) > 1:
        homes = listing(module.function.__module__ for module in fitting)
        raise InputError(f"modules.{slot}: several installed packages offer {use!r}: {homes}. Uninstall one.")
    return fitting[0]


def installed(name: str) -> list[Module]:
    return [load(entry) for entry in entry_points(group="nexus.modules", name=name)]


def load(entry: EntryPoint) -> Module:
    try:
        function = entry.load()
    except (Exception, SystemExit) as error:
        raise InputError(f"plugin {entry.name} ({entry.value}) cannot be loaded: {error!r}") from error
    return describe(function, entry.name, version=entry.dist.version if entry.dist else "")


def all_modules() -> tuple[list[Module], list[str]]:
    """Every installed implementation, and what is wrong with those that do not load."""
    modules, broken = [], []
    for entry in entry_points(group="nexus.modules"):
        try:
            modules.append(load(entry))
        except InputError as error:
            broken += error.problems
    return sorted(modules, key=lambda module: (module.slot, module.name)), broken


def _from_file(use: str, slot: str, folder: Path) -> Module:
    file, _, name = use.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"modules.{slot}: name the function too, as in {use}:my_function")
    path = (folder / Path(file).expanduser()).resolve()
    if not path.is_file():
        raise InputError(f"modules.{slot}: there is no file {path}")
    try:
        members = vars(_import_file(path, path.read_bytes()))
    except (Exception, SystemExit) as error:
        raise InputError(f"modules.{slot}: {path} cannot be imported: {error!r}") from error
    if name not in members:
        known = [key for key, value in members.items() if hasattr(value, "nexus_slot")]
        raise InputError(f"modules.{slot}: {path} has no function {name!r}. {suggest(name, known)}")
    return describe(members[name], name, slot)


@cache
def _import_file(path: Path, source: bytes) -> ModuleType:
    """Run the file as it is now, once for each content; Python's bytecode cache can miss a quick edit."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that it can import its neighbours
    namesake = getattr(sys.modules.get(path.stem), "__file__", None)
    free = path.stem not in sys.modules and not _installed_elsewhere(path)
    name = path.stem if free or namesake == str(path) else f"{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    exec(compile(source, path, "exec"), vars(module))
    return module


def _installed_elsewhere(path: Path) -> bool:
    from importlib.machinery import PathFinder

    spec = PathFinder.find_spec(path.stem)
    return spec is not None and spec.origin != str(path)


def known_interfaces() -> dict[str, type[Interface]]:
    """Interfaces of installed packages, and those already imported. A run folder can never name code to import."""
    for entry in entry_points(group="nexus.interfaces"):
        try:
            entry.load()
        except (Exception, SystemExit):  # a broken plugin must not stop the others; its datasets still open
            continue
    return KNOWN
