"""Cantons: their buses, demand, tariffs and roofs."""

import json

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from nexus_build.europe.scope import HOURS, assumed, by_year
from nexus_build.europe.tables import Tables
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
    """

    def __init__(self, sources: Sources, grid: Grid) -> None:
        self._sources = sources
        reports = pd.read_csv(sources["energyreporter_canton"]).sort_values("energyreporter_date")
        latest = reports.groupby("canton").last()
        self.pv_share = latest.solar_power_installed_kwp / latest.solar_power_installed_kwp.sum()
        consumption = latest.elec_consumption_mwh_per_year
        self._demand_share = consumption / consumption.sum()

        region = _cantons_of(grid.buses)
        weight = grid.buses.demand_share
        in_canton = weight / weight.groupby(region).transform("sum")
        share = (in_canton * region.map(self._demand_share)).round(7)
        self.buses = grid.buses.assign(region=region, demand_share=share)
        ends = grid.branches.melt("rating_mw", ["from_bus", "to_bus"], value_name="bus")
        self._strength = ends.groupby("bus").rating_mw.sum()[grid.buses.index]

    def strongest_bus(self, canton: str) -> str:
        """By the ratings of its branches."""
        return str(self._strength[self.buses.region == canton].idxmax())

    def add_tariffs(self, tables: Tables, general_mwh: float) -> None:
        """Home batteries are limited to some hours of the prosumers' mean demand."""
        rule = assumed("tariff")
        rows = pd.read_csv(self._sources["median_electricity_tariff.csv"], encoding="utf-8-sig")
        is_meant = (rows.Period == rule["year"]) & (rows.iloc[:, 1] == rule["customer"])
        rows = rows[is_meant & (rows.Product == "Standard product")]
        total, energy = (rows.filter(like=part).iloc[:, 0] for part in ("Total", "Energy supply"))
        fees = _by_canton(total - energy, rows.Canton) * _TO_CHF_PER_MWH * assumed("eur_per_chf")
        prosumers = rule["prosumer_share"] * self._demand_share * general_mwh / len(HOURS)
        for canton, own in fees.items():
            tables.add(
                "tariffs",
                region=canton,
                retail=round(own + rule["energy_price"] + rule["margin"], 1),
                feed_in=rule["energy_price"],
                market_link=1,
                battery_potential_mwh=round(rule["battery_hours"] * prosumers[canton]),
                **{key: rule[key] for key in ("energy_price", "prosumer_share")},
                **{key: rule[key] for key in ("flexible_share", "shift_cost")},
            )

    def add_roofs(self, tables: Tables, standing_mw: float, profile: str) -> None:
        """Sonnendach's potential, less the PV that is in the fleet."""
        towns = pd.DataFrame(json.loads(self._sources["solaire.json"].read_bytes()))
        towns = towns[towns.Country == "CH"]
        gwh = _by_canton(towns.Scenario1_RoofsOnly_PotentialSolarElectricity_GWh, towns.Canton)
        potential = 1e3 * gwh / assumed("swiss_full_load_hours")["PV"]
        for canton, mw in (potential - standing_mw * self.pv_share).items():
            for size, share in assumed("roof_share").items():
                cost = 1e3 * assumed("eur_per_chf") * by_year(assumed("roof_chf_per_kw")[size])
                tables.add(
                    "rooftops",
                    rooftop=f"{canton} {size}",
                    region=canton,
                    potential_mw=round(share * mw, 1),
                    availability=profile,
                    investment_cost=cost,
                    fixed_cost=cost * assumed("candidate_fixed_percent")["roofs"] / 100,
                )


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
