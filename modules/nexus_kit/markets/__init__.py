"""The parts of an electricity market.

`market_results` turns any schedule and its prices into the market's three datasets, and is all
that most markets need. The other names are the parts that eMark and the nodal market are made of.
Equation numbers are those of the eMark report.
"""

from nexus_kit.markets.accounts.from_schedule import market_results
from nexus_kit.markets.accounts.results import Results
from nexus_kit.markets.accounts.settlement import NodalSettlement, ZonalSettlement
from nexus_kit.markets.auction import Auction, Bidder, Clearing, Orders, Transmission
from nexus_kit.markets.bidding.demand_bids import DemandBids
from nexus_kit.markets.bidding.merit_order import merit_order
from nexus_kit.markets.bidding.offers import Offers
from nexus_kit.markets.bidding.self_schedule import Past, Prospect, SelfSchedule
from nexus_kit.markets.bidding.start_data import start_data
from nexus_kit.markets.calendar import Month, months
from nexus_kit.markets.headroom import Headroom, warn_of_carriers_burnt
from nexus_kit.markets.hydro.protocol import HydroPlan, HydroStrategy
from nexus_kit.markets.hydro.reservoirs import (
    Reservoirs,
    initial_state,
    month_end_targets,
    warn_of_dry_dams,
    water_needed,
)
from nexus_kit.markets.hydro.seasons import store_levels
from nexus_kit.markets.hydro.spare_water import SpareWater
from nexus_kit.markets.hydro.strategy import hydro_strategy
from nexus_kit.markets.load import Load, zone_load
from nexus_kit.markets.network.border_auctions import BorderAuctions
from nexus_kit.markets.network.borders import Paths
from nexus_kit.markets.network.domain import Domain
from nexus_kit.markets.network.following_keys import with_keys_of
from nexus_kit.markets.network.intuitive import IntuitiveTrade
from nexus_kit.markets.network.transmission import NodalTransmission, ZonalTransmission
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
from nexus_kit.markets.scarcity import ScarcityPrices
from nexus_kit.markets.schedule import (
    Conditions,
    ForwardPositions,
    Positions,
    Schedule,
    State,
    Transfers,
)
from nexus_kit.markets.spot import PlantStrategy, SpotMarket

Commitments = ForwardPositions
"""The earlier name of `ForwardPositions`."""

__all__ = [
    "Auction",
    "Bidder",
    "BorderAuctions",
    "Clearing",
    "Commitments",
    "Conditions",
    "DemandBids",
    "Domain",
    "ForwardPositions",
    "Guide",
    "Headroom",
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
    "Paths",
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
    "store_levels",
    "variables_per_hour",
    "warn_of_carriers_burnt",
    "warn_of_dry_dams",
    "water_needed",
    "whole_horizon",
    "with_keys_of",
    "zone_load",
]
