"""Clears an exchange's order book: step, linear and block orders, in coupled zones."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nexus_auction.clearing import clear
    from nexus_auction.fitting import fit_ptdf
    from nexus_auction.plotting import plot_curves

__all__ = ["clear", "fit_ptdf", "plot_curves"]

# Lazy, so that `nexus --help` does not wait for linopy.
_HOMES = {"clear": "clearing", "fit_ptdf": "fitting", "plot_curves": "plotting"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
