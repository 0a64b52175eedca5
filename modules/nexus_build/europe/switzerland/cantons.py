"""Cantons: their buses, demand, tariffs and roofs."""

import json

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from nexus_build.europe.scope import assumed
from nexus_build.grid import DEGREE_LENGTHS, Grid
from nexus_build.sources import Sources

# A pattern for each one's names, in Sonnendach and at ElCom.
_NAMES = {
    "AG": "Aargau",
    "AI": "Innerrhoden",
    "AR": "Ausserrhoden",
    "BE": "Bern",
    "BL": "Landschaft",
    "BS": "Stadt",
    "FR": "Fribourg",
    "GE": "Gen[eè]v",
    "GL": "Glarus",
    "GR": "Graub|Grisons",
    "JU": "Jura",
    "LU": "Luzern|Lucerne",
    "NE": "Neuch",
    "NW": "Nidwalden",
    "OW": "Obwalden",
    "SG": "Gallen",
    "SH": "Schaffhausen",
    "SO": "Solothurn",
    "SZ": "Schwyz",
    "TG": "Thurgau",
    "TI": "Ticino",
    "UR": "Uri",
    "VD": "Vaud",
    "VS": "Valais",
    "ZG": "Zug",
    "ZH": "Z[uü]rich",
}
_TO_CHF_PER_MWH = 10  # from Rappen for a kWh


class Cantons:
    """They are named by their codes.

    Attributes:
        buses: The grid's, each with its canton as `region`, and with demand shared out by canton.
        pv_share: By canton, of the PV that stands today.
        demand_share: By canton.
    """

    def __init__(self, sources: Sources, grid: Grid) -> None:
        reports = pd.read_csv(sources["energyreporter_canton"]).sort_values("energyreporter_date")
        latest = reports.groupby("canton").last()
        self.pv_share = latest.solar_power_installed_kwp / latest.solar_power_installed_kwp.sum()
        consumption = latest.elec_consumption_mwh_per_year
        self.demand_share = consumption / consumption.sum()

        region = _cantons_of(grid.buses)
        weight = grid.buses.demand_share
        in_canton = weight / weight.groupby(region).transform("sum")
        share = (in_canton * region.map(self.demand_share)).round(7)
        self.buses = grid.buses.assign(region=region, demand_share=share)
        ends = grid.branches.melt("rating_mw", ["from_bus", "to_bus"], value_name="bus")
        self._strength = ends.groupby("bus").rating_mw.sum()[grid.buses.index]

    def strongest_bus(self, canton: str) -> str:
        """By the ratings of its branches."""
        return str(self._strength[self.buses.region == canton].idxmax())


def roof_potential(sources: Sources) -> pd.Series:
    """Sonnendach's MW by canton."""
    towns = pd.DataFrame(json.loads(sources["solaire.json"].read_bytes()))
    towns = towns[towns.Country == "CH"]
    gwh = _by_canton(towns.Scenario1_RoofsOnly_PotentialSolarElectricity_GWh, towns.Canton)
    return 1e3 * gwh / assumed("swiss_full_load_hours")["PV"]


def elcom_tariffs(sources: Sources, year: int, customer: str) -> pd.DataFrame:
    """The median `total`, `energy` and `grid` tariff by canton, in EUR/MWh without VAT."""
    rows = pd.read_csv(sources["median_electricity_tariff.csv"], encoding="utf-8-sig")
    is_meant = (rows.Period == year) & (rows.iloc[:, 1] == customer)
    rows = rows[is_meant & (rows.Product == "Standard product")]
    titles = {"total": "Total", "energy": "Energy supply", "grid": "Grid usage"}
    rappen = {
        part: _by_canton(rows.filter(like=title).iloc[:, 0], rows.Canton)
        for part, title in titles.items()
    }
    table = pd.DataFrame(rappen) * _TO_CHF_PER_MWH * assumed("eur_per_chf")
    if not table.total.all():
        raise ValueError(f"a canton has no tariff {customer} for {year}")
    return table


def _by_canton(values: pd.Series, names: pd.Series) -> pd.Series:
    return pd.Series({code: values[names.str.contains(own)].sum() for code, own in _NAMES.items()})


def _cantons_of(buses: pd.DataFrame) -> pd.Series:
    """The nearest centre's. But each canton gets at least one bus that has demand."""
    centres = pd.DataFrame(assumed("canton_centres")).T
    distance = cdist(buses[["lon", "lat"]] * DEGREE_LENGTHS, centres * DEGREE_LENGTHS)
    nearest = distance.argmin(axis=1)
    with_demand = np.flatnonzero(buses.demand_share > 0)
    chosen, canton = linear_sum_assignment(distance[with_demand])
    nearest[with_demand[chosen]] = canton
    return pd.Series(centres.index[nearest], buses.index)
