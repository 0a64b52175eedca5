"""The Swiss plants that stand. What comes after 2030 is for CentIv and DistIv to build."""

import pandas as pd

from nexus_build.europe.eraa import Eraa
from nexus_build.europe.hydro import spread
from nexus_build.europe.scope import HOURS, YEARS, assumed, by_year
from nexus_build.europe.switzerland.cantons import Cantons
from nexus_build.europe.tables import Tables
from nexus_build.europe.thermal import outages, plant
from nexus_build.europe.tyndp import WEATHER_DRIVEN, Tyndp
from nexus_build.europe.water import add_dams, pump_cells
from nexus_build.europe.wind_and_sun import bent, scaled


def add_reactors(tables: Tables, plants: pd.DataFrame, eraa: Eraa) -> None:
    """Each is one block, but for Beznau's two."""
    reactors = plants[plants.Fueltype == "Nuclear"]
    for name, last_year in assumed("swiss_reactors").items():
        (own,) = reactors[reactors.Name.str.contains(name)].itertuples()
        tables.add_unit(
            name,
            by_year(float(round(own.mw))),
            bus=own.bus,
            technology="Nuclear",
            **plant(tables, eraa, "Nuclear", "uranium"),
            **outages(eraa, "Nuclear", "CH", "Nuclear"),
            blocks=2 if name == "Beznau" else 1,
            hedge_ratio=assumed("swiss_hedge_ratio")["nuclear"],
            end_year=last_year,
        )


def add_lakes(tables: Tables, hydro: pd.DataFrame, inflow: pd.DataFrame) -> None:
    """`hydro` is MW by bus. All dams have the same hours of storage, and inflow for each MW."""
    dams, pumps = (hydro[kind][hydro[kind] >= assumed("smallest_mw")] for kind in ("dam", "pump"))
    size = 1e3 * assumed("swiss_lake_gwh")
    cells = add_dams(tables, "CH", inflow, dams.sum(), size)
    cells["hedge_ratio"] = assumed("swiss_hedge_ratio")["dam"]
    for bus, mw in dams.items():
        own_size = size * mw / dams.sum()
        tables.add_unit(f"{bus} Dam", by_year(mw), bus=bus, storage_mwh=own_size, **cells)
    for bus, mw in pumps.items():
        own_size = assumed("swiss_pump_hours") * mw
        tables.add_unit(f"{bus} Pump", by_year(mw), bus=bus, **pump_cells(mw, own_size))


def add_wind_and_sun(
    tables: Tables,
    shapes: dict[str, pd.DataFrame],
    capacity: pd.DataFrame,
    tyndp: Tyndp,
    cantons: Cantons,
) -> None:
    """With the Energy Perspectives' `capacity` of 2030, and the profiles for new plants too."""
    hours = assumed("swiss_full_load_hours")
    wind = WEATHER_DRIVEN["WindOn"]
    wind_hours = tyndp.generation("CH", wind).sum() / tyndp.capacity("CH", wind).sum()
    tables.profiles["CH_PV"] = scaled(shapes["PV"], hours["PV"] / len(HOURS))
    # Snow and thin air gain most while the sun is low, so the curve is bent like that of wind.
    tables.profiles["CH_AlpinePV"] = bent(shapes["PV"], hours["AlpinePV"] / len(HOURS))
    tables.profiles["CH_WindOn"] = bent(shapes["WindOn"], wind_hours / len(HOURS))

    standing = capacity.loc[YEARS[0]]
    buses = cantons.buses
    largest = buses.demand_share.groupby(buses.region).idxmax()
    spread(tables, "PV", by_year(standing.Photovoltaik), cantons.pv_share.rename(largest), "CH_PV")
    sites = pd.Series(assumed("candidate_sites")["WindOn"]).rename(cantons.strongest_bus)
    spread(tables, "WindOn", by_year(standing.Windenergie), sites, "CH_WindOn")


def add_reserves(tables: Tables, cantons: Cantons, eraa: Eraa) -> None:
    """Both are empty, for a what-if to fill."""
    rule = assumed("swiss_emergency_reserves")
    months = {key: rule[key] for key in ("first_month", "last_month")}
    tables.add("hydro_reserves", zone="CH", reserve_mwh=0, **months)
    tables.add(
        "units",
        unit="CH Reserve plant",
        capacity_mw=0,
        bus=cantons.strongest_bus("AG"),
        technology="Reserve plant",
        **plant(tables, eraa, "Gas OCGT new", "gas"),
        **outages(eraa, "Gas OCGT new", "CH", "Gas"),
        blocks=rule["blocks"],
        fixed_cost=1e3 * rule["eur_per_kw"],
        strategic_reserve=1,
    )
