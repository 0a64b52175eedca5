"""Couple models through typed datasets, and iterate their loops until they agree."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nexus.alone import implementation
    from nexus.api import run
    from nexus.context import progress, warn
    from nexus.contract import PreviousYear, module
    from nexus.errors import InputError, ModuleError
    from nexus.interface import Attribute, Interface, Variable, derived
    from nexus.options import Options
    from nexus.results import Run, open_run

__all__ = [
    "Attribute",
    "InputError",
    "Interface",
    "ModuleError",
    "Options",
    "PreviousYear",
    "Run",
    "Variable",
    "derived",
    "implementation",
    "module",
    "open_run",
    "progress",
    "run",
    "warn",
]

# Lazy, so that `nexus --help` does not wait for xarray.
_HOMES = {
    "alone": ("implementation",),
    "api": ("run",),
    "context": ("progress", "warn"),
    "contract": ("PreviousYear", "module"),
    "errors": ("InputError", "ModuleError"),
    "interface": ("Attribute", "Interface", "Variable", "derived"),
    "options": ("Options",),
    "results": ("Run", "open_run"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"nexus.{home}"), name)
    raise AttributeError(f"module 'nexus' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
