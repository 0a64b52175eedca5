"""The physics, each rule stated once. A component adds to a `Problem`, from tables on its steps."""

from nexus_kit.components.generator import add_generators, add_ramps
from nexus_kit.components.load import add_shedding, add_surplus
from nexus_kit.components.network import add_injections, add_trade
from nexus_kit.components.store import Levels, Stores, add_charging

__all__ = [
    "Levels",
    "Stores",
    "add_charging",
    "add_generators",
    "add_injections",
    "add_ramps",
    "add_shedding",
    "add_surplus",
    "add_trade",
]
