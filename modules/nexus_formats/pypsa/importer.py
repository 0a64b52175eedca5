"""A PyPSA network as scenario tables."""

from pathlib import Path

import pandas as pd

from nexus_formats.converted import Converted, unique_names
from nexus_formats.costs import add_costs
from nexus_formats.pypsa.attributes import warn_of_the_rest
from nexus_formats.pypsa.carriers import OtherCarriers
from nexus_formats.pypsa.expansion import add_candidates, add_co2_cap
from nexus_formats.pypsa.file import Network, read_network
from nexus_formats.pypsa.generators import as_units, read_generators
from nexus_formats.pypsa.grid import add_branches, add_buses, on_the_grid
from nexus_formats.pypsa.levels import add_levels
from nexus_formats.pypsa.links import add_links, read_links
from nexus_formats.pypsa.storage import read_stores, reservoirs
from nexus_formats.pypsa.time import timeline


def convert(path: Path) -> Converted:
    """Read a network, and turn it into scenario tables."""
    network = read_network(path)
    result = Converted()
    hours = timeline(network, result)
    links = read_links(network, result)
    stores = read_stores(network, result, links)
    generator_table = read_generators(network, result)
    buses = add_buses(network, result, stores.bus[stores.is_behind_links])
    add_branches(network, result, buses)
    is_merged = stores.charger != ""
    beyond = network.static["buses"].index.difference([*buses.index, *stores.bus[is_merged]])
    own_links = links[~links.index.isin([*stores.charger, *stores.discharger])]
    carriers = OtherCarriers(network, result, beyond, buses.index, own_links)
    carriers.add(generator_table, stores)

    def of_the_grid(frame: pd.DataFrame) -> pd.DataFrame:
        return frame[~frame.filter(["bus", "bus0", "bus1"]).isin(set(beyond)).any(axis=1)]

    exchange = add_links(network, result, of_the_grid(own_links), buses.index)
    demand = _demand(network, result, buses.index, carriers)
    plants = on_the_grid(result, "generators", of_the_grid(generator_table), buses.index)
    generators = as_units(network, result, plants, demand.sum(axis=1).max(), hours)
    storage = reservoirs(network, result, buses.index, of_the_grid(stores), links)
    net_demand = demand.sum(axis=1) - generators.variable_output
    storage.units = add_levels(result, hours, storage, net_demand)
    _add_units(result, generators.units, storage.units)
    add_costs(result, generators.curves)
    add_candidates(result, [generators.candidates, *storage.candidates], hours)
    add_co2_cap(network, result, hours)

    series = {
        "demand": demand,
        "exchange": exchange,
        "profiles": pd.concat([generators.profiles, storage.profiles, carriers.profiles], axis=1),
        "fuel_prices": generators.prices.assign(co2=0.0),
    }
    for name, frame in series.items():
        if frame.shape[1] or name == "demand":
            result.tables[name] = hours.laid_out(frame).reset_index()
    warn_of_the_rest(network, result)
    return result


def _demand(
    network: Network, result: Converted, buses: pd.Index, carriers: OtherCarriers
) -> pd.DataFrame:
    """MW by (snapshot, bus). The loads of other carriers get their own table."""
    loads = network.table("loads", bus="", carrier="", p_set=0.0, sign=-1.0, active=True)
    result.note("loads left out, as inactive", loads.index[~loads.active])
    loads = loads[loads.active]
    values = network.dense("loads", loads.p_set) * -loads.sign
    if len(gaps := values.columns[values.isna().any()]):
        raise ValueError(f"p_set of load {gaps[0]} has a gap")
    is_other = loads.bus.isin(carriers.buses)
    if is_other.any():
        carriers.add_loads(loads[is_other], values.loc[:, is_other])
    loads = on_the_grid(result, "loads", loads[~is_other], buses)
    return values[loads.index].T.groupby(loads.bus).sum().T


def _add_units(result: Converted, generators: pd.DataFrame, storage: pd.DataFrame) -> None:
    """In PyPSA, a name need only be unique among its kind. Generators keep theirs."""
    names = storage.index.to_series().reset_index(drop=True)
    names = names.mask(names.isin(generators.index), names + " storage")
    storage = storage.set_axis(
        unique_names(names, "storage " + names.index.to_series().astype(str))
    )
    if "reservoir_levels" in result.tables:
        result.tables["reservoir_levels"].rename(
            columns=dict(enumerate(storage.index)), inplace=True
        )
    units = pd.concat([generators, storage] if len(storage) else [generators])
    units["technology"] = units.technology.replace("", "Unknown")
    result.tables["units"] = units.rename_axis("unit").reset_index()
