"""What CentIv may build in Switzerland, mostly at the costs of ETH's open CentIv."""

from typing import Any

import pandas as pd

from nexus_build.europe.eraa import Eraa
from nexus_build.europe.scope import HOURS, YEARS, assumed, by_year
from nexus_build.europe.switzerland.cantons import Cantons
from nexus_build.europe.tables import Tables
from nexus_build.europe.thermal import outages, plant
from nexus_kit.investments import COSTS

_LIFETIME = 30
_BLOCKS = 3  # of a gas plant, whatever its size


def add_candidates(tables: Tables, cantons: Cantons, eraa: Eraa) -> None:
    """Plants and batteries."""
    with_capture = plant(tables, eraa, "Gas CCGT CCS", "gas")
    failing = outages(eraa, "Gas CCGT new", "CH", "Gas") | {"blocks": _BLOCKS}
    without = eraa.plants.loc["Gas CCGT new"]
    captured = without.co2 * without.efficiency / with_capture["efficiency"]
    captured -= with_capture["co2_t_per_mwh"]
    with_capture["cost"] += assumed("co2_storage_cost") * captured
    kinds = {
        "GasCCS": with_capture | failing,
        "SyntheticGas": plant(tables, eraa, "Gas CCGT new", "synthetic_methane") | failing,
        "Battery": _battery(),
    }
    for technology in ("WindOn", "AlpinePV", "PV"):
        cost = assumed("variable_cost").get(technology, 0)
        kinds[technology] = {"kind": "variable", "cost": cost, "availability": f"CH_{technology}"}
    for technology, cells in kinds.items():
        if technology in assumed("candidate_eur_per_kw"):
            cells |= _costs(technology, assumed("candidate_eur_per_kw")[technology])
        for canton, potential in assumed("candidate_sites")[technology].items():
            tables.add(
                "candidates",
                candidate=f"New {technology} {canton}",
                bus=cantons.strongest_bus(canton),
                technology=technology,
                potential_mw=potential,
                **cells,
            )


def _costs(technology: str, eur_per_kw: Any) -> dict[str, Any]:
    investment = 1e3 * by_year(eur_per_kw)
    fixed = investment * assumed("candidate_fixed_percent")[technology] / 100
    return {"investment_cost": investment, "fixed_cost": fixed, "lifetime": _LIFETIME}


def _battery() -> dict[str, Any]:
    """Its inverter is bought anew whenever it has worn out."""
    hours = assumed("battery_hours")["grid"]
    cells, inverter = COSTS["battery"], COSTS["inverter"]
    inverters = cells.lifetime / inverter.lifetime
    cost = [
        hours * cells.investment(year) + inverters * inverter.investment(year) for year in YEARS
    ]
    return {
        "kind": "storage",
        "storage_hours": hours,
        "cost": assumed("variable_cost")["Battery"],
        "investment_cost": by_year(cost),
        "lifetime": cells.lifetime,
        "charge_efficiency": assumed("battery_efficiency"),
        "discharge_efficiency": assumed("battery_efficiency"),
    }


def add_hydrogen(
    tables: Tables, cantons: Cantons, electricity: pd.Series, price: pd.Series
) -> None:
    """Demand is what the Energy Perspectives make of this `electricity`. It may be imported."""
    rule = assumed("swiss_hydrogen")
    efficiency = assumed("electrolysis")["efficiency"]
    imports = {"import_mw": rule["import_mw"], "import_price": price + rule["transport"]}
    tables.add("carriers", carrier="hydrogen", zone="CH", **imports)
    size = efficiency * electricity / len(HOURS)
    tables.add(
        "loads", load="CH Hydrogen", bus="CH", sector="Hydrogen", carrier="hydrogen", size_mw=size
    )
    for canton, share in assumed("candidate_sites")["Electrolysis"].items():
        tables.add(
            "converters",
            converter=f"New Electrolysis {canton}",
            bus=cantons.strongest_bus(canton),
            technology="Electrolysis",
            input="electricity",
            output="hydrogen",
            efficiency=efficiency,
            capacity_mw=0,
            potential_mw=share * rule["electrolysis_mw"],
            **_costs("Electrolysis", assumed("electrolysis_eur_per_kw")),
        )
    tables.add(
        "stores",
        store="CH Hydrogen store",
        zone="CH",
        carrier="hydrogen",
        capacity_mwh=0,
        potential_mwh=1e3 * rule["store_gwh"],
        investment_cost=1e3 * rule["store_eur_per_kwh"],
        lifetime=_LIFETIME,
        **{key: rule[key] for key in ("fill_h", "empty_h")},
    )
