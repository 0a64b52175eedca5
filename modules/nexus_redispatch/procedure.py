"""Goes through the horizon, and redispatches each hour that has an overload."""

import numpy as np

from nexus import ModuleError, progress, warn
from nexus_interfaces import Dispatch, Grid, Investments, Market, Redispatch
from nexus_interfaces.arrays import blocks, membership
from nexus_kit.grid import OVERLOAD_SLACK, Network
from nexus_kit.lp import NotOptimalError, grid_limits, link_ways, lossy_pairs, solved_one_way
from nexus_kit.markets import Headroom, Load
from nexus_redispatch.model import redispatch_lp
from nexus_redispatch.moves import Moves, moves_in
from nexus_redispatch.options import Options

_BLOCK_HOURS = 730
_NOISE_MW = 0.01  # a net position that moves by less has been kept


class Redispatcher:
    """Changes a copy of the market's schedule."""

    def __init__(
        self, grid: Grid, fleet: Investments, dispatch: Dispatch, market: Market, options: Options
    ) -> None:
        self._grid = grid
        self._fleet = fleet
        self._dispatch = dispatch
        self._market = market
        self._options = options
        self._network = Network(grid)
        self._headroom = Headroom(fleet, dispatch, market)
        self._demand = Load(grid, fleet)
        step_bus = grid.buses_of(fleet.unit_bus)[self._headroom.step_unit]
        self._lp = redispatch_lp(self._network, fleet, step_bus, options)

        hours = len(dispatch.labels("time"))
        self._output = dispatch.output.values.copy()
        self._load = dispatch.load.values.copy()
        self._link_flow = np.zeros((hours, len(grid.labels("link"))))
        if "link_flow" in dispatch:
            self._link_flow[:] = dispatch.link_flow.values
        self._lost_before = self._lost_by_zone()
        self._link_ways = link_ways(grid)
        self._lossy_pairs = lossy_pairs(grid)
        self._by_zone = {
            name: np.zeros((hours, len(grid.labels("zone"))))
            for name in ("upward", "downward", "shed", "dumped", "cost")
        }

    def run(self) -> Redispatch:
        """The whole horizon."""
        for hours in progress(blocks(len(self._output), _BLOCK_HOURS)):
            self._redispatch_block(hours)
        self._headroom.warn_of_broken_ramps(self._output)
        sums = self._by_zone
        position_change = sums["upward"] - sums["downward"] + sums["shed"] - sums["dumped"]
        unexplained = position_change - (self._lost_by_zone() - self._lost_before)
        moved = (np.abs(unexplained) > _NOISE_MW).any(axis=1)
        if self._options.net_positions == "kept" and moved.any():
            warn(
                f"in {moved.sum():,} hours the grid cannot carry the net positions, "
                f"which move by up to {np.abs(unexplained).max():,.0f} MW"
            )
        with_zones = self._dispatch.data.assign_coords(zone=self._grid.labels("zone").values)
        return Redispatch(with_zones).replace(
            output=self._output,
            load=self._load,
            link_flow=self._link_flow if self._link_flow.size else None,
            position_change=position_change,
            currency=self._fleet.currency,
            **sums,
        )

    def _lost_by_zone(self) -> np.ndarray | float:
        """The MW that the links do not deliver, by (time, zone)."""
        grid = self._grid
        if not grid.link_losses().any():
            return 0.0
        to_zones = membership(grid.zones_of(), len(grid.labels("zone")))
        return grid.lost_on_links(self._link_flow) @ to_zones

    def _redispatch_block(self, hours: slice) -> None:
        lp = self._lp
        flows = self._network.flows(self._dispatch.injections(self._grid, hours))
        overloaded = np.abs(flows) > self._grid.flow_limits() * (1 + OVERLOAD_SLACK)
        least, most = self._headroom.output_range(hours)
        cost = self._fleet.marginal_cost(hours)
        price = self._market.day_ahead_price.values[hours][:, self._demand.zones.of_unit]

        change = np.zeros(most.shape)  # MW by (time, unit)
        shed = np.zeros(self._load[hours].shape)  # MW by (time, bus)
        dumped = np.zeros(shed.shape)
        by_zone = (self._market.shed.values[hours], self._market.surplus.values[hours])
        was_shed, was_dumped = self._demand.unmet(hours, self._load[hours], *by_zone)
        shed_price = self._options.shed_price
        lp.restart()
        for row in np.flatnonzero(overloaded.any(axis=1)):
            hour = hours.start + row
            limits = (least[row], most[row])
            moves = moves_in(hour, self._headroom, limits, cost[row], price[row], shed_price)
            lp.upper["served"][:] = was_shed[row]
            lp.upper["undumped"][:] = was_dumped[row]
            solution = self._solve(hour, flows[row], moves)
            by_step = lp.amounts_of("up", solution) - lp.amounts_of("down", solution)
            change[row] = np.bincount(self._headroom.step_unit, by_step)
            shed[row] = lp.amounts_of("shed", solution) - lp.amounts_of("served", solution)
            dumped[row] = lp.amounts_of("surplus", solution) - lp.amounts_of("undumped", solution)
            self._link_flow[hour] += lp.values_of("link", solution) @ self._link_ways
            self._headroom.note(slice(hour, hour + 1), self._output[[hour]] + change[row])

        self._add_up(hours, change, shed, dumped)
        self._output[hours] += change
        self._load[hours] += dumped - shed

    def _solve(self, hour: int, flows: np.ndarray, moves: Moves) -> np.ndarray:
        lp = self._lp
        lp.upper["up"][:] = moves.up
        lp.upper["down"][:] = moves.down
        lp.cost["up"][:] = moves.up_cost
        lp.cost["down"][:] = moves.down_cost
        lp.upper["shed"][:] = np.maximum(self._load[hour], 0)
        lp.set_limits(grid_limits(self._network, flows, self._link_flow[hour]))
        try:
            return solved_one_way(lp, "link", self._lossy_pairs)
        except NotOptimalError as error:
            time = self._dispatch.labels("time")[hour]
            raise ModuleError(f"the redispatch of {time} UTC ended {error}") from None

    def _add_up(
        self, hours: slice, change: np.ndarray, shed: np.ndarray, dumped: np.ndarray
    ) -> None:
        """Each zone's volumes and cost. Water counts at the zone's price."""
        unit_zone = self._demand.zones.of_unit
        zones = len(self._grid.labels("zone"))
        from_units = membership(unit_zone, zones)
        from_buses = membership(self._grid.zones_of(), zones)
        before = self._dispatch.output.values[hours].astype(float)
        fuel_cost = self._fleet.cost_of(before + change, hours) - self._fleet.cost_of(before, hours)
        water_cost = change * self._market.day_ahead_price.values[hours][:, unit_zone]
        unit_cost = np.where(self._headroom.is_stored, water_cost, fuel_cost)

        sums = self._by_zone
        sums["upward"][hours] = np.maximum(change, 0) @ from_units
        sums["downward"][hours] = np.maximum(-change, 0) @ from_units
        sums["shed"][hours] = np.maximum(shed @ from_buses, 0)
        sums["dumped"][hours] = np.maximum(dumped @ from_buses, 0)
        sums["cost"][hours] = (
            unit_cost @ from_units
            + self._options.shed_price * sums["shed"][hours]
            + self._options.dump_price * sums["dumped"][hours]
        )
