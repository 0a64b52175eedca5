"""The report's sections on what leads a study, and on one year's energy balance and profits."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from nexus import Run
from nexus_interfaces.sector_data import ELECTRICITY
from nexus_kit.study import Case, cases_of, table_of
from nexus_report import Section
from nexus_report.plots.accounts import SideBySide
from nexus_report.style import number, scaled

_SHOWN = 1e-6  # of the largest entry: a row with nothing larger is left out


def side_by_side(runs: Sequence[Run]) -> Section | None:
    """System cost, emissions, capacity and adequacy of the focus zone, in each run and year."""
    plots = SideBySide(cases_of(runs))
    rows = {case.label: _key_figures(case, plots.zone) for case in plots.cases}
    if not any(rows.values()):
        return None
    blocks: list[object] = [pd.DataFrame.from_dict(rows, "index").fillna("")]
    last_years = {case.name: case.run for case in plots.cases}
    for name, run in last_years.items():
        for record in run.manifest.get("conclusions", ())[-1:]:
            figures = record.get("key_figures", {}).items()
            blocks += [
                f"{name}: {title}: {own}." for title, own in figures if "discounted" in title
            ]
    figures = [plots.system_cost(), plots.emissions(), plots.capacity(), plots.generation()]
    blocks.append([*figures, plots.adequacy()])
    return Section("System cost, emissions, capacity and adequacy", blocks)


def _key_figures(case: Case, zone: str) -> dict[str, str]:
    found = {}
    if "generation_mix" in case.run.names:
        for name, title in (("system_cost", "System cost"), ("emissions", "Emissions")):
            total = case.derived(name).total
            found[f"{title}, {zone}"] = f"{number(total.sel(zone=zone).item())} {total.units}"
            if total.size > 1:
                found[f"{title}, all zones"] = f"{number(total.sum().item())} {total.units}"
    if len(capacity := table_of("Capacity", [case])):
        mw = capacity["Capacity (MW)"][(capacity.Zone == zone) & (capacity.Carrier == ELECTRICITY)]
        scale, unit = scaled(mw.sum(), "MW")
        found[f"Capacity, {zone}"] = f"{number(mw.sum() / scale)} {unit}"
    if "adequacy" in case.run.names:
        found[f"Adequacy, {zone}"] = case.run.typed("adequacy").in_words(zone)
    return found


def accounts(run: Run, _: Run | None) -> Section:
    """Of the focus zone, in the latest year."""
    zone = run["grid"].attrs["focus_zone"]
    at = {"year": run.manifest["steps"][-1]["year"]} if run.years else None
    balance = run.derived("energy_balance", at).sel(zone=zone)
    blocks = [
        f"The energy balance of {zone}:",
        [_side(balance.supply, "Supply"), _side(balance.use, "Use")],
        f"What each technology earns in {zone}:",
        _profits(run.derived("profitability", at).sel(zone=zone, drop=True)),
    ]
    return Section("Energy balance and profits", blocks)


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
