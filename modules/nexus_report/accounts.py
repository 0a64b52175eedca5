"""The report's section on system cost, emissions, the energy balance and profits."""

import pandas as pd
import xarray as xr

from nexus import Run
from nexus_report import Section, plots
from nexus_report.style import scaled
from nexus_report.view import run_names

_SHOWN = 1e-6  # of the largest entry: a row with nothing larger is left out


def accounts(run: Run, other: Run | None) -> Section:
    """Of the focus zone, in the latest year."""
    runs = [run, other] if other and "generation_mix" in other.names else [run]
    zone = run["grid"].attrs["focus_zone"]
    at = {"year": run.years[-1]} if run.years else None
    balance = run.derived("energy_balance", at).sel(zone=zone)
    blocks = [
        _key_figures(runs),
        [plots.system_cost(*runs), plots.emissions(*runs)],
        f"The energy balance of {zone}:",
        [_side(balance.supply, "Supply"), _side(balance.use, "Use")],
        f"What each technology earns in {zone}:",
        _profits(run.derived("profitability", at).sel(zone=zone, drop=True)),
    ]
    return Section("System cost and emissions", blocks)


def _key_figures(runs: list[Run]) -> pd.DataFrame:
    columns = {}
    for name, run in zip(run_names(*runs), runs, strict=True):
        rows = {}
        for array in sorted(run.key_figures().values(), key=lambda array: array.ndim):
            scale, unit = scaled(abs(array).max().item(), array.units)
            years = array.indexes.get("year", [None])
            for year, value in zip(years, array.values.ravel(), strict=True):
                title = array.attrs.get("long_name", array.name) + (f", {year}" if year else "")
                rows[title] = f"{value / scale:z,.1f} {unit}"
        columns[name] = pd.Series(rows)
    return pd.concat(columns, axis=1).fillna("")


def _side(amounts: xr.DataArray, title: str) -> pd.DataFrame:
    """Supply or use, by item and carrier."""
    table = pd.DataFrame(amounts.to_pandas()).T
    scale, unit = scaled(amounts.values.max(initial=0), "MWh")
    table = table.where(table > _SHOWN * table.max(axis=None))
    table = table.dropna(how="all").dropna(how="all", axis=1)
    return (table / scale).rename_axis(f"{title}, {unit} a year")


def _profits(data: xr.Dataset) -> pd.DataFrame:
    table = data.to_dataframe()
    table = table[(table != 0).any(axis=1)]
    scale, unit = scaled(data.revenue.values.max(), data.revenue.units)
    columns = {
        "Capacity, MW": table.capacity,
        "Capacity factor, %": 100 * table.capacity_factor,
        f"Market value, {data.market_value.units}": table.market_value,
        f"Revenue, {unit}": (table.revenue + table.reserve_revenue) / scale,
        f"Profit, {unit}": table.profit / scale,
    }
    return pd.DataFrame(columns)
