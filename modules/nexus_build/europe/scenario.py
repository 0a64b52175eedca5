"""The steps from the public files to the scenario's tables."""

from pathlib import Path

import pandas as pd

from nexus import warn
from nexus_build.europe import flexibility, hydro, thermal, wind_and_sun
from nexus_build.europe.borders import add_borders
from nexus_build.europe.comparison import tyndp_results
from nexus_build.europe.demand import DemandShapes
from nexus_build.europe.eraa import Eraa
from nexus_build.europe.scope import HOURS, YEARS, Scope, assumed, by_year
from nexus_build.europe.sectors import Uses, add_demand
from nexus_build.europe.switzerland import candidates, consumers, plants
from nexus_build.europe.switzerland.cantons import Cantons
from nexus_build.europe.switzerland.grid import swiss_grid
from nexus_build.europe.switzerland.households import fifths_of_income
from nexus_build.europe.switzerland.perspectives import Perspectives
from nexus_build.europe.tables import Tables
from nexus_build.europe.tyndp import Tyndp
from nexus_build.europe.water import Water
from nexus_build.plants import read_hydro, read_plants
from nexus_build.sources import File, Sources, pinned_files
from nexus_build.writing import Built

_FOLDER = Path(__file__).parent
_LISTED_IN = 2020  # a year in which the list of plants has all Swiss reactors in service
_NO_BRANCHES = pd.DataFrame(columns=["branch", "from_bus", "to_bus", "x_pu", "rating_mw"])


def files_of(scope: Scope) -> list[File]:
    """Without the wind and sun of other countries."""
    table = pd.read_csv(_FOLDER / "files.csv")
    country = table.path.str.extract(r"LoadFactor-PresentClimate-(..)", expand=False)
    is_needed = country.isna() | country.replace({"UK": "GB", "EL": "GR"}).isin(scope.zones)
    return pinned_files(table[is_needed])


def assemble(sources: Sources, scope: Scope) -> Built:
    """Nothing is written yet."""
    builder = _Builder(sources, scope)
    for zone in scope.abroad:
        builder.add_country(zone)
    branches = builder.add_switzerland() if "CH" in scope.zones else _NO_BRANCHES
    tables = builder.tables
    add_borders(tables, sources, scope.zones)
    builder.add_prices()
    scenario = tables.scenario(scope.own_weather) | {"branches": branches}
    if len(scope.zones) > 1 and "borders" not in scenario:
        scenario["borders"] = pd.DataFrame(
            columns=["from_zone", "to_zone", "ntc_mw", "ltc_mw", "coupling"]
        )

    storylines = ", ".join(
        f"{name} in {year}" for year, name in zip(YEARS, scope.storylines, strict=True)
    )
    if scope.storylines[1] != scope.storylines[2]:
        warn(f"TYNDP has no {scope.storylines[1]} for 2050, so that is {scope.storylines[2]}")
    technologies = {
        *scenario["units"].technology,
        *scenario.get("candidates", {}).get("technology", ()),
    }
    weather = {"WindOn": "wind", "WindOff": "wind", "PV": "pv", "AlpinePV": "pv"}
    settings = {
        "name": f"europe, in the weather of {scope.own_weather} unless another is picked",
        "focus_zone": "CH" if "CH" in scope.zones else scope.zones[0],
        "timezone": "UTC",
        "reference_year": int(YEARS[0]),
        "gas": "gas",
        "renewables": sorted(technologies & {*weather, "Bioenergy"}),  # Swiss targets lack hydro
        "weather": {name: own for name, own in weather.items() if name in technologies},
    }
    if "CH" in scope.zones:
        scenario["households"] = fifths_of_income()
        settings["answers_like"] = assumed("answers_like")
    return Built(
        _FOLDER,
        settings,
        scenario,
        observed={"tyndp_twh": tyndp_results(builder.tyndp, scope.zones)},
        words={"storylines": storylines, "weather": scope.own_weather, "zones": len(scope.zones)},
        weather_years=((str(year), tables.weather(year)) for year in scope.weather_years),
        years=YEARS.tolist(),
    )


class _Builder:
    """Reads what all countries share, and adds one after another to the `tables`."""

    def __init__(self, sources: Sources, scope: Scope) -> None:
        self._sources = sources
        self._scope = scope
        self.tables = Tables()
        self.tyndp = Tyndp(sources, scope.storylines)
        self._eraa = Eraa(sources)
        self._water = Water(sources, self.tyndp)
        self._shapes = DemandShapes(sources)
        self._offers = flexibility.demand_response_offers(sources)
        self._prices = self.tyndp.prices() | {"biomass": by_year(assumed("biomass_price"))}

    def add_country(self, zone: str) -> None:
        """As a single bus, with TYNDP's fleet."""
        tables = self.tables
        tyndp = self.tyndp
        lon, lat = assumed("country_centres")[zone]
        tables.add("zones", zone=zone)
        tables.add("buses", bus=zone, zone=zone, kv=380, lon=lon, lat=lat, demand_share=1)
        add_demand(tables, zone, Uses.of(zone, tyndp), self._shapes)
        thermal.add_thermal(tables, zone, tyndp, self._eraa)
        wind_and_sun.add_wind_and_sun(tables, zone, self._sources, tyndp)
        hydro.add_rivers(tables, zone, tyndp, self._water, pd.Series({zone: 1}))
        hydro.add_bioenergy(tables, zone, tyndp, pd.Series({zone: 1}))
        hydro.add_reservoirs(tables, zone, tyndp, self._water)
        flexibility.add_batteries(tables, zone, tyndp)
        flexibility.add_electrolysis(tables, zone, tyndp, self._prices["hydrogen"])
        flexibility.add_demand_response(tables, zone, tyndp, self._offers)

    def add_switzerland(self) -> pd.DataFrame:
        """Gives its branches."""
        tables = self.tables
        sources = self._sources
        grid = swiss_grid(sources, self._scope.zones)
        cantons = Cantons(sources, grid)
        outlook = Perspectives(sources)
        hedge_ratio = assumed("swiss_hedge_ratio")["demand"]
        tables.add("zones", zone="CH", hedge_ratio=hedge_ratio, **assumed("swiss_reserves_mw"))
        for bus, cells in cantons.buses.iterrows():
            tables.add("buses", bus=bus, **cells)
        add_demand(tables, "CH", outlook.uses, self._shapes)

        sites = assumed("most_sites")
        water = read_hydro(sources, grid, {"CH": assumed("swiss_pump_power")}).loc["CH"]
        hydro.add_rivers(tables, "CH", self.tyndp, self._water, water.river.nlargest(sites["RoR"]))
        towns = cantons.buses.demand_share.nlargest(sites["Bioenergy"])
        hydro.add_bioenergy(tables, "CH", self.tyndp, towns)
        plants.add_lakes(tables, water, self._water.inflow("CH"))
        plants.add_reactors(tables, read_plants(sources, grid, _LISTED_IN), self._eraa)
        plants.add_reserves(tables, cantons, self._eraa)
        shapes = wind_and_sun.shapes_of(sources, "CH")
        plants.add_wind_and_sun(tables, shapes, outlook.capacity, self.tyndp, cantons)

        consumers.add_tariffs(tables, sources, cantons, outlook.uses.general.iloc[0])
        standing = outlook.capacity.Photovoltaik.iloc[0] * cantons.pv_share
        consumers.add_roofs(tables, sources, standing, "CH_PV", self._scope.customers)
        candidates.add_candidates(tables, cantons, self._eraa)
        candidates.add_hydrogen(tables, cantons, outlook.electrolysis, self._prices["hydrogen"])
        return grid.branches

    def add_prices(self) -> None:
        """Each holds through its year."""
        first = {fuel: price.iloc[0] for fuel, price in self._prices.items()}
        self.tables.add("fuel_prices", time=f"{HOURS[0]:%Y-%m-%dT%H:%MZ}", **first)
        for fuel, price in self._prices.items():
            self.tables.change("fuel_prices", fuel, "price", price)
