"""What the strategic reserve and the hydro reserves have done in a market, and what they cost."""

import numpy as np
import pandas as pd
import xarray as xr

from nexus.messages import counted
from nexus_interfaces.arrays import membership, to_year
from nexus_interfaces.dispatch import Dispatch
from nexus_interfaces.grid import Grid
from nexus_interfaces.investments import Investments
from nexus_interfaces.market_variables import MarketVariables
from nexus_interfaces.water import kept_water

_NOISE_MWH = 1e-3
_NOISE_SHARE = 1e-6  # of a reservoir, as levels are in single precision
_HOURS_AFTER = 2190  # water that was kept is sold in the quarter of a year after the reserve


def reserve_use(
    market: MarketVariables, dispatch: Dispatch, grid: Grid, fleet: Investments
) -> xr.Dataset:
    """By zone, over the horizon."""
    zones = grid.labels("zone")
    to_zones = membership(grid.zones_of(fleet.unit_bus), len(zones))
    is_reserve = fleet.by_unit("strategic_reserve") > 0
    output = dispatch.output.values.astype(float) * is_reserve
    fixed_cost = (fleet.fixed_cost * fleet.capacity + fleet.investment_cost).values * is_reserve
    cost = fleet.cost_of(output).sum(axis=0) + fixed_cost / to_year(fleet.labels("time"))
    released = _released(market, fleet) @ to_zones[fleet.reservoirs()]
    reserve = pd.DataFrame(index=fleet.labels("time"))
    if "hydro_reserve" in fleet:
        reserve = fleet.hydro_reserve.to_pandas()
    reserve = reserve.reindex(columns=zones, fill_value=0)
    prices = market.day_ahead_price.to_pandas()
    columns = {
        "plant_capacity": ((fleet.capacity.values * is_reserve) @ to_zones, "MW"),
        "plant_output": (output.sum(axis=0) @ to_zones, "MWh"),
        "plant_hours": ((output @ to_zones > _NOISE_MWH).sum(axis=0), "h"),
        "plant_cost": (cost @ to_zones, fleet.currency),
        "water_kept": (reserve.max().to_numpy(), "MWh"),
        "water_released": (released, "MWh"),
        "water_cost": ([_forgone(reserve[zone], prices[zone]) for zone in zones], fleet.currency),
    }
    return xr.Dataset(
        {name: ("zone", values, {"units": units}) for name, (values, units) in columns.items()},
        {"zone": zones},
    )


def _released(market: MarketVariables, fleet: Investments) -> np.ndarray:
    """By reservoir: the MWh by which its level has gone further below what it was to keep."""
    units = fleet.reservoirs()
    if (kept := kept_water(fleet)) is None:
        return np.zeros(len(units))
    level = market.storage_level.to_pandas().reindex(columns=fleet.labels("unit")[units])
    below = np.nan_to_num(kept - level.values)
    below[below < _NOISE_MWH + _NOISE_SHARE * fleet.storage_capacity.values[units]] = 0
    return np.diff(below, axis=0, prepend=0).clip(0).sum(axis=0)


def _forgone(reserve: pd.Series, price: pd.Series) -> float:
    """The water × the fall in the mean price, from the reserve's hours to those that follow.

    That is how ElCom pays the Swiss reserve. The horizon is taken to repeat.
    """
    is_kept = reserve.to_numpy() > 0
    if is_kept.all() or not is_kept.any():
        return 0.0
    end = np.flatnonzero(is_kept & ~np.roll(is_kept, -1))[0] + 1
    after = np.roll(price.to_numpy(), -end)[~np.roll(is_kept, -end)][:_HOURS_AFTER]
    return float(reserve.max() * max(price[is_kept].mean() - after.mean(), 0))


def reserve_headlines(use: xr.Dataset) -> dict[str, str]:
    """A line for each reserve that there is."""
    currency = use.plant_cost.units
    found = {}
    for zone, own in use.to_dataframe().iterrows():
        if own.plant_capacity:
            found[f"Strategic reserve of {zone}"] = (
                f"{own.plant_capacity:,.0f} MW give {own.plant_output:,.0f} MWh in "
                f"{counted(own.plant_hours, 'hour')}, and cost {own.plant_cost:,.0f} {currency}"
            )
        if own.water_kept:
            found[f"Hydro reserve of {zone}"] = (
                f"{own.water_released:,.0f} of {own.water_kept:,.0f} MWh are released; selling "
                f"the water later forgoes about {own.water_cost:,.0f} {currency}"
            )
    return found
