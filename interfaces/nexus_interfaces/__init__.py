"""The typed datasets that the electricity modules hand each other."""

from nexus_interfaces.adequacy import Adequacy, FirmCapacity
from nexus_interfaces.balancing import Balancing
from nexus_interfaces.candidates import Candidates
from nexus_interfaces.capacities import Capacities
from nexus_interfaces.capacity_plan import CapacityPlan
from nexus_interfaces.consumers import Consumers
from nexus_interfaces.demand import Demand
from nexus_interfaces.dispatch import Dispatch
from nexus_interfaces.distributed import Distributed
from nexus_interfaces.economy import Economy
from nexus_interfaces.economy_base import EconomyBase
from nexus_interfaces.expansion import Expansion
from nexus_interfaces.fleet import Fleet
from nexus_interfaces.generation_mix import GenerationMix
from nexus_interfaces.grid import Grid
from nexus_interfaces.grid_upgrades import GridUpgrades
from nexus_interfaces.investments import Investments
from nexus_interfaces.market import Market
from nexus_interfaces.market_design import MarketDesign
from nexus_interfaces.policies import Policies
from nexus_interfaces.redispatch import Redispatch
from nexus_interfaces.risk import Risk
from nexus_interfaces.security_base import SecurityBase

__all__ = [
    "Adequacy",
    "Balancing",
    "Candidates",
    "Capacities",
    "CapacityPlan",
    "Consumers",
    "Demand",
    "Dispatch",
    "Distributed",
    "Economy",
    "EconomyBase",
    "Expansion",
    "FirmCapacity",
    "Fleet",
    "GenerationMix",
    "Grid",
    "GridUpgrades",
    "Investments",
    "Market",
    "MarketDesign",
    "Policies",
    "Redispatch",
    "Risk",
    "SecurityBase",
]
