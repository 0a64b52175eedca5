"""Batteries, electrolysis and demand response outside Switzerland."""

import numpy as np
import pandas as pd

from nexus_build.europe.scope import TYNDP_WEATHER, YEARS, assumed, zones_of
from nexus_build.europe.tables import Tables
from nexus_build.europe.tyndp import DEMAND_RESPONSE, ELECTROLYSIS, Tyndp
from nexus_build.sources import Sources

GRID_BATTERIES = ["Large scale batteries", "eMarket"]
HOME_BATTERIES = ["Prosumer"]


def add_batteries(tables: Tables, zone: str, tyndp: Tyndp) -> None:
    """Those of homes trade on the market too, as in TYNDP."""
    hours = assumed("battery_hours")
    grid = tyndp.capacity(zone, GRID_BATTERIES)
    home = tyndp.capacity(zone, HOME_BATTERIES)
    energy = hours["grid"] * grid + hours["home"] * home
    energy.iloc[0] = tyndp.detail(zone, "battery-store") or energy.iloc[0]
    cars = assumed("cars_plugged_in") * tyndp.capacity(zone, ["EV"])
    sizes = {"Battery": (grid + home, energy), "VehicleToGrid": (cars, hours["car"] * cars)}
    for technology, (power, size) in sizes.items():
        tables.add_unit(
            f"{zone} {technology}",
            power.round(),
            bus=zone,
            technology=technology,
            kind="storage",
            cost=assumed("variable_cost")[technology],
            storage_mwh=size.round(),
            charge_mw=power.round(),
            charge_efficiency=assumed("battery_efficiency"),
            discharge_efficiency=assumed("battery_efficiency"),
        )


def add_electrolysis(tables: Tables, zone: str, tyndp: Tyndp, hydrogen_price: pd.Series) -> None:
    """It sells to a European market for hydrogen, which is outside the model."""
    rule = assumed("electrolysis")
    capacity = tyndp.demand(zone, ELECTROLYSIS) / rule["full_load_hours"]
    capacity.iloc[0] = tyndp.detail(zone, "electrolyser-onshore-grid")
    if not capacity.iloc[1]:  # National Trends lists none
        capacity.iloc[1] = capacity.iloc[[0, 2]].mean()
    if capacity.any():
        tables.add(
            "converters",
            converter=f"{zone} Electrolysis",
            bus=zone,
            technology="Electrolysis",
            input="electricity",
            capacity_mw=capacity.round(),
            cost=-rule["efficiency"] * hydrogen_price,
        )


def demand_response_offers(sources: Sources) -> pd.DataFrame:
    """Those of 2030, each with its `zone`. What depends on the weather `is_heat`."""
    offers = pd.read_csv(sources["dsr_pemmdb.csv"])
    first, last = offers["Climate year start"], offers["Climate year end"]
    offers = offers.assign(zone=zones_of(offers.node), is_heat=first == last)
    return offers[(first <= TYNDP_WEATHER[-1]) & (TYNDP_WEATHER[-1] <= last)]


def add_demand_response(tables: Tables, zone: str, tyndp: Tyndp, offers: pd.DataFrame) -> None:
    """As plants, as in ERAA, so that every model sees it. Later years scale the offers of 2030."""
    rule = assumed("demand_response")
    own = offers[(offers.zone == zone) & (offers.Capacity > 0)]
    if own.empty:
        own = pd.DataFrame({"Capacity": 1.0, "Price": rule["price"], "Hours": 24}, [0])
        own["is_heat"] = False
    growth = tyndp.capacity(zone, DEMAND_RESPONSE).reindex(YEARS) / own.Capacity.sum()
    own = own[own.Hours >= rule["least_hours"]]
    for (is_heat, _), rows in own.groupby(
        ["is_heat", np.digitize(own.Price, rule["price_classes"])]
    ):
        price = round(np.average(rows.Price, weights=rows.Capacity))
        profile = f"{zone}_electric_boilers" if is_heat else None
        if profile:  # they can stop only what they use
            heat = tables.profiles[f"{zone}_heat"]
            tables.profiles[profile] = heat / np.max(np.asarray(heat))
        tables.add_unit(
            f"{zone} DemandResponse at {price}",
            (growth * rows.Capacity.sum()).round(),
            bus=zone,
            technology="DemandResponse",
            kind="thermal",
            cost=price,
            availability=profile,
        )
