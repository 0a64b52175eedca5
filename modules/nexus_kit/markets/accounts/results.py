"""Gathers a market's schedules into the datasets `market`, `dispatch` and `generation_mix`."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context

import numpy as np
import pandas as pd

from nexus_interfaces import Dispatch, GenerationMix, Investments, Market, MarketDesign
from nexus_interfaces.arrays import blocks
from nexus_interfaces.sectors import Sectors
from nexus_kit.grid import Network
from nexus_kit.markets.accounts.mix import generation_mix
from nexus_kit.markets.accounts.sector_results import SectorResults
from nexus_kit.markets.accounts.settlement import Settlement
from nexus_kit.markets.hydro.borrowing import BorrowedWater
from nexus_kit.markets.network.borders import Borders
from nexus_kit.markets.places import Places
from nexus_kit.markets.schedule import Schedule

_BLOCK_HOURS = 248  # a third of a month: the tables on the way stay small, and the calls few


class Results:
    """Takes the horizon part by part, so that no hourly table is held in double precision.

    A part is settled on a second core, with its branch flows, while the caller clears the next.
    `design` adds the borders that no tie line or link crosses, and says whether demand bids.
    """

    def __init__(
        self,
        network: Network,
        fleet: Investments,
        settlement: Settlement,
        design: MarketDesign | None = None,
    ) -> None:
        grid = network.grid
        self._network = network
        self._fleet = fleet
        self._settlement = settlement
        self._zones = Places.zones(grid, fleet)
        self._borders = Borders(grid, design)
        self._has_demand_bids = design is not None and "bid_zone" in design

        hours = len(fleet.labels("time"))
        units = len(fleet.labels("unit"))
        self._output = np.empty((hours, units), "float32")
        self._served = np.empty((hours, len(grid.labels("bus"))), "float32")
        self._link_flow = np.empty((hours, len(grid.labels("link"))))
        self._branch_flow = np.empty((hours, len(grid.labels("branch"))), "float32")
        self._generated = np.zeros(units)  # MWh so far
        self._charged = np.zeros(units)
        self._cost = np.zeros(units)
        self._hourly: dict[str, np.ndarray] = {}  # the market's other variables
        self._borrowed = BorrowedWater(fleet, design.timezone if design else "UTC")
        self._buses = Places.buses(grid, fleet)
        sectors = Sectors.of(grid, fleet)
        self._sectors = SectorResults(sectors) if sectors else None
        self._pending: Future[None] | None = None

    def add(self, hours: slice, schedule: Schedule) -> None:
        """The next hours of the horizon. The schedule must not be changed afterwards."""
        self._wait()
        if schedule.borrowed is not None:
            self._borrowed.add(schedule.borrowed)
        second_core = ThreadPoolExecutor(1)
        self._pending = second_core.submit(copy_context().run, self._add, hours, schedule)
        second_core.shutdown(wait=False)

    def _wait(self) -> None:
        """Until the last part is in. An error in it is raised here."""
        if self._pending:
            self._pending.result()

    def _add(self, hours: slice, schedule: Schedule) -> None:
        for part in blocks(len(schedule.output), _BLOCK_HOURS):
            in_horizon = slice(hours.start + part.start, hours.start + part.stop)
            self._add_block(in_horizon, schedule.during(part))

    def _add_block(self, hours: slice, schedule: Schedule) -> None:
        unit_cost = self._fleet.cost_of(schedule.output, hours)
        if schedule.cycling_cost is not None:
            unit_cost += schedule.cycling_cost
        zone_cost = unit_cost @ self._zones.from_units
        if schedule.block_cost is not None:
            zone_cost += schedule.block_cost
        if schedule.component_cost is not None:  # it belongs to no unit, and so to no zone
            grid = self._network.grid
            zone_cost[:, grid.labels("zone").get_loc(grid.focus_zone)] += schedule.component_cost
        if self._sectors and schedule.sectors:
            zone_cost += self._sectors.add(hours, schedule.sectors)
        settled = self._settlement.settle(hours, schedule, zone_cost)
        if self._sectors and schedule.sectors:
            is_nodal = "nodal_price" in settled.variables
            bus_price = schedule.price if is_nodal else schedule.price[:, self._zones.of_bus]
            paid = self._sectors.paid_to_producers(schedule.sectors, bus_price)
            for name in ("consumer_cost", "producer_surplus"):
                settled.variables[name] = settled.variables[name] + paid
        self._output[hours] = schedule.output
        self._served[hours] = settled.served
        self._link_flow[hours] = schedule.transfers.link_flow
        self._generated += np.maximum(schedule.output, 0).sum(axis=0)
        self._charged -= np.minimum(schedule.output, 0).sum(axis=0)
        self._cost += unit_cost.sum(axis=0)
        variables = settled.variables | {
            "production_cost": zone_cost,
            "storage_level": schedule.level,
            "spill": schedule.spill.astype("float32"),
        }
        if schedule.water_value is not None:
            variables["water_value"] = schedule.water_value
        for name, values in variables.items():
            if name not in self._hourly:
                self._hourly[name] = np.empty((len(self._output), values.shape[1]), values.dtype)
            self._hourly[name][hours] = values
        self._add_flows(hours)

    def _add_flows(self, hours: slice) -> None:
        """From the dispatch as it is stored, so that whoever reads that finds the same."""
        network = self._network
        injections = self._output[hours] @ self._buses.from_units - self._served[hours]
        if self._link_flow.size:
            injections += network.grid.over_links(self._link_flow[hours])
        time = self._fleet.labels("time")[hours]
        network.write_flows(injections, time, into=self._branch_flow[hours])

    def datasets(self) -> tuple[Market, Dispatch, GenerationMix]:
        """Call it once, when the whole horizon has been added."""
        self._wait()
        self._borrowed.warn(last_level=self._hourly["storage_level"][-1])
        grid = self._network.grid
        fleet = self._fleet
        coords = {dim: grid.labels(dim) for dim in ("zone", "bus", "branch", "link")}
        coords["time"] = fleet.labels("time")
        coords["unit"] = fleet.labels("unit")
        coords["storage"] = fleet.labels("unit")[fleet.reservoirs()]
        coords["border"] = self._borders.labels

        dispatch = Dispatch.build(
            coords,
            unit_bus=fleet.unit_bus.values,
            output=self._output,
            load=self._served,
            link_flow=self._link_flow if self._link_flow.size else None,
        )
        variables = dict(self._hourly)
        variables["branch_flow"] = self._branch_flow
        variables["border_flow"] = self._borders.physical(variables["branch_flow"], self._link_flow)
        variables.setdefault("trade", variables["border_flow"])
        if not self._has_demand_bids:
            del variables["unbought"]
        market = Market.build(coords, currency=fleet.currency, **variables)
        if self._sectors:
            market, dispatch = self._sectors.added_to(market, dispatch)
        by_unit = {
            "generation": self._generated,
            "variable_cost": self._cost,
            "charging": self._charged,
        }
        return (
            market,
            dispatch,
            generation_mix(grid, fleet, market, dispatch, pd.DataFrame(by_unit)),
        )
