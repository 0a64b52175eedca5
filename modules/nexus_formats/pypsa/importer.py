"""A PyPSA network as scenario tables."""

from pathlib import Path

import pandas as pd

from nexus_formats.converted import Converted, unique_names
from nexus_formats.costs import add_costs
from nexus_formats.pypsa.attributes import warn_of_the_rest
from nexus_formats.pypsa.file import Network, read_network
from nexus_formats.pypsa.generators import read_generators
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
    buses = add_buses(network, result, stores.bus[stores.charger != ""])
    add_branches(network, result, buses)
    of_stores = links.index.isin([*stores.charger, *stores.discharger])
    exchange = add_links(network, result, links[~of_stores], buses.index)
    demand = _demand(network, result, buses.index)

    generators = read_generators(network, result, buses.index, demand.sum(axis=1).max(), hours)
    storage = reservoirs(network, result, buses.index, stores, links)
    net_demand = demand.sum(axis=1) - generators.variable_output
    storage.units = add_levels(result, hours, storage, net_demand)
    _add_units(result, generators.units, storage.units)
    add_costs(result, generators.curves)

    series = {
        "demand": demand,
        "exchange": exchange,
        "profiles": pd.concat([generators.profiles, storage.profiles], axis=1),
        "fuel_prices": generators.prices.assign(co2=0.0),
    }
    for name, frame in series.items():
        if frame.shape[1] or name == "demand":
            result.tables[name] = hours.laid_out(frame).reset_index()
    warn_of_the_rest(network, result)
    return result


def _demand(network: Network, result: Converted, buses: pd.Index) -> pd.DataFrame:
    """MW by (snapshot, bus)."""
    loads = network.table("loads", bus="", p_set=0.0, sign=-1.0, active=True)
    result.note("loads left out, as inactive", loads.index[~loads.active])
    loads = on_the_grid(result, "loads", loads[loads.active], buses)
    values = network.dense("loads", loads.p_set) * -loads.sign
    if len(gaps := values.columns[values.isna().any()]):
        raise ValueError(f"p_set of load {gaps[0]} has a gap")
    return values.T.groupby(loads.bus).sum().T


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
