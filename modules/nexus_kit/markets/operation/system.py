"""What all the problems of one market share, and where each of them begins and ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from nexus import warn
from nexus.messages import listing
from nexus_interfaces import Investments, MarketDesign
from nexus_kit.components import SectorSpan
from nexus_kit.grid import Network
from nexus_kit.markets.accounts.results import Results
from nexus_kit.markets.accounts.settlement import NodalSettlement, Settlement, ZonalSettlement
from nexus_kit.markets.bidding.demand_bids import DemandBids
from nexus_kit.markets.bidding.offers import Offers
from nexus_kit.markets.load import Load
from nexus_kit.markets.network.transmission import ZonalTransmission
from nexus_kit.markets.places import Places
from nexus_kit.markets.scarcity import ScarcityPrices
from nexus_kit.options import SpotOptions
from nexus_kit.problem import Plugins, Problem, TimeAxis
from nexus_kit.problem.plugins import Allowance


class System:
    """The power system as a market sees it: in zones with a `transmission`, or else bus by bus.

    Units that are marked in `apart` have variables of their own. With plugins, all have.
    """

    def __init__(
        self,
        network: Network,
        fleet: Investments,
        load: Load,
        design: MarketDesign,
        options: SpotOptions,
        transmission: ZonalTransmission | None,
        plugins: Plugins | None = None,
        apart: np.ndarray | None = None,
    ) -> None:
        if transmission and (transmission.paths.allocation != "implicit").any():
            warn("all borders are coupled here: only the market emark auctions their capacity")
        self.network = network
        self.fleet = fleet
        self.load = load
        self.design = design
        self.options = options
        self.transmission = transmission
        self.plugins = plugins or Plugins({})
        self.places = load.zones if transmission else Places.buses(network.grid, fleet)
        if self.plugins:
            apart = np.ones(len(fleet.labels("unit")), bool)
        self.offers = Offers.shaped(fleet, self.places, load, options, apart)
        self.demand_bids = DemandBids(design, load, self.places)

    def results(self, fleet: Investments, load: Load) -> Results:
        """What gathers the schedules, which are those of this fleet."""
        settlement: Settlement = NodalSettlement(self.network, fleet, load)
        if zonal := self.transmission:
            settlement = ZonalSettlement(self.network, fleet, load, zonal.paths.borders)
            if len(idle := self.network.grid.labels("link")[~zonal.paths.to_links.any(axis=0)]):
                warn(f"links inside a zone carry nothing in a zonal market: {listing(idle)}")
        return Results(self.network, fleet, settlement, self.design)


@dataclass(frozen=True)
class Span:
    """The hours of one problem, and what it takes over from the hours before and after.

    Attributes:
        time: Its steps.
        level: MWh by reservoir at its start. NaN is for one that ends as it starts.
        target: The same, to be left at its end.
        output: MW by unit in the hour before, or NaN.
        allowances: By name, its part of each yearly limit, unless it is the whole horizon.
        sectors: Their start and target, likewise.
    """

    time: TimeAxis
    level: np.ndarray
    target: np.ndarray
    output: np.ndarray
    allowances: Mapping[str, Allowance] = field(default_factory=dict)
    sectors: SectorSpan | None = None


class MarketProblem(Problem):
    """With the system's series on its steps. A *case* is one outcome of wind and sun.

    Attributes:
        available: MW by (time, unit).
        must_run: Likewise.
        prices: Of the offers, by (time, pool).
    """

    def __init__(self, system: System, time: TimeAxis, probability: np.ndarray) -> None:
        place_of_bus = pd.Series(system.places.of_bus, system.network.grid.labels("bus"))
        super().__init__(time, system.fleet, place_of_bus, probability)
        self.system = system
        available = system.fleet.available(time.hours)
        self.available = time.mean(available)
        self.must_run = time.mean(system.fleet.must_run(time.hours, available))
        self.prices = time.mean(system.offers.prices(time.hours))
        offers = np.append(self.prices, system.demand_bids.price)
        self.scarcity = ScarcityPrices.above(offers, system.options.price_cap)
