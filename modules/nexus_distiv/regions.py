"""Works through the regions, and spreads what they do over their buses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_distiv.defaults import rooftops_of, tariffs_of
from nexus_distiv.operation import Household, by_day
from nexus_distiv.options import Options
from nexus_distiv.sizing import Supply, battery_size, pv_sizes
from nexus_interfaces import Consumers, Demand, Distributed, Economy, Fleet, Grid
from nexus_interfaces.arrays import share, to_year
from nexus_kit.investments import COSTS, annuity

_HOURLY = ("pv_output", "battery_output", "shifted_demand")


@dataclass(frozen=True)
class Choice:
    """What one region's consumers build and do."""

    pv: pd.Series  # MW by resource class
    battery: float  # MWh
    pv_cost: pd.Series  # a year
    battery_cost: float
    hourly: dict[str, np.ndarray]  # MW by time, for each variable of `_HOURLY`


class Regions:
    """A region is a bus or a group of buses with its own tariffs, or the rest of the focus zone."""

    def __init__(
        self,
        grid: Grid,
        fleet: Fleet,
        demand: Demand,
        consumers: Consumers | None,
        economy: Economy | None,
        options: Options,
    ) -> None:
        self._fleet = fleet
        self._options = options
        self._investment_index = economy.investment_cost_index.item() if economy else 1.0
        self._fixed_index = economy.fixed_cost_index.item() if economy else 1.0

        nodal = demand.nodal_demand(grid)
        buses = np.flatnonzero(grid.in_focus() & (nodal.mean() > 0))
        sites = grid.labels("bus")[buses]
        unscaled = pd.DataFrame(nodal.at_buses(buses), demand.labels("time"), sites)
        self._demand = unscaled * (economy.demand_scale.item() if economy else 1.0)

        # The defaults follow the scenario's own demand, so that they stay put while the loops turn.
        self._tariffs = tariffs_of(consumers, grid, fleet, unscaled.mean().sum())
        regions = self._tariffs.index
        group = pd.Series(grid.focus_zone, sites)
        if consumers and "bus_region" in consumers:
            group.update(consumers.bus_region.to_series())
        self._region = pd.Series(sites, sites).where(sites.isin(regions), group)
        by_region = unscaled.mean().groupby(self._region).sum().reindex(regions, fill_value=0)
        prosumers = by_region * self._tariffs.prosumer_share
        self._rooftops = rooftops_of(consumers, grid, fleet, prosumers)

    def choose(self, price: np.ndarray | None, earlier: Distributed | None) -> Distributed:
        """At these wholesale prices, if any, and with what earlier years have built."""
        choices = {region: self._choose(region, price, earlier) for region in self._tariffs.index}
        mean_demand = self._demand.mean().to_numpy()
        hourly = {name: np.zeros(self._demand.shape) for name in _HOURLY}  # MW by (time, site)
        for region, choice in choices.items():
            own = (self._region == region).to_numpy()
            shares = share(mean_demand[own], mean_demand[own].sum())
            for name, values in choice.hourly.items():
                hourly[name][:, own] = values[:, None] * shares
        after_own_supply = self._demand.to_numpy() - hourly["pv_output"] - hourly["battery_output"]

        pv_capacity = pd.concat([choice.pv for choice in choices.values()]).sort_index()
        pv_cost = pd.concat([choice.pv_cost for choice in choices.values()]).sort_index()
        battery_cost = [choice.battery_cost for choice in choices.values()]
        roofs = self._rooftops.loc[pv_capacity.index]
        by_profile = (pv_capacity * roofs.yield_factor).groupby(roofs.availability).sum()
        coords = {
            "pv_profile": by_profile.index.to_numpy(str),
            "time": self._demand.index,
            "site": self._demand.columns,
            "rooftop": pv_capacity.index,
            "region": list(choices),
        }
        return Distributed.build(
            coords,
            currency=self._fleet.currency,
            pv_capacity=pv_capacity.to_numpy(float),
            battery_capacity=[choice.battery for choice in choices.values()],
            annual_cost=pv_cost.sum() + sum(battery_cost),
            pv_by_profile=by_profile.to_numpy(float),
            pv_cost=pv_cost.to_numpy(float),
            battery_cost=battery_cost,
            residual_demand=after_own_supply + hourly["shifted_demand"],
            **hourly,
        )

    def _choose(self, region: str, price: np.ndarray | None, earlier: Distributed | None) -> Choice:
        has_buses = (self._region == region).any()
        classes = self._rooftops[(self._rooftops.rooftop_region == region) & has_buses]
        home = self._household(region, price)
        roofs = self._roofs(classes, earlier)
        batteries = self._batteries(region, earlier)
        scale = to_year(self._demand.index)

        sunshine = self._fleet.profiles.sel(profile=classes.availability.to_numpy(str)).values
        per_mw = sunshine * classes.yield_factor.to_numpy(float)  # (time, class)
        profiles = np.array([by_day(column) for column in per_mw.T])
        profiles = profiles.reshape(len(classes), *home.demand.shape)

        built = pv_sizes(home, profiles, roofs, batteries, scale)
        pv = np.tensordot(built, profiles, 1)
        shifted = home.shift_to_sun(pv)
        net = home.demand + shifted - pv
        battery = battery_size(home, net, batteries, scale)
        discharge = home.battery_output(net, battery)
        shifted += home.shift_to_cheap_hours(net - discharge, shifted)

        daily = dict(zip(_HOURLY, (pv, discharge, shifted), strict=True))
        return Choice(
            pv=pd.Series(built, classes.index),
            battery=battery,
            pv_cost=pd.Series(roofs.costs(built), classes.index),
            battery_cost=batteries.cost(np.array([battery])),
            hourly={name: values.ravel()[: len(self._demand)] for name, values in daily.items()},
        )

    def _household(self, region: str, price: np.ndarray | None) -> Household:
        """tariff = its given level + market_link × (wholesale price − energy_price)"""
        tariff = self._tariffs.loc[region]
        region_demand = self._demand.loc[:, self._region == region].sum(axis=1).to_numpy()
        demand = region_demand * tariff.prosumer_share
        change = np.zeros(len(demand))
        if price is not None:
            change = tariff.market_link * (price - tariff.energy_price)
        return Household(
            demand=by_day(demand),
            buy=by_day(tariff.retail + change),
            sell=by_day(tariff.feed_in + change),
            room=by_day(tariff.flexible_share * np.maximum(demand, 0)),
            shift_cost=tariff.shift_cost,
            round_trip=self._options.battery_efficiency,
        )

    def _annualised(self, overnight_cost: np.ndarray, technology: str) -> np.ndarray:
        each_year = annuity(self._options.discount_rate, COSTS[technology].lifetime)
        return overnight_cost * each_year * self._investment_index

    def _roofs(self, classes: pd.DataFrame, earlier: Distributed | None) -> Supply:
        cost = self._annualised(classes.overnight_cost.to_numpy(float), "rooftop PV")
        cost += classes.fixed_cost.to_numpy(float) * self._fixed_index
        standing = _standing(earlier, "pv_capacity", classes.index)
        potential = np.maximum(classes.potential.to_numpy(float), standing)
        paid = _cost_so_far(earlier, "pv_cost", classes.index)
        return Supply(potential, cost, self._options.cost_spread, standing, paid)

    def _batteries(self, region: str, earlier: Distributed | None) -> Supply:
        tariff = self._tariffs.loc[region]
        cost = self._annualised(np.array([tariff.battery_cost]), "home battery")
        standing = _standing(earlier, "battery_capacity", pd.Index([region]))
        potential = np.maximum(tariff.battery_potential, standing)
        paid = _cost_so_far(earlier, "battery_cost", pd.Index([region]))
        return Supply(potential, cost, self._options.cost_spread, standing, paid)


def _standing(earlier: Distributed | None, name: str, labels: pd.Index) -> np.ndarray:
    if earlier is None:
        return np.zeros(len(labels))
    return earlier.data[name].to_series().reindex(labels, fill_value=0).to_numpy()


def _cost_so_far(earlier: Distributed | None, name: str, labels: pd.Index) -> np.ndarray | None:
    return _standing(earlier, name, labels) if earlier and name in earlier else None
