"""Reads a scenario from start to end."""

from nexus import InputError
from nexus_scenario.by_year import apply_what_if, apply_year, drop
from nexus_scenario.checks import check
from nexus_scenario.islands import island_faults
from nexus_scenario.options import Options
from nexus_scenario.parsing import parse
from nexus_scenario.plausibility import warn_of_implausible_values
from nexus_scenario.scenario import Scenario
from nexus_scenario.sources import Source


def read(source: Source, options: Options | None = None) -> Scenario:
    """The scenario as it stands in the year studied. Raises one error with all that is wrong."""
    options = options or Options()
    scenario = parse(source, options.year)
    scenario.problems += check(scenario)
    apply_year(scenario, "by_year" in source.tables and source.tables["by_year"].point_is_decimal)
    apply_what_if(scenario, "set", options.set)
    apply_what_if(scenario, "scale", options.scale)
    drop(scenario, options.drop)
    scenario.problems += island_faults(scenario)
    if scenario.problems:
        raise InputError(*scenario.problems)
    warn_of_implausible_values(scenario)
    return scenario
