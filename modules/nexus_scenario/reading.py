"""Reads a scenario from start to end."""

import numpy as np
import pandas as pd

from nexus import InputError, warn
from nexus.messages import listing
from nexus_scenario.by_year import apply_what_if, apply_year, drop
from nexus_scenario.checks import check
from nexus_scenario.economy import of_households
from nexus_scenario.islands import island_faults
from nexus_scenario.options import Options
from nexus_scenario.parsing import parse
from nexus_scenario.plausibility import warn_of_implausible_values
from nexus_scenario.prospect_checks import of_customers
from nexus_scenario.scenario import Scenario
from nexus_scenario.sources import Source


def read(source: Source, options: Options | None = None) -> Scenario:
    """The scenario as it stands in the year studied. Raises one error with all that is wrong."""
    options = options or Options()
    scenario = parse(source, options.year)
    scenario.problems += check(scenario)
    given_ntcs = scenario.records["borders"]["ntc_mw"].copy() if scenario.has("borders") else None
    apply_year(scenario, "by_year" in source.tables and source.tables["by_year"].point_is_decimal)
    apply_what_if(scenario, "set", options.set)
    apply_what_if(scenario, "scale", options.scale)
    drop(scenario, options.drop)
    scenario.problems += island_faults(scenario)
    scenario.problems += of_households(scenario)
    scenario.problems += of_customers(scenario)
    if scenario.problems:
        raise InputError(*scenario.problems)
    if given_ntcs is not None:
        _note_changed_borders(scenario, given_ntcs)
    warn_of_implausible_values(scenario)
    return scenario


def _note_changed_borders(scenario: Scenario, given_ntcs: np.ndarray) -> None:
    """A weather year's NTCs change as `ntc_mw` has, unless the scenario has a series of them."""
    borders = scenario.records["borders"]
    names = borders["from_zone"] + ">" + borders["to_zone"]
    for name, given, changed in zip(names, given_ntcs, borders["ntc_mw"], strict=True):
        if changed != given and name not in scenario.series["ntc"]:
            scenario.factors[f"ntc:{name}"] = changed / given if given else 0
    if in_vain := sorted(_held_by_links(scenario) & set(names[borders["ntc_mw"] > given_ntcs])):
        warn(f"the links of {listing(in_vain)} cannot carry the raised ntc_mw. Raise them too")


def _held_by_links(scenario: Scenario) -> set[str]:
    """The borders that only links cross, and whose NTC is above their ratings."""
    zone = scenario.records["buses"].frame.set_index("bus").zone

    def crossed(table: str) -> tuple[pd.Series, pd.Series]:
        rows = scenario.records[table].frame
        start, end = (rows[column].map(zone).astype(str) for column in ("from_bus", "to_bus"))
        return start + ">" + end, end + ">" + start

    links = scenario.records["links"].frame
    ratings = pd.concat([links.rating_mw, links.reverse_rating_mw.fillna(links.rating_mw)])
    carried = ratings.groupby(np.concatenate(crossed("links"))).sum()
    borders = scenario.records["borders"].frame
    ntc = borders.ntc_mw.set_axis(borders.from_zone + ">" + borders.to_zone)
    return set(carried.index[ntc.reindex(carried.index) > carried]) - {
        *np.concatenate(crossed("branches"))
    }
