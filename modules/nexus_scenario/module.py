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
from nexus_scenario import datasets, prospects, sources
from nexus_scenario.options import Options
from nexus_scenario.reading import read
from nexus_scenario.sector_checks import impossible_loads


@nexus.module(slot="scenario")
def files(
    options: Options,
) -> tuple[Grid, Fleet, Demand, MarketDesign, EconomyBase, Candidates, Consumers, SecurityBase]:
    """Read a scenario, check it, and pick the values of the year studied."""
    scenario = read(sources.load(options.path), options)
    headline("Scenario", scenario.settings.name)
    fleet = datasets.fleet(scenario)
    if faults := list(impossible_loads(scenario, fleet)):
        raise nexus.InputError(*faults)
    return (
        datasets.grid(scenario),
        fleet,
        datasets.demand(scenario),
        datasets.market_design(scenario),
        datasets.economy_base(scenario),
        prospects.candidates(scenario),
        prospects.consumers(scenario, fleet),
        SecurityBase.build(reference_risk=scenario.settings.reference_risk),
    )
