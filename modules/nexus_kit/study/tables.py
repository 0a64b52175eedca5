"""Each table has a row for each run, year, zone and item. A title ends with its unit."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from nexus_interfaces.arrays import to_year
from nexus_interfaces.sector_data import ELECTRICITY
from nexus_kit.study.cases import Case

_ROOFTOP = "Rooftop PV"
_IMPORTS = ["Import", "Import beyond the model"]
_EXPORTS = ["Export", "Export beyond the model"]
_UNSERVED = ["Load shed", "Not bought"]


def _capacity(case: Case) -> pd.DataFrame:
    """Of output, for each carrier."""
    grid = case.run.typed("grid")
    fleet = case.run.typed("investments")
    zones = grid.labels("zone")
    converters = fleet.sector_table("converter")
    stores = fleet.sector_table("store")
    parts = [
        (
            zones[grid.zones_of(fleet.unit_bus)],
            ELECTRICITY,
            fleet.technology.values,
            fleet.capacity.values,
            fleet.storage_capacity.values,
        ),
        (
            zones[grid.zones_of(converters.bus)],
            converters.output,
            converters.technology,
            converters.capacity * converters.efficiency,
            0,
        ),
        (stores.zone, stores.carrier, stores.carrier + " store", 0, stores.capacity),
    ]
    if "distributed" in case.run.names:
        own = case.run["distributed"]
        mw, mwh = float(own.pv_capacity.sum()), float(own.battery_capacity.sum())
        parts.append(
            ([grid.focus_zone] * 2, ELECTRICITY, [_ROOFTOP, "Home batteries"], [mw, 0], [0, mwh])
        )
    titles = ["Zone", "Carrier", "Technology", "Capacity (MW)", "Storage (MWh)"]
    tables = [
        pd.DataFrame(
            {
                title: np.broadcast_to(own, len(part[0]))
                for title, own in zip(titles, part, strict=True)
            }
        )
        for part in parts
        if len(part[0])
    ]
    sums = pd.concat(tables).groupby(titles[:3]).sum()
    return sums[sums.any(axis=1)].reset_index()


def _flows(case: Case, side: str, item: str, title: str) -> pd.DataFrame:
    """One side of the energy balance, for electricity and the model's other carriers."""
    fleet = case.run.typed("investments")
    carriers = {ELECTRICITY, *fleet.sector_table("balance").carrier}
    gwh = case.derived("energy_balance")[side].to_series() / 1e3
    table = gwh[gwh > 0].rename_axis(["Zone", "Carrier", item]).reset_index(name=title)
    return table[table.Carrier.isin(carriers)]


def _generation(case: Case) -> pd.DataFrame:
    table = _flows(case, "supply", "Technology", "Generation (GWh/year)")
    return table[~table.Technology.isin(_IMPORTS + _UNSERVED)]


def _demand(case: Case) -> pd.DataFrame:
    table = _flows(case, "use", "Sector", "Demand (GWh/year)")
    return table[~table.Sector.isin(_EXPORTS)]


def _trade(case: Case) -> pd.DataFrame:
    """With it, generation and demand balance."""
    supply, use = (_flows(case, side, "Item", "GWh") for side in ("supply", "use"))

    def summed(table: pd.DataFrame, items: list[str]) -> pd.Series:
        return (table.GWh * table.Item.isin(items)).groupby([table.Zone, table.Carrier]).sum()

    sums = {"Imports": summed(supply, _IMPORTS), "Exports": summed(use, _EXPORTS)}
    table = pd.DataFrame(sums).fillna(0)
    table["Net imports"] = table.Imports - table.Exports
    table["Demand not served"] = summed(supply, _UNSERVED)
    return table.fillna(0).add_suffix(" (GWh/year)").reset_index()


def _borders(case: Case) -> pd.DataFrame:
    market = case.run["market"]
    gwh = market.trade.sum("time").to_series() * to_year(market.indexes["time"]) / 1e3
    ends = [str(border).split(">") for border in gwh.index]
    return pd.DataFrame(ends, columns=["Zone", "To zone"]).assign(
        **{"Trade (GWh/year)": gwh.values}
    )


def _prices(case: Case) -> pd.DataFrame:
    price = case.run["market"].day_ahead_price
    hourly = price.to_pandas().rename_axis(columns="Zone")
    columns = {"Mean": hourly.mean(), "Lowest": hourly.min(), "Highest": hourly.max()}
    table = pd.DataFrame(columns).add_suffix(f" price ({price.units})")
    table["Hours below 0 (h)"] = (hourly < 0).sum()
    return table.reset_index()


def _costs(case: Case) -> pd.DataFrame:
    costs = case.derived("system_cost")
    table = costs.to_dataframe().rename_axis("Zone") / 1e6
    titles = [name.replace("_", " ").capitalize().replace("Co2", "CO2") for name in table]
    return (
        table.set_axis(titles, axis=1).add_suffix(f" (million {costs.total.units})").reset_index()
    )


def _emissions(case: Case) -> pd.DataFrame:
    data = case.derived("emissions")
    tonnes = data.emissions.to_pandas()
    for stage in set(data) - {"emissions", "total"}:
        tonnes[f"Change by {stage}"] = data[stage].to_series()
    table = tonnes.rename_axis(index="Zone", columns="Technology").stack()
    return table[table != 0].reset_index(name="CO2 (t/year)")


def _adequacy(case: Case) -> pd.DataFrame:
    titles = {
        "lole": "LOLE (h)",
        "lole_error": "Standard error of LOLE (h)",
        "lole_upper": "Upper bound of LOLE (h)",
        "eens": "EENS (MWh)",
        "eens_error": "Standard error of EENS (MWh)",
        "eens_upper": "Upper bound of EENS (MWh)",
    }
    table = case.run["adequacy"][list(titles)].to_dataframe()
    return table.rename(columns=titles).rename_axis("Zone").reset_index()


TABLES: dict[str, tuple[str, Callable[[Case], pd.DataFrame]]] = {
    "Capacity": ("investments", _capacity),
    "Generation": ("generation_mix", _generation),
    "Demand": ("generation_mix", _demand),
    "Trade": ("generation_mix", _trade),
    "Trade by border": ("market", _borders),
    "Prices": ("market", _prices),
    "Costs": ("generation_mix", _costs),
    "Emissions": ("generation_mix", _emissions),
    "Adequacy": ("adequacy", _adequacy),
}
"""By name: the dataset that a case needs for it, and what makes its rows."""


def table_of(name: str, cases: Sequence[Case]) -> pd.DataFrame:
    """One of the `TABLES`, for the cases that have its dataset. It is empty if none has."""
    needs, rows_of = TABLES[name]
    parts = []
    for case in cases:
        if needs in case.run.names:
            rows = rows_of(case)
            rows.insert(0, "Year", case.year)
            rows.insert(0, "Run", case.name)
            parts.append(rows)
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
