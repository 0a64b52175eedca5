"""The scenario as a module."""

import nexus
from nexus.messages import headline
from nexus_interfaces import (
    Candidates,
    Consumers,
    Demand,
    EconomyBase,
    Fleet,
    Grid,
    MarketDesign,
    SecurityBase,
)
from nexus_interfaces.arrays import local
from nexus_kit.tables import Notation
from nexus_kit.weather import WeatherYears
from nexus_scenario import datasets, prospects, sources
from nexus_scenario.adequacy import warn_of_lacking_water
from nexus_scenario.economy import economy_base
from nexus_scenario.horizon import chosen_hours, during
from nexus_scenario.options import Options
from nexus_scenario.reading import read
from nexus_scenario.sector_checks import impossible_loads


@nexus.module(slot="scenario")
def files(
    options: Options,
) -> tuple[Grid, Fleet, Demand, MarketDesign, EconomyBase, Candidates, Consumers, SecurityBase]:
    """Read a scenario, check it, and pick the values of the year studied."""
    source = sources.load(options.path)
    scenario = read(source, options)
    settings = scenario.settings
    headline("Scenario", settings.name)
    grid = datasets.grid(scenario)
    fleet = datasets.fleet(scenario)
    demand = datasets.demand(scenario)
    design = datasets.market_design(scenario)

    with_years = fleet
    if source.weather_years:
        notation = Notation(settings.timezone, settings.decimal, settings.day_first)
        factors = scenario.factors
        with_years = WeatherYears.listed_in(fleet, source.weather_years, notation, factors)
    if options.weather_year is None:
        fleet = with_years
    else:
        year = WeatherYears(grid, with_years, demand, design).read(options.weather_year)
        headline("Weather year", year.name)
        fleet = year.applied(fleet, grid)
        demand = year.applied(demand, grid)
        design = year.applied(design, grid)

    if options.first_day or options.last_day:
        clock = local(scenario.hours, settings.timezone)
        hours = chosen_hours(clock, options.first_day, options.last_day)
        fleet = during(fleet, hours, settings.timezone)
        demand = during(demand, hours, settings.timezone)
        design = during(design, hours, settings.timezone)
    if faults := list(impossible_loads(scenario, fleet)):
        raise nexus.InputError(*faults)
    warn_of_lacking_water(fleet)
    return (
        grid,
        fleet,
        demand,
        design,
        economy_base(scenario),
        prospects.candidates(scenario),
        prospects.consumers(scenario, fleet),
        SecurityBase.build(reference_risk=settings.reference_risk),
    )
