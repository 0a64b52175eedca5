"""The physics, each rule stated once. A component adds to a `Problem`, from tables on its steps."""

from nexus_kit.components.flexible_load import FlexibleLoads
from nexus_kit.components.generator import add_generators, add_ramps, add_relaxed_commitment
from nexus_kit.components.linked_days import daily_cycles, daily_levels, linked_levels
from nexus_kit.components.load import add_shedding, add_surplus
from nexus_kit.components.network import add_injections, add_trade
from nexus_kit.components.sector_schedule import SectorGuide, SectorSpan, SectorState
from nexus_kit.components.sectors import LastResorts, SectorModel
from nexus_kit.components.store import Levels, Stores, add_charging

__all__ = [
    "FlexibleLoads",
    "LastResorts",
    "Levels",
    "SectorGuide",
    "SectorModel",
    "SectorSpan",
    "SectorState",
    "Stores",
    "add_charging",
    "add_generators",
    "add_injections",
    "add_ramps",
    "add_relaxed_commitment",
    "add_shedding",
    "add_surplus",
    "add_trade",
    "daily_cycles",
    "daily_levels",
    "linked_levels",
]
