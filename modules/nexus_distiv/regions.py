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
from nexus_interfaces.technologies import COSTS, annuity


@dataclass(frozen=True)
class Choice:
    pv: pd.Series
    battery: float
    annual_cost: float
    hourly: np.ndarray  # PV output, battery output and shifted demand


class Regions:
    def __init__(
        self,
        grid: Grid,
        fleet: Fleet,
        demand: Demand,
        consumers: Consumers | None,
        economy: Economy | None,
        options: Options,
    ) -> None:
        self._fleet, self._options = fleet, options
        self._index = {
            name: economy.data[name].item() if economy else 1.0
            for name in ("investment_cost_index", "fixed_cost_index")
        }
        nodal = demand.nodal_demand(grid)
        sites = np.flatnonzero(grid.in_focus() & (nodal.mean() > 0))
        unscaled = pd.DataFrame(
            nodal.series @ nodal.weights[:, sites], demand.labels("time"), grid.labels("bus")[sites]
        )
        self._tariffs = tariffs_of(consumers, grid, fleet, unscaled.mean().sum())
        self._region = pd.Series(unscaled.columns, unscaled.columns).where(
            lambda bus: bus.isin(self._tariffs.index), grid.focus_zone
        )
        prosumers = (
            unscaled.mean().groupby(self._region).sum().reindex(self._tariffs.index, fill_value=0)
            * self._tariffs.prosumer_share
        )
        self._rooftops = rooftops_of(consumers, grid, fleet, prosumers)
        self._demand = unscaled * (economy.demand_scale.item() if economy else 1.0)

    def choose(self, price: np.ndarray | None, earlier: Distributed | None) -> Distributed:
        choices = {region: self._choose(region, price, earlier) for region in self._tariffs.index}
        hourly, mean = np.zeros((3, *self._demand.shape)), self._demand.mean().to_numpy()
        for region, choice in choices.items():
            own = (self._region == region).to_numpy()
            hourly[..., own] = choice.hourly[..., None] * share(mean[own], mean[own].sum())
        pv_capacity = pd.concat([choice.pv for choice in choices.values()]).sort_index()
        return Distributed.build(
            {
                "time": self._demand.index,
                "site": self._demand.columns,
                "rooftop": pv_capacity.index,
                "region": list(choices),
            },
            currency=self._fleet.currency,
            pv_capacity=pv_capacity.to_numpy(float),
            battery_capacity=[choice.battery for choice in choices.values()],
            annual_cost=sum(choice.annual_cost for choice in choices.values()),
            pv_output=hourly[0],
            battery_output=hourly[1],
            shifted_demand=hourly[2],
            residual_demand=self._demand.to_numpy() - hourly[0] - hourly[1] + hourly[2],
        )

    def _choose(self, region: str, price: np.ndarray | None, earlier: Distributed | None) -> Choice:
        tariff, hours, scale = self._tariffs.loc[region], len(self._demand), to_year(self._demand.index)
        roofs = self._rooftops[(self._rooftops.rooftop_region == region) & (self._region == region).any()]
        home, batteries = self._household(region, price), self._batteries(region, tariff, earlier)
        supply = self._roofs(roofs, earlier)
        shapes = self._fleet.profiles.sel(
            profile=roofs.availability.to_numpy(str)
        ).values * roofs.yield_factor.to_numpy(float)
        profiles = np.array([by_day(shape) for shape in shapes.T]).reshape(len(roofs), *home.demand.shape)

        built = pv_sizes(home, profiles, supply, batteries, scale)
        pv = np.tensordot(built, profiles, 1)
        shifted = home.shift_to_sun(pv)
        net = home.demand + shifted - pv
        battery = battery_size(home, net, batteries, scale)
        discharge = home.battery_output(net, battery)
        shifted += home.shift_to_cheap_hours(net - discharge, shifted)
        cost = supply.cost(built) + batteries.cost(np.array([battery]))
        return Choice(
            pd.Series(built, roofs.index), battery, cost, np.reshape([pv, discharge, shifted], (3, -1))[:, :hours]
        )

    def _household(self, region: str, price: np.ndarray | None) -> Household:
        """tariff = its given level + market_link × (wholesale price − energy_price)"""
        tariff = self._tariffs.loc[region]
        demand = self._demand.loc[:, self._region == region].sum(axis=1).to_numpy() * tariff.prosumer_share
        change = 0 * demand if price is None else tariff.market_link * (price - tariff.energy_price)
        buy, sell, room = tariff.retail + change, tariff.feed_in + change, tariff.flexible_share * np.maximum(demand, 0)
        return Household(
            by_day(demand), by_day(buy), by_day(sell), by_day(room), tariff.shift_cost, self._options.battery_efficiency
        )

    def _annual(self, overnight: np.ndarray, technology: str) -> np.ndarray:
        return (
            overnight
            * annuity(self._options.discount_rate, COSTS[technology].lifetime)
            * self._index["investment_cost_index"]
        )

    def _roofs(self, roofs: pd.DataFrame, earlier: Distributed | None) -> Supply:
        cost = self._annual(roofs.overnight_cost.to_numpy(float), "rooftop PV")
        cost += roofs.fixed_cost.to_numpy(float) * self._index["fixed_cost_index"]
        standing = _standing(earlier, "pv_capacity", roofs.index)
        return Supply(np.maximum(roofs.potential.to_numpy(float), standing), cost, self._options.cost_spread, standing)

    def _batteries(self, region: str, tariff: pd.Series, earlier: Distributed | None) -> Supply:
        standing, cost = (
            _standing(earlier, "battery_capacity", pd.Index([region])),
            self._annual(np.array([tariff.battery_cost]), "home battery"),
        )
        return Supply(np.maximum(tariff.battery_potential, standing), cost, self._options.cost_spread, standing)


def _standing(earlier: Distributed | None, name: str, labels: pd.Index) -> np.ndarray:
    return earlier.data[name].to_series().reindex(labels, fill_value=0).to_numpy() if earlier else np.zeros(len(labels))
