"""The steps from the public files to the scenario's tables."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from nexus import InputError
from nexus_build.alpine import demand, design, hydro, thermal, variable
from nexus_build.alpine.assumptions import NEIGHBOURS, TIMEZONE, ZONES, assumed, hours_of, months_of
from nexus_build.alpine.fleet import Fleet
from nexus_build.alpine.measured import Measured, read_measured, swiss_border_flows
from nexus_build.alpine.prices import fuel_prices
from nexus_build.grid import Grid, read_grid
from nexus_build.plants import read_hydro, read_plants
from nexus_build.sources import File, Sources, pinned_files
from nexus_build.writing import Built

_FOLDER = Path(__file__).parent


def files_of(year: int) -> list[File]:
    """Those that this year needs."""
    table = pd.read_csv(_FOLDER / "files.csv", dtype={"years": str})
    years = table.years.str.split()
    known = sorted(set(years.explode()))
    if str(year) not in known:
        raise InputError(f"--year {year}: the sources cover {known[0]} to {known[-1]}")
    return pinned_files(table[years.map(lambda own: str(year) in own)])


def assemble(sources: Sources, year: int, fuels: Mapping[str, Path] | None = None) -> Built:
    """Nothing is written yet. `fuels` are the user's files of daily prices."""
    hours = hours_of(year)
    prices = fuel_prices(sources, hours, fuels or {})
    grid = read_grid(sources, ZONES, assumed("connection_margin"))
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
        "fuel_prices": _series(prices, 2),
        "ntc": _series(design.swiss_ntcs(sources, hours), 0),
    }
    settings = {"name": f"alpine-{year}", "focus_zone": "CH", "timezone": TIMEZONE}
    own = [f"{fuel} from {file.name}" for fuel, file in (fuels or {}).items()]
    exceptions = f", but for your daily ones: {', '.join(own)}" if own else ""
    words = {"year": year, "own_fuels": exceptions}
    return Built(_FOLDER, settings, tables, _observed(measured, swiss_flows, hours), words)


def _fleet(sources: Sources, grid: Grid, measured: Measured, year: int) -> Fleet:
    all_plants = read_plants(sources, grid, year)
    all_hydro = read_hydro(sources, grid, assumed("pump_power"))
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
