"""All the numbers of one expansion problem."""

import numpy as np
import pandas as pd

from nexus_centiv.choices import Choices
from nexus_centiv.days import Days
from nexus_centiv.nodes import Nodes
from nexus_centiv.options import Options
from nexus_centiv.plants import Sampled
from nexus_centiv.retirement import retirable
from nexus_centiv.targets import name_the_renewables, targets_of, winter_hours
from nexus_centiv.vintages import vintage, with_built
from nexus_centiv.zones import planned_zones, with_cap
from nexus_interfaces import Grid, Investments, MarketDesign
from nexus_interfaces.arrays import local, membership, share, to_year
from nexus_interfaces.sectors import Sectors
from nexus_kit.markets import ScarcityPrices, months
from nexus_kit.problem import Plugins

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
    ) -> None:
        self.days = days
        self.options = options
        self.candidates = candidates
        self.year = fleet.year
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

        one_mw_each = vintage(candidates, pd.Series(1.0, candidates.index), fleet.year)
        with_candidates = with_cap(with_built(fleet, candidates, one_mw_each), grid, options)
        self.sectors = Sectors.of(grid, with_candidates)
        units = with_candidates.labels("unit")
        choice = np.maximum(
            one_mw_each.index.get_indexer(units), self.choices.positions("kept", units)
        )
        sampled = Sampled(with_candidates, choice, grid, self.nodes, days, options)
        name_the_renewables(with_candidates, grid, options)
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
        if (correction := days.demand_correction()) is not None:
            gross = gross + correction @ self._zones_to_nodes(grid, fleet)
        own = days.sample(np.maximum(own_supply, 0)) - days.sample(np.maximum(-own_supply, 0))
        self.load = gross - own + days.sample(exchange)
        self.sheddable = self.load
        true_load = self.residual + exchange
        if self.sectors:  # as means, like the limits of their shifting
            of_sectors = fleet.unmanaged_demand() @ self.sectors.load_buses @ to_nodes
            true_load = true_load + of_sectors
            gross = gross + days.mean(of_sectors)
            self.load = self.load + days.mean(of_sectors)
            forced = self.sectors.most_forced_load().through(to_nodes).at()
            self.sheddable = self.load + days.mean(forced)
        # MWh that the zone's winter really has, beyond that of its typical days.
        beyond = self.winter_hours @ true_load - self.winter @ self.load
        self.unsampled_winter_load = beyond[self.nodes.home].sum()
        self.demand = np.maximum(gross, 0)
        self.curtailable = np.maximum(own, 0) * self.rooftop.any(axis=0)
        self.rooftop_generation = float(fleet.data.get("distributed_generation", 0))  # MWh a year

    def _zones_to_nodes(self, grid: Grid, fleet: Investments) -> np.ndarray:
        """(zone, node): each node's share of the zone's demand."""
        mean = np.maximum(fleet.nodal_market_demand(grid).mean(), 0)
        in_zones = membership(grid.zones_of(), len(grid.labels("zone")), mean).T
        by_node = (in_zones @ self.nodes.from_buses).toarray()
        return share(by_node, by_node.sum(axis=1, keepdims=True))

    def _set_reserves(self, grid: Grid, fleet: Investments) -> None:
        at_home = fleet.data.sel(zone=grid.focus_zone)
        is_variable = (self.candidates.kind == "variable").to_numpy()
        technologies = self.candidates.technology.to_numpy()[is_variable]
        self.reserve = {}  # by way, the MW of FCR and FRR in each snapshot
        self.reserve_growth = {}  # by way, the MW more for each MW of a candidate
        for way in ("up", "down"):
            required = at_home.fcr_requirement.values + at_home[f"frr_{way}_requirement"].values
            self.reserve[way] = self.days.mean(required)
            self.reserve_growth[way] = np.zeros(len(self.choices))
            per_mw = self.options.per_mw(way, technologies, fleet)
            self.reserve_growth[way][np.flatnonzero(is_variable)] = per_mw
