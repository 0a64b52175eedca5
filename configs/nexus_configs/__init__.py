"""The bundled configs, and the built-in scenarios."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

SCENARIOS = {
    "swiss-demo": Path(__file__).parent / "swiss_demo",
    "swiss-net-zero": Path(__file__).parent / "swiss_net_zero",
}
BUILDS_ON = {"swiss-net-zero": "swiss-demo"}


def generated_series(name: str) -> "dict[str, pd.DataFrame]":
    """The tables of a built-in scenario that are generated. They replace any file of their name."""
    return import_module(f"nexus_configs.{SCENARIOS[name].name}.series").generate()
