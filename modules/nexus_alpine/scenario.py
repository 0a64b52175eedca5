"""The steps from the public files to the scenario's tables."""

from dataclasses import dataclass

import pandas as pd

from nexus_alpine import demand, design, hydro, thermal, variable
from nexus_alpine.assumptions import NEIGHBOURS, TIMEZONE, ZONES, hours_of, months_of
from nexus_alpine.fleet import Fleet
from nexus_alpine.grid import Grid, read_grid
from nexus_alpine.measured import Measured, read_measured, swiss_border_flows
from nexus_alpine.prices import fuel_prices
from nexus_alpine.sources import Sources


@dataclass(frozen=True)
class Built:
    """Tables by the name of their file."""

    year: int
    tables: dict[str, pd.DataFrame]
    observed: dict[str, pd.DataFrame]


def assemble(sources: Sources, year: int) -> Built:
    """Nothing is written yet."""
    hours = hours_of(year)
    grid = read_grid(sources)
    measured = read_measured(sources, hours)
    swiss_flows = swiss_border_flows(sources)
    fleet = _fleet(sources, grid, measured, year)
    units = fleet.unit_table()
    load = demand.demand(measured)

    is_swiss = units.bus.map(grid.buses.zone) == "CH"
    weather_mw = units.capacity_mw[is_swiss & units.technology.isin(["WindOn", "PV"])].sum()
    tables = {
        "zones": design.zones(load.CH.mean() + weather_mw).reset_index(),
        "buses": grid.buses.reset_index(),
        "branches": grid.branches,
        "borders": design.borders(year),
        "units": units,
        "reservoir_levels": hydro.month_end_levels(measured).round(4).reset_index(),
        "demand": _series(load, 0),
        "exchange": _series(demand.exchange(measured, grid, swiss_flows), 0),
        "profiles": _series(pd.DataFrame(fleet.profiles), 4),
        "fuel_prices": _series(fuel_prices(sources, hours), 2),
        "ntc": _series(design.swiss_ntcs(sources, hours), 0),
    }
    return Built(year, tables, _observed(measured, swiss_flows, hours))


def _fleet(sources: Sources, grid: Grid, measured: Measured, year: int) -> Fleet:
    all_plants = thermal.read_plants(sources, grid, year)
    all_hydro = hydro.read_hydro(sources, grid)
    fleet = Fleet()
    for zone in ZONES:
        plants = all_plants[all_plants.zone == zone]
        fired = thermal.thermal_plants(plants)
        water = all_hydro.loc[zone]
        output = measured.output[zone]
        thermal.add_thermal(fleet, zone, fired, output)
        hydro.add_dams(fleet, zone, water.dam, measured)
        hydro.add_pumps(fleet, zone, water.pump)

        output = output.assign(Inflexible=thermal.inflexible_output(output).sum(axis=1))
        sites = variable.sites(grid.demand_shares(zone), plants, fired, water.river)
        for technology, weights in sites.items():
            variable.add_variable(fleet, zone, technology, output[technology], weights)
    return fleet


def _observed(
    measured: Measured, swiss_flows: pd.DataFrame, hours: pd.DatetimeIndex
) -> dict[str, pd.DataFrame]:
    """As `nexus backtest` reads them."""
    clock = hours.tz_convert(TIMEZONE)
    mondays = (clock.day_of_week == 0) & (clock.hour == 0)  # when the lakes are gauged
    by_month = {zone: mw.groupby(months_of(hours)).sum() for zone, mw in measured.output.items()}
    observed = {
        "reservoir_mwh": _series(measured.swiss_lakes[mondays].to_frame("CH"), 0),
        "generation_gwh": (pd.concat(by_month, names=["zone"]) / 1e3).round(1).reset_index(),
    }
    if hours[-1].year >= demand.FIRST_YEAR_OF_FLOWS:
        flows = swiss_flows.reindex(hours)
        net = {f"CH>{zone}": flows[f"CH>{zone}"] - flows[f"{zone}>CH"] for zone in NEIGHBOURS}
        observed["border_flow"] = _series(pd.DataFrame(net), 0)
    return observed


def _series(frame: pd.DataFrame, decimals: int) -> pd.DataFrame:
    rounded = frame.round(decimals) + 0.0  # turns −0 into 0
    return rounded.rename_axis("time").reset_index()
