"""The regions, with their buses, demand, tariffs and roofs."""

import numpy as np
import pandas as pd

from nexus import InputError
from nexus_distiv.choice import Meter
from nexus_distiv.defaults import rooftops_of, tariffs_of
from nexus_interfaces import Consumers, Demand, Economy, Fleet, Grid


class Regions:
    """A region is a bus or a group of buses with its own tariffs, or the rest of the focus zone.

    Attributes:
        demand: MW by (time, site), where a site is a bus of the focus zone that has demand.
        of_bus: The region of each bus of the focus zone.
        tariffs: By region.
        rooftops: By resource class or customer group.
    """

    def __init__(
        self,
        grid: Grid,
        fleet: Fleet,
        demand: Demand,
        consumers: Consumers | None,
        economy: Economy | None,
        price: np.ndarray | None,
    ) -> None:
        self._fleet = fleet
        self._price = price
        nodal = demand.nodal_demand(grid)
        buses = np.flatnonzero(grid.in_focus() & (nodal.mean() > 0))
        sites = grid.labels("bus")[buses]
        unscaled = pd.DataFrame(nodal.at_buses(buses), demand.labels("time"), sites)
        self.demand = unscaled * (economy.demand_scale.item() if economy else 1.0)

        # The defaults follow the scenario's own demand, so that they stay put while the loops turn.
        self.tariffs = tariffs_of(consumers, grid, fleet, unscaled.mean().sum())
        regions = self.tariffs.index
        at_home = grid.labels("bus")[grid.in_focus()]
        group = pd.Series(grid.focus_zone, at_home)
        if consumers and "bus_region" in consumers:
            group.update(consumers.bus_region.to_series())
        self.of_bus = pd.Series(at_home, at_home).where(at_home.isin(regions), group)
        by_region = unscaled.mean().groupby(self.of_bus).sum().reindex(regions, fill_value=0)
        prosumers = by_region * self.tariffs.prosumer_share
        self.rooftops = rooftops_of(consumers, grid, fleet, prosumers)
        self._demand_of = {
            region: self.demand.loc[:, self.sites_of(region)].sum(axis=1).to_numpy()
            for region in regions
        }

    def sites_of(self, region: str) -> np.ndarray:
        """Whether each site lies in it."""
        return (self.of_bus[self.demand.columns] == region).to_numpy()

    def demand_of(self, region: str) -> np.ndarray:
        """MW by time."""
        return self._demand_of[region]

    def rooftops_in(self, region: str) -> pd.DataFrame:
        """A region without demand has none."""
        has_sites = self.sites_of(region).any()
        return self.rooftops[(self.rooftops.rooftop_region == region) & has_sites]

    def sunshine(self, rooftops: pd.DataFrame) -> np.ndarray:
        """The output of a MW, by (time, rooftop)."""
        profiles = self._fleet.profiles.sel(profile=rooftops.availability.to_numpy(str)).values
        return profiles * rooftops.yield_factor.to_numpy(float)

    def household_meter(self, region: str, fee_rise: float) -> Meter:
        """That of all its prosumers together."""
        tariff = self.tariffs.loc[region]
        return self._meter(tariff, self.demand_of(region) * tariff.prosumer_share, fee_rise)

    def group_meter(self, group: pd.Series, fee_rise: float) -> Meter:
        """That of a row of `rooftops`."""
        tariff = self.tariffs.loc[group.rooftop_region].copy()
        for name in ("retail", "feed_in", "grid_fee"):
            tariff[name] = group[f"group_{name}"]
        demand = self.demand_of(group.rooftop_region) * group.demand_share
        if group.demand_profile:
            shape = self._fleet.profiles.sel(profile=group.demand_profile).values.astype(float)
            if not shape.sum() > 0:
                raise InputError(f"rooftops: demand_profile of {group.name} is never above 0")
            demand = demand.sum() * shape / shape.sum()
        return self._meter(tariff, demand, fee_rise)

    def _meter(self, tariff: pd.Series, demand: np.ndarray, fee_rise: float) -> Meter:
        """tariff = its given level + market_link × (wholesale price − energy_price)"""
        change = np.zeros(len(demand))
        if self._price is not None:
            change = tariff.market_link * (self._price - tariff.energy_price)
        return Meter(
            region=str(tariff.name),
            demand=demand,
            buy=tariff.retail + fee_rise * tariff.grid_fee + change,
            sell=tariff.feed_in + change,
            grid_fee=tariff.grid_fee,
            flexible_share=tariff.flexible_share,
            shift_cost=tariff.shift_cost,
        )
