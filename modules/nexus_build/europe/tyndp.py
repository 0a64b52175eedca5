"""ENTSO-E's TYNDP 2024: capacities, yearly energy and prices, by country."""

import pandas as pd

from nexus import InputError
from nexus_build.europe.scope import COUNTRIES, YEARS, by_year, zones_of
from nexus_build.sources import Sources

GJ_PER_MWH = 3.6
RESERVOIRS = ["Reservoir"]
RIVERS = ["Run-of-River", "Pondage"]
OPEN_PUMPS = ["PS Open", "Pump Storage - Open Loop (turbine)"]
CLOSED_PUMPS = ["PS Closed", "Pump Storage - Closed Loop (turbine)"]
DEMAND_RESPONSE = ["DSR", "Demand Side Response Explicit"]
# Plants that feed only an electrolyser, which TYNDP calls DRES, are left out.
WEATHER_DRIVEN = {
    "WindOn": ["Wind Onshore"],
    "WindOff": ["Wind Offshore"],
    "PV": ["Solar PV", "Solar PV Rooftop", "Solar PV Utility", "Solar Thermal"],
}
NATIVE_DEMAND = [
    "Native Demand (excl. pump load and battery charge)",
    "CH4 Heat Pump (load)",
    "H2 Heat Pump (load)",
]
CAR_DEMAND = ["EV (incl. battery charge for V2G and losses)"]
ELECTROLYSIS = ["Electrolyser (load)"]
_FUELS = {  # by the start of each one's label
    "uranium": "Nuclear",
    **{f"lignite_{group}": f"Lignite G{group}" for group in range(1, 5)},
    "coal": "Hard coal",
    "gas": "Natural Gas",
    "oil": "Light oil",
    "hydrogen": "Hydrogen",
    "synthetic_methane": "Synthetic Methane",
    "co2": "CO2",
}


class Tyndp:
    """What it gives for one storyline in each of the `YEARS`.

    Attributes:
        rows: MW of `capacity`, and MWh of `generation` and of `demand`, each by (zone, category,
            year, weather year).
    """

    def __init__(self, sources: Sources, storylines: list[str]) -> None:
        self._sources = sources
        supply, flexibility, demand = (
            _read(sources, name, storylines) for name in ("SupplyMix", "Flexibility", "Demand")
        )
        supply = pd.concat([supply, flexibility])
        self.rows = {
            "capacity": 1e3 * _summed(supply[supply.Unit_Name == "GW"], "Category_Detail"),
            "generation": 1e6 * _summed(supply[supply.Unit_Name == "TWh"], "Category_Detail"),
            "demand": 1e6 * _summed(demand, "Technology"),
        }
        self._means = {
            name: own.groupby(["zone", "category", "Year"]).mean().unstack(fill_value=0)
            for name, own in self.rows.items()
        }
        details = pd.read_csv(sources["pemmdb_capacities_2030.csv"])
        by_type = details.groupby([zones_of(details.bus), "open_tyndp_type"])
        self._details = by_type.p_nom.sum().abs() + by_type.e_nom.sum()

    def _total(self, what: str, zone: str, categories: list[str]) -> pd.Series:
        own = self._means[what].reindex([(zone, name) for name in categories])
        return own.sum().reindex(YEARS, fill_value=0)

    def capacity(self, zone: str, categories: list[str]) -> pd.Series:
        """MW by year."""
        return self._total("capacity", zone, categories)

    def generation(self, zone: str, categories: list[str]) -> pd.Series:
        """MWh by year, as the mean of its three years of weather."""
        return self._total("generation", zone, categories)

    def demand(self, zone: str, categories: list[str]) -> pd.Series:
        """Likewise."""
        return self._total("demand", zone, categories)

    def detail(self, zone: str, kind: str) -> float:
        """MW or MWh in 2030, from Open-TYNDP's copy of the market modelling database."""
        return float(self._details.get((zone, kind), 0))

    def prices(self) -> dict[str, pd.Series]:
        """By fuel: EUR by year, for a MWh; or for a tonne of `co2`."""
        sheet = pd.read_excel(self._sources["Final Supply Inputs"], "3.1.", header=2)
        prices = {}
        for fuel, label in _FUELS.items():
            row = sheet[sheet.Fuel.str.startswith(label, na=False)].iloc[0]
            by_label = pd.to_numeric(
                row.rename(lambda title: str(title).removesuffix(".0"))[YEARS.astype(str)]
            )
            prices[fuel] = by_year(by_label.to_numpy()) * (1 if fuel == "co2" else GJ_PER_MWH)
        return prices


def _read(sources: Sources, name: str, storylines: list[str]) -> pd.DataFrame:
    file = sources[f"Electricity_{name}.csv"]
    rows = pd.read_csv(file, sep=";", decimal=",")
    rows = rows[rows.Scenario == rows.Year.map(dict(zip(YEARS, storylines, strict=True)))]
    if len(lacking := YEARS.difference(rows.Year)):
        raise InputError(f"{file}: has nothing for the storyline of {lacking[0]}")
    zone = rows.Country.map({country: code for code, country in COUNTRIES.items()})
    return rows.assign(zone=zone, weather=rows.Climate_Year.str.removeprefix("CY").astype(int))


def _summed(rows: pd.DataFrame, category: str) -> pd.Series:
    return rows.groupby(["zone", rows[category].rename("category"), "Year", "weather"]).Value.sum()
