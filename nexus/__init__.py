"""Couple models through typed datasets, and iterate their loops until they agree."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nexus.api import Run, implementation, open_run, run
    from nexus.contract.errors import InputError, ModuleError
    from nexus.contract.interface import Attribute, Interface, Variable, derived
    from nexus.contract.module import LastCall, PreviousYear, module
    from nexus.contract.options import Options
    from nexus.contract.step_context import progress, warn


__all__ = [
    "Attribute",
    "InputError",
    "Interface",
    "LastCall",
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
    "api": ("Run", "implementation", "open_run", "run"),
    "contract.errors": ("InputError", "ModuleError"),
    "contract.interface": ("Attribute", "Interface", "Variable", "derived"),
    "contract.module": ("LastCall", "PreviousYear", "module"),
    "contract.options": ("Options",),
    "contract.step_context": ("progress", "warn"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"nexus.{home}"), name)
    raise AttributeError(f"module 'nexus' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
