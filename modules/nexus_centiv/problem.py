"""All the numbers of one expansion problem."""

import numpy as np
import pandas as pd

from nexus_centiv.choices import Choices
from nexus_centiv.days import Days
from nexus_centiv.flow_based import FlowBased
from nexus_centiv.nodes import Nodes
from nexus_centiv.options import Options
from nexus_centiv.plants import Sampled
from nexus_centiv.residual import available_by_zone, correction
from nexus_centiv.retirement import retirable
from nexus_centiv.targets import name_the_renewables, targets_of, winter_hours
from nexus_centiv.vintages import vintage, with_built
from nexus_centiv.zones import planned_zones, with_cap
from nexus_interfaces import FirmCapacity, Grid, Investments, MarketDesign
from nexus_interfaces.arrays import local, membership, share, to_year
from nexus_interfaces.sectors import Sectors
from nexus_kit.markets import ScarcityPrices, months
from nexus_kit.problem import Plugins

# Beyond so many, the other zones make up most of the problem. Their small storage then need not
# start all days at one level: that would tie the days together, and take several times as long.
_MANY_ZONES = 10
MOST_COLUMNS = 200_000  # of a problem on all hours that is solved whole
_NOISE_MW = 1e-3  # residual demand is in single precision


class PlanData:
    """`fleet` is what stands. `candidates` can be added to it, and the `enlargeable` may grow."""

    def __init__(
        self,
        grid: Grid,
        fleet: Investments,
        design: MarketDesign,
        candidates: pd.DataFrame,
        enlargeable: pd.DataFrame,
        days: Days,
        options: Options,
        firm: FirmCapacity | None = None,
    ) -> None:
        self.days = days
        self.options = options
        self.candidates = candidates
        self.year = fleet.year
        self.has_many_zones = len(grid.labels("zone")) > _MANY_ZONES
        self.to_year = to_year(fleet.labels("time"))

        self.months = months(fleet.labels("time"), design.timezone)
        self.month_numbers = np.array([month.number for month in self.months])
        self.month_ends = np.array([month.hours.stop - 1 for month in self.months])  # last hours
        lengths = [len(month) for month in self.months]
        self.month_of_hour = np.repeat(np.arange(len(self.months)), lengths)
        clock = local(fleet.labels("time"), design.timezone)
        mondays = (clock.normalize() - pd.to_timedelta(clock.dayofweek, "D")).values
        self.week_of_hour = np.unique(mondays, return_inverse=True)[1]
        self.winter_hours = winter_hours(fleet.labels("time"), design.timezone)  # by hour
        self.winter = np.bincount(days.snapshot, self.winter_hours)  # the same, by snapshot
        self.targets = targets_of(fleet, self.winter_hours, options)
        # Our small prices, that only break ties, are for a shed price of 3,000.
        self.money_scale = options.shed_price / Options.model_fields["shed_price"].default

        mean_demand = fleet.nodal_market_demand(grid).mean()
        main_bus = int(np.argmax(np.where(grid.in_focus(), mean_demand, -np.inf)))
        is_planned = planned_zones(grid, options)[grid.zones_of(fleet.unit_bus)]
        kept = retirable(fleet, is_planned & options.retire)
        self.choices = Choices(candidates, enlargeable, fleet, kept)
        two_way = pd.Index(enlargeable.row[enlargeable.is_two_way.astype(bool)])
        self.nodes = Nodes(grid, design, main_bus, self.choices, two_way)
        self.border_choice = self.choices.enlarging("borders", design.labels("border"))
        self.node_of_bus = pd.Series(self.nodes.of_bus, grid.labels("bus"))
        self.plugins = Plugins(options.components)
        self.ntc = days.mean(design.ntc.values)  # MW by (snapshot, border)
        self.flow_based = FlowBased.of(grid, fleet, design, self.nodes, days, options.coupling)

        one_mw_each = vintage(candidates, pd.Series(1.0, candidates.index), fleet.year)
        with_candidates = with_cap(with_built(fleet, candidates, one_mw_each), grid, options)
        self.sectors = Sectors.of(grid, with_candidates)
        units = with_candidates.labels("unit")
        choice = np.maximum(
            one_mw_each.index.get_indexer(units), self.choices.positions("kept", units)
        )
        sampled = Sampled(with_candidates, choice, grid, self.nodes, days, options)
        name_the_renewables(with_candidates, grid, options)
        self.required_firm = firm.required.values if firm else np.zeros(0)  # MW by held zone
        self.credits = firm.credits(grid, with_candidates) if firm else np.zeros((len(units), 0))
        self.generators = sampled.generators()
        self.reservoirs = sampled.reservoirs()
        offers = np.hstack([self.generators.cost, self.reservoirs.cost])
        # A plan could build instead, so even a level costs it as much as a duty does.
        self.scarcity_price = ScarcityPrices.above(offers, options.shed_price).duty
        self._set_load(grid, fleet)
        self._set_reserves(grid, fleet)
        hedged = membership(
            grid.zones_of(), len(grid.labels("zone")), design.load_hedge_ratio.values
        )
        self.hedged_demand = fleet.nodal_market_demand(grid).through(hedged)  # MW by time and zone
        ends = [grid.labels("zone").get_indexer(end) for end in (design.from_zone, design.to_zone)]
        by_border = zip(*ends, design.ltc.values, strict=True)
        # Each as (from zone, to zone, LTC), and the widest first, so that no name decides.
        self.long_term_borders = sorted(by_border, key=lambda border: -border[2])

    def column_count(self) -> int:
        """Roughly, of its model."""
        of_nodes = 4 * self.nodes.count + len(self.nodes.paths)
        of_units = len(self.generators.table) + 5 * len(self.reservoirs.table)
        sectors = self.sectors
        tables = (
            (sectors.loads, sectors.balances, sectors.converters, sectors.stores) if sectors else ()
        )
        return len(self.days.hours) * (of_nodes + of_units + 3 * sum(map(len, tables)))

    def _set_load(self, grid: Grid, fleet: Investments) -> None:
        days = self.days
        to_nodes = self.nodes.from_buses

        # MW by (hour, node).
        self.original = fleet.nodal_demand(grid).through(to_nodes).at()
        self.residual = fleet.nodal_general_demand(grid).through(to_nodes).at()
        own_supply = self.original - self.residual
        self.rooftop = np.where(own_supply > _NOISE_MW, own_supply, 0)
        exchange = fleet.nodal_exchange(grid).through(to_nodes).at()

        # MW by (snapshot, node). What changes sign is sampled in two parts, which each keep their
        # sum.
        gross = days.sample(self.original)
        own = days.sample(np.maximum(own_supply, 0)) - days.sample(np.maximum(-own_supply, 0))
        self.load = gross - own + days.sample(exchange)
        forced: np.ndarray | float = 0
        true_load = self.residual + exchange
        if self.sectors:  # as means, like the limits of their shifting
            of_sectors = fleet.unmanaged_demand() @ self.sectors.load_buses @ to_nodes
            true_load = true_load + of_sectors
            gross = gross + days.mean(of_sectors)
            self.load = self.load + days.mean(of_sectors)
            forced = days.mean(self.sectors.most_forced_load().through(to_nodes).at())
        if days.reduced:
            change = self._correction(grid, fleet, true_load, np.maximum(gross, 0))
            gross = gross + change
            self.load = self.load + change
        self.sheddable = self.load + forced
        # MWh that the zone's winter really has, beyond that of its typical days.
        beyond = self.winter_hours @ true_load - self.winter @ self.load
        self.unsampled_winter_load = beyond[self.nodes.home].sum()
        self.demand = np.maximum(gross, 0)
        self.curtailable = np.maximum(own, 0) * self.rooftop.any(axis=0)
        self.rooftop_generation = float(fleet.data.get("distributed_generation", 0))  # MWh a year

    def _correction(
        self, grid: Grid, fleet: Investments, true_load: np.ndarray, demand: np.ndarray
    ) -> np.ndarray:
        """MW by (snapshot, node) that give residual demand its true duration curves."""
        days = self.days
        zone = np.zeros(self.nodes.count, int)
        zone[self.nodes.of_bus] = grid.zones_of()
        to_zones = membership(zone, len(grid.labels("zone")))
        profiles = fleet.profiles.values
        true = true_load @ to_zones - available_by_zone(grid, fleet, profiles)
        available = available_by_zone(grid, fleet, days.sample_profiles(profiles))
        by_zone = correction(
            self.load @ to_zones - available, true, demand @ to_zones, days.weights
        )
        size = days.weights @ demand
        return by_zone[:, zone] * share(size, (size @ to_zones)[zone])

    def _set_reserves(self, grid: Grid, fleet: Investments) -> None:
        is_variable = (self.candidates.kind == "variable").to_numpy()
        grows = np.flatnonzero(is_variable & grid.in_focus(self.candidates.unit_bus))
        technologies = self.candidates.technology.to_numpy()[grows]
        is_focus = grid.labels("zone") == grid.focus_zone
        required = {}
        growth = {}
        for way in ("up", "down"):
            hourly = fleet.fcr_requirement.values + fleet.data[f"frr_{way}_requirement"].values
            required[way] = self.days.mean(hourly)
            per_mw = np.zeros(len(self.choices))
            per_mw[grows] = self.options.per_mw(way, technologies, fleet)
            growth[way] = np.outer(per_mw, is_focus)
        zones = np.flatnonzero(np.vstack([*required.values(), *growth.values()]).any(axis=0))
        self.reserve_zones = zones  # the positions of those that keep any
        self.zone_names = grid.labels("zone")
        # By way: MW of FCR and FRR by (snapshot, such a zone), and more for each MW of a choice.
        self.reserve = {way: mw[:, zones] for way, mw in required.items()}
        self.reserve_growth = {way: mw[:, zones] for way, mw in growth.items()}
