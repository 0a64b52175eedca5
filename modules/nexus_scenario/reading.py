"""Reads a scenario from start to end."""

from nexus import InputError
from nexus_scenario.by_year import apply_year
from nexus_scenario.checks import check
from nexus_scenario.islands import island_faults
from nexus_scenario.parsing import parse
from nexus_scenario.plausibility import warn_of_implausible_values
from nexus_scenario.scenario import Scenario
from nexus_scenario.sources import Source


def read(source: Source, year: int | None = None) -> Scenario:
    """The scenario as it stands in the year studied. Raises one error with all that is wrong."""
    scenario = parse(source, year)
    scenario.problems += check(scenario)
    apply_year(scenario, "by_year" in source.tables and source.tables["by_year"].point_is_decimal)
    scenario.problems += island_faults(scenario)
    if scenario.problems:
        raise InputError(*scenario.problems)
    warn_of_implausible_values(scenario)
    return scenario
