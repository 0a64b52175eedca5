"""Where each carrier comes from, and where it goes, in each zone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from nexus_interfaces.accounts import Accounts
from nexus_interfaces.arrays import blocks
from nexus_interfaces.laws import BLOCK_HOURS
from nexus_interfaces.sector_data import ELECTRICITY
from nexus_interfaces.study import described

_NOISE_MWH = 1e-3


def energy_balance(accounts: Accounts) -> xr.Dataset:
    """`supply` by source and `use` by sector. Their sums are equal for each zone and carrier."""
    parts = [*_of_units(accounts), *_of_demand(accounts), *_of_the_market(accounts)]
    if accounts.fleet.has_sectors():
        parts += _of_sectors(accounts)
    flows = pd.concat(parts)
    flows = flows[flows.mwh.abs() > _NOISE_MWH]
    sides = {
        "supply": ("source", flows[flows.mwh > 0], "By technology, import or shortage"),
        "use": ("sector", flows[flows.mwh < 0], "By sector, technology, export or surplus"),
    }
    found = []
    for name, (dim, rows, meaning) in sides.items():
        sums = rows.groupby(["zone", "carrier", "item"]).mwh.sum().abs()
        table = sums.rename_axis(index={"item": dim}).to_frame(name)
        found.append(described(table, {name: ("MWh/year", meaning)}, accounts))
    merged = xr.merge(found, join="outer", fill_value=0)
    return merged.drop_attrs(deep=False)


def _flows(zone: ArrayLike, carrier: ArrayLike, item: ArrayLike, mwh: ArrayLike) -> pd.DataFrame:
    """Rows of MWh a year. Supply is positive, and use is negative."""
    columns = {"zone": zone, "carrier": carrier, "item": item, "mwh": mwh}
    count = np.size(zone)
    return pd.DataFrame({name: np.broadcast_to(own, count) for name, own in columns.items()})


def _both_ways(accounts: Accounts, hourly: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum for a year of the positive hours, and that of the negative ones."""
    parts = blocks(len(hourly), BLOCK_HOURS)
    positive = np.sum([accounts.yearly(np.maximum(hourly[part], 0)) for part in parts], axis=0)
    negative = np.sum([accounts.yearly(np.minimum(hourly[part], 0)) for part in parts], axis=0)
    return positive, negative


def _of_units(accounts: Accounts) -> Iterator[pd.DataFrame]:
    fleet = accounts.fleet
    zone = accounts.grid.bus_zone.values[accounts.grid.buses_of(fleet.unit_bus)]
    technology = fleet.technology.values
    generation, charging = _both_ways(accounts, accounts.dispatch.output.values)
    yield _flows(zone, ELECTRICITY, technology, generation)
    yield _flows(zone, ELECTRICITY, technology, charging)

    fuel = fleet.unit_fuel.values
    burnt = generation / fleet.efficiency.values
    yield _flows(zone, fuel, "Import", burnt * (fuel != ""))
    yield _flows(zone, fuel, technology, -burnt * (fuel != ""))
    if "unit_balance" in fleet:
        carrier = fleet.balance_carrier.to_series().reindex(fleet.unit_balance.values)
        yield _flows(zone, carrier.fillna(""), technology, -burnt * carrier.notna())


def _of_demand(accounts: Accounts) -> Iterator[pd.DataFrame]:
    """The scenario's series of demand, and what consumers meet of it themselves."""
    grid = accounts.grid
    fleet = accounts.fleet
    zones = grid.labels("zone")
    gross = accounts.yearly(fleet.nodal_demand(grid).through(accounts.to_zones).at())
    left = accounts.yearly(fleet.nodal_general_demand(grid).through(accounts.to_zones).at())
    shed = np.zeros(len(zones))
    if "demand_shed" in fleet:
        sites = grid.buses_of(fleet.labels("site"))
        shed = accounts.yearly(fleet.demand_shed) @ accounts.to_zones[sites]
    own_supply = gross - left - shed
    rooftops = own_supply
    if "distributed_generation" in fleet:
        rooftops = np.where(zones == grid.focus_zone, fleet.distributed_generation, own_supply)
    yield _flows(zones, ELECTRICITY, "General demand", -gross)
    yield _flows(zones, ELECTRICITY, "Load shed", shed)
    yield _flows(zones, ELECTRICITY, "Rooftop PV", rooftops)
    yield _flows(zones, ELECTRICITY, "Rooftop curtailment and losses", own_supply - rooftops)


def _of_the_market(accounts: Accounts) -> Iterator[pd.DataFrame]:
    market = accounts.market
    zones = accounts.grid.labels("zone")
    exchange = accounts.fleet.nodal_exchange(accounts.grid).through(accounts.to_zones).at()
    for ending, exports in (("", market.net_position.values), (" beyond the model", exchange)):
        exported, imported = _both_ways(accounts, exports)
        yield _flows(zones, ELECTRICITY, f"Import{ending}", -imported)
        yield _flows(zones, ELECTRICITY, f"Export{ending}", -exported)
    others = {
        "shed": ("Load shed", 1),
        "unbought": ("Not bought", 1),
        "block_supply": ("Block bids", 1),
        "component_supply": ("Own components", 1),
        "surplus": ("Surplus", -1),
    }
    for name, (item, sign) in others.items():
        if name in market:
            yield _flows(zones, ELECTRICITY, item, sign * accounts.yearly(market.data[name]))


def _of_sectors(accounts: Accounts) -> Iterator[pd.DataFrame]:
    sectors = accounts.sectors
    loads = sectors.loads
    yield _flows(loads.zone, loads.carrier, loads.sector, -accounts.yearly(accounts.managed))

    converters = sectors.converters
    taken = accounts.yearly(accounts.converted)
    given = taken * converters.efficiency
    yield _flows(converters.zone, converters.input, converters.technology, -taken)
    yield _flows(converters.zone, converters.output, converters.technology, given)

    stores = sectors.stores
    for stored in _both_ways(accounts, accounts.market.stored(sectors)):
        yield _flows(stores.zone, stores.carrier, stores.carrier + " store", -stored)

    balances = sectors.balances
    others = {"import": ("Import", 1), "shed": ("Load shed", 1), "surplus": ("Surplus", -1)}
    for name, (item, sign) in others.items():
        mwh = accounts.yearly(accounts.market.by_balance(f"carrier_{name}", sectors))
        yield _flows(balances.zone, balances.carrier, item, sign * mwh)
