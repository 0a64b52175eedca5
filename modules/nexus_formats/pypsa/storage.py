"""A PyPSA network's storage units and stores as dams and storage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexus_formats.converted import Converted
from nexus_formats.pypsa.attributes import ATTRIBUTES
from nexus_formats.pypsa.expansion import storage_candidates
from nexus_formats.pypsa.file import Network
from nexus_formats.pypsa.grid import ELECTRIC, on_the_grid, set_points
from nexus_formats.pypsa.links import warn_of_changing_bounds
from nexus_formats.pypsa.sizes import sized


@dataclass
class Reservoirs:
    """Series are by (snapshot, position in `units`), as names may repeat.

    Attributes:
        units: Columns of the table units, and `is_cyclic`.
        inflow: MW.
        solved: The MWh that PyPSA's solution holds at each snapshot's end, or else NaN.
        profiles: By name, those that the units refer to.
        candidates: Columns of that table.
    """

    units: pd.DataFrame
    inflow: pd.DataFrame
    solved: pd.DataFrame
    profiles: pd.DataFrame
    candidates: list[pd.DataFrame]


def read_stores(network: Network, result: Converted, links: pd.DataFrame) -> pd.DataFrame:
    """A battery's store, alone at its bus with a link there and one back, gets their names.

    They become one unit, unless they are still to be sized apart.
    """
    stores = sized(
        network,
        result,
        "stores",
        "e_nom",
        bus="",
        carrier="",
        e_initial=0.0,
        e_cyclic=False,
        e_min_pu=0.0,
        e_max_pu=1.0,
    ).assign(charger="", discharger="", is_behind_links=False)
    taken = set(stores.bus[stores.bus.duplicated()])
    for kind in ("loads", "generators", "storage_units", "lines", "transformers"):
        taken |= set(network.static.get(kind, pd.DataFrame()).filter(regex=r"^bus\d?$").stack())
    carrier = stores.bus.map(network.table("buses", carrier="AC").carrier).fillna("")
    is_battery = carrier.str.lower().isin(ELECTRIC) | carrier.str.contains("batter", case=False)
    for name, bus in stores.bus[~stores.bus.isin(taken)].items():
        inward = links[links.bus1 == bus]
        outward = links[links.bus0 == bus]
        if not (len(inward) == len(outward) == 1 and inward.bus0.iloc[0] == outward.bus1.iloc[0]):
            continue
        stores.loc[name, "is_behind_links"] = True
        grows = stores.potential[name] + inward.potential.sum() + outward.potential.sum() > 0
        if is_battery[name] and not grows:
            stores.loc[name, ["charger", "discharger"]] = inward.index[0], outward.index[0]
    return stores


def reservoirs(
    network: Network, result: Converted, buses: pd.Index, stores: pd.DataFrame, links: pd.DataFrame
) -> Reservoirs:
    """Those at these buses."""
    own, inflow, candidates = _storage_units(network, result, buses)
    of_stores = _store_candidates(result, stores[stores.bus.isin(buses)])
    stores = _stores(network, result, buses, stores, links)
    parts = [part for part in (own, stores) if len(part)]
    units = pd.concat(parts or [own])
    if len(network.snapshots) > 1 or units.initial_level.any():
        result.needs_foresight("storage_units and stores", units.index)

    levels = [
        network.series("storage_units", "state_of_charge").reindex(columns=own.index),
        network.series("stores", "e").reindex(columns=stores.index) - stores.floor,
    ]
    solved = pd.concat(levels, axis=1, ignore_index=True)
    if not network.is_solved:
        solved[:] = np.nan
    elif len(own):  # a level that is always 0 is not stored
        solved[list(range(len(own)))] = solved[list(range(len(own)))].fillna(0)
    is_fed = own.inflow != ""
    return Reservoirs(
        units.drop(columns="floor", errors="ignore"),
        inflow=inflow.set_axis(range(len(own)), axis=1).reindex(columns=solved.columns).fillna(0),
        solved=solved,
        profiles=(inflow.loc[:, is_fed] / own.capacity_mw[is_fed]).add_prefix("inflow of "),
        candidates=[candidates, of_stores],
    )


def _storage_units(
    network: Network, result: Converted, buses: pd.Index
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The units, their inflow in MW by snapshot, and the candidates."""
    frame = sized(
        network,
        result,
        "storage_units",
        "p_nom",
        bus="",
        carrier="",
        p_max_pu=1.0,
        p_min_pu=-1.0,
        p_set=np.nan,
        efficiency_store=1.0,
        efficiency_dispatch=1.0,
        marginal_cost=0.0,
        max_hours=1.0,
        state_of_charge_initial=0.0,
        cyclic_state_of_charge=False,
        inflow=0.0,
    )
    frame = on_the_grid(result, "storage_units", frame[frame["size"] + frame.potential > 0], buses)
    is_set = set_points(network, "storage_units", frame).notna().any()
    ATTRIBUTES.warn(result, "storage_units", "p_set", frame.index[is_set])
    has_inflow = network.dense("storage_units", frame.inflow).any()
    candidates = storage_candidates(result, frame, has_inflow)
    frame = frame[frame["size"] > 0]
    capacity = frame["size"] * frame.p_max_pu
    energy = frame["size"] * frame.max_hours
    charge = (-frame["size"] * frame.p_min_pu).clip(lower=0).where(frame.efficiency_store > 0, 0)
    inflow = network.dense("storage_units", frame.inflow)
    is_fed = inflow.any() & (capacity > 0)
    units = pd.DataFrame(
        {
            "bus": frame.bus,
            "technology": frame.carrier,
            "kind": np.where(charge > 0, "storage", "dam"),
            "capacity_mw": capacity,
            "cost": frame.marginal_cost,
            "storage_mwh": energy,
            "initial_level": (frame.state_of_charge_initial / energy.where(energy > 0)).fillna(0),
            "inflow": ("inflow of " + frame.index.to_series()).where(is_fed, ""),
            "charge_mw": charge,
            "charge_efficiency": frame.efficiency_store.where(charge > 0, 1),
            "discharge_efficiency": frame.efficiency_dispatch,
            "is_cyclic": frame.cyclic_state_of_charge,
        }
    )
    return units, inflow, candidates


def _store_candidates(result: Converted, stores: pd.DataFrame) -> pd.DataFrame:
    """A store at an electric bus is storage that fills or empties in an hour."""
    usable = stores.e_max_pu - stores.e_min_pu
    as_storage_units = stores.assign(
        p_max_pu=usable,
        p_min_pu=-usable,
        max_hours=usable,
        marginal_cost=0.0,
        efficiency_store=1.0,
        efficiency_dispatch=1.0,
        cyclic_state_of_charge=stores.e_cyclic,
    )
    return storage_candidates(result, as_storage_units, pd.Series(False, stores.index))


def _stores(
    network: Network, result: Converted, buses: pd.Index, stores: pd.DataFrame, links: pd.DataFrame
) -> pd.DataFrame:
    """With two links, a store has their power. Without, it can fill or empty in an hour."""
    stores = stores.assign(bus=stores.charger.map(links.bus0).fillna(stores.bus))
    stores = on_the_grid(result, "stores", stores[stores["size"] + stores.potential > 0], buses)
    result.note("stores that became one unit with their links", stores.index[stores.charger != ""])
    charger = links.reindex(stores.charger).set_axis(stores.index)
    discharger = links.reindex(stores.discharger).set_axis(stores.index)

    own = links[links.index.isin([*stores.charger, *stores.discharger])]
    is_set = set_points(network, "links", own).notna().any()
    warn_of_changing_bounds(network, result, own)
    is_priced = own.index.isin(stores.charger) & (own.marginal_cost != 0)
    ATTRIBUTES.warn(result, "links", "p_set", own.index[is_set])
    ATTRIBUTES.warn(result, "links", "p_min_pu", own.index[own.least != 0])
    ATTRIBUTES.warn(result, "links", "marginal_cost", own.index[is_priced])

    loss = network.table("stores", standing_loss=0.0).standing_loss[stores.index]
    ATTRIBUTES.warn(result, "stores", "standing_loss", stores.index[loss != 0])

    floor = stores["size"] * stores.e_min_pu
    energy = stores["size"] * stores.e_max_pu - floor
    efficiency = discharger.efficiency.fillna(1)
    return pd.DataFrame(
        {
            "bus": stores.bus,
            "technology": stores.carrier,
            "kind": "storage",
            "capacity_mw": (discharger.most * efficiency).fillna(energy),
            "cost": (discharger.marginal_cost / efficiency).fillna(0),
            "storage_mwh": energy,
            "initial_level": ((stores.e_initial - floor) / energy.where(energy > 0)).fillna(0),
            "charge_mw": charger.most.fillna(energy),
            "charge_efficiency": charger.efficiency.fillna(1),
            "discharge_efficiency": efficiency,
            "is_cyclic": stores.e_cyclic,
            "floor": floor,
        }
    )[stores["size"] > 0]
