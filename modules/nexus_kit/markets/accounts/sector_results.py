"""Gathers what the sectors have done, for the datasets `market` and `dispatch`."""

import numpy as np

from nexus_interfaces import Dispatch, Market
from nexus_interfaces.sectors import Sectors
from nexus_kit.components.sector_schedule import SectorSchedule


class SectorResults:
    """Takes the horizon part by part, in order."""

    def __init__(self, sectors: Sectors) -> None:
        self._sectors = sectors
        self._parts: list[SectorSchedule] = []

    def add(self, hours: slice, schedule: SectorSchedule) -> np.ndarray:
        """Gives its production cost, by (time, zone)."""
        self._parts.append(schedule)
        return self._sectors.costs(schedule.managed, schedule.converted, schedule.imported, hours)

    def paid_to_producers(self, schedule: SectorSchedule, bus_price: np.ndarray) -> np.ndarray:
        """By (time, zone): what consumers pay for other carriers, less what converters buy.

        A settlement takes all electricity that is drawn for consumption, but converters produce.
        """
        sectors = self._sectors
        balances = slice(len(sectors.balances))
        served = schedule.managed @ sectors.load_accounts[:, balances] - schedule.shed
        sold = served * schedule.price[:, balances] @ sectors.to_zones(sectors.balances)
        bought = schedule.converted * (bus_price @ sectors.converter_buses.T)
        return sold - bought @ sectors.to_zones(sectors.converters)

    def added_to(self, market: Market, dispatch: Dispatch) -> tuple[Market, Dispatch]:
        """With the variables of those tables that the fleet has."""
        if not self._parts:
            return market, dispatch
        sectors = self._sectors
        whole = {
            name: np.concatenate([vars(part)[name] for part in self._parts])
            for name in vars(self._parts[0])
        }
        price = whole["price"].round(5) + 0.0  # the tie-breaks lie beyond
        of_market = {
            "carrier_price": price[:, : len(sectors.balances)],
            "carrier_import": whole["imported"],
            "carrier_shed": whole["shed"],
            "carrier_surplus": whole["surplus"],
            "store_level": whole["level"],
            "store_start_level": whole["level_before"][0],
        }
        if sectors.allowance is not None:
            handed_on = float(sectors.fleet.data.get("co2_cap_price", 0))
            of_market["cap_price"] = price[:, -1] + handed_on
        of_dispatch = {"managed_demand": whole["managed"], "converted": whole["converted"]}
        labels = {
            "sector_load": sectors.loads.index,
            "balance": sectors.balances.index,
            "converter": sectors.converters.index,
            "store": sectors.stores.index,
        }
        coords = {dim: np.asarray(index, str) for dim, index in labels.items() if len(index)}

        def given(variables: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
            return {name: values for name, values in variables.items() if values.size}

        return (
            Market(market.data.assign_coords(coords)).replace(**given(of_market)),
            Dispatch(dispatch.data.assign_coords(coords)).replace(**given(of_dispatch)),
        )
