"""The parts of an investment module. `investment_results` is all that most of them need."""

from nexus_kit.investments.new_units import NewUnit, investment_results
from nexus_kit.investments.reserve_growth import ReserveGrowth
from nexus_kit.investments.technologies import (
    COSTS,
    Cost,
    annuity,
    natural_gas,
    plant_type_of,
    renewable_units,
    usual_profile,
)

__all__ = [
    "COSTS",
    "Cost",
    "NewUnit",
    "ReserveGrowth",
    "annuity",
    "investment_results",
    "natural_gas",
    "plant_type_of",
    "renewable_units",
    "usual_profile",
]
