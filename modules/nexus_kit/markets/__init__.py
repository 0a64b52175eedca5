"""The parts of an electricity market.

`market_results` turns any schedule and its prices into the market's three datasets, and is all
that most markets need. The other names are the parts that eMark and the nodal market are made of.
Equation numbers are those of the eMark report.
"""

from nexus_kit.markets.auction import Auction, Bidder, Clearing, Orders, Transmission
from nexus_kit.markets.border_auctions import BorderAuctions
from nexus_kit.markets.calendar import Month, months
from nexus_kit.markets.demand_bids import DemandBids
from nexus_kit.markets.domain import Domain
from nexus_kit.markets.following_keys import with_keys_of
from nexus_kit.markets.from_schedule import market_results
from nexus_kit.markets.hydro.protocol import HydroPlan, HydroStrategy
from nexus_kit.markets.hydro.reservoirs import (
    Reservoirs,
    initial_state,
    month_end_targets,
    warn_of_dry_dams,
    water_needed,
)
from nexus_kit.markets.hydro.spare_water import SpareWater
from nexus_kit.markets.hydro.strategy import hydro_strategy
from nexus_kit.markets.intuitive import IntuitiveTrade
from nexus_kit.markets.load import Load, zone_load
from nexus_kit.markets.merit_order import merit_order
from nexus_kit.markets.offers import Offers
from nexus_kit.markets.operation.operation import Operation
from nexus_kit.markets.operation.pools import Pools
from nexus_kit.markets.operation.system import MarketProblem, Span, System
from nexus_kit.markets.operation.water import Water
from nexus_kit.markets.operation.windows import (
    Guide,
    Ledger,
    borrowed_output,
    variables_per_hour,
    whole_horizon,
)
from nexus_kit.markets.places import Places
from nexus_kit.markets.recording import RecordedHour, recording
from nexus_kit.markets.results import Results
from nexus_kit.markets.scarcity import ScarcityPrices
from nexus_kit.markets.schedule import (
    Commitments,
    Conditions,
    Positions,
    Schedule,
    State,
    Transfers,
)
from nexus_kit.markets.self_schedule import Past, Prospect, SelfSchedule
from nexus_kit.markets.settlement import NodalSettlement, ZonalSettlement
from nexus_kit.markets.spot import PlantStrategy, SpotMarket
from nexus_kit.markets.start_data import start_data
from nexus_kit.markets.transmission import NodalTransmission, ZonalTransmission

__all__ = [
    "Auction",
    "Bidder",
    "BorderAuctions",
    "Clearing",
    "Commitments",
    "Conditions",
    "DemandBids",
    "Domain",
    "Guide",
    "HydroPlan",
    "HydroStrategy",
    "IntuitiveTrade",
    "Ledger",
    "Load",
    "MarketProblem",
    "Month",
    "NodalSettlement",
    "NodalTransmission",
    "Offers",
    "Operation",
    "Orders",
    "Past",
    "Places",
    "PlantStrategy",
    "Pools",
    "Positions",
    "Prospect",
    "RecordedHour",
    "Reservoirs",
    "Results",
    "ScarcityPrices",
    "Schedule",
    "SelfSchedule",
    "Span",
    "SpareWater",
    "SpotMarket",
    "State",
    "System",
    "Transfers",
    "Transmission",
    "Water",
    "ZonalSettlement",
    "ZonalTransmission",
    "borrowed_output",
    "hydro_strategy",
    "initial_state",
    "market_results",
    "merit_order",
    "month_end_targets",
    "months",
    "recording",
    "start_data",
    "variables_per_hour",
    "warn_of_dry_dams",
    "water_needed",
    "whole_horizon",
    "with_keys_of",
    "zone_load",
]
