"""What a scenario may say, but hardly means. Each is a warning that names its row."""

import numpy as np
import pandas as pd

from nexus import warn
from nexus_kit.tables import Records
from nexus_scenario.scenario import Scenario

# A slip between kW, MW and GW is a factor of 1,000, and real systems are far from these.
_CAPACITY_TO_PEAK = 200
_PEAK_TO_SUPPLY = 30
_STANDS_FOR_SHEDDING = "shed|load|slack|voll|unserved"
_YEARS = (1800, 2200)


def warn_of_implausible_values(scenario: Scenario) -> None:
    """Call it on a scenario that has passed its checks."""
    for table, key in (("units", "unit"), ("candidates", "candidate")):
        records = scenario.records[table]
        for message, wrong in _doubtful(records).items():
            for text in records.at(wrong, message, key):
                warn(text)
    _warn_of_sizes(scenario)
    _warn_of_a_year_without_data(scenario)


def _warn_of_a_year_without_data(scenario: Scenario) -> None:
    """Its results would go under that year's name, although they are another's."""
    own = scenario.settings.year or scenario.series_year
    first, last = sorted((own, scenario.year))
    changes = scenario.records["by_year"]["year"] if "by_year" in scenario.records else np.zeros(0)
    if first == last or ((first < changes) & (changes <= last)).any():
        return
    units = scenario.records["units"]
    years = np.array([[first], [last]])
    before, after = (units["start_year"] <= years) & (years <= units["end_year"])
    unchanged = "demand, prices and fleet" if (before == after).all() else "demand and prices"
    warn(
        f"the year studied is {scenario.year}, but the table by_year changes nothing from {own} "
        f"to then. So its {unchanged} are those of {own}"
    )


def _doubtful(plants: Records) -> dict[str, np.ndarray]:
    """By message, the rows with a default that is seldom meant, or a value that has no effect."""
    kind = plants["kind"]
    burns = plants["fuel"] != ""
    has_reservoir = np.isin(kind, ("dam", "storage"))
    unprofiled = (kind == "variable") & (plants["availability"] == "")
    if "min_mw" in plants.frame:  # a fixed output needs none
        unprofiled &= plants["min_mw"] < plants["capacity_mw"]
    no_efficiency = burns & ~plants.is_given("efficiency")
    idle_efficiency = ~burns & (plants["efficiency"] != 1)
    found = {
        "{} is variable and has no availability, so all of it is there in every hour": unprofiled,
        "{} has a fuel and no efficiency, so that is taken as 100 %": no_efficiency,
        "efficiency of {} has no effect: a reservoir's are charge_efficiency and "
        "discharge_efficiency": idle_efficiency & has_reservoir,
        "efficiency of {} has no effect, as it has no fuel": idle_efficiency & ~has_reservoir,
        "charge_efficiency of {} has no effect: only storage charges": (
            (kind != "storage") & (plants["charge_efficiency"] != 1)
        ),
        "discharge_efficiency of {} has no effect, as it has no reservoir": (
            ~has_reservoir & (plants["discharge_efficiency"] != 1)
        ),
        "end_year of {} is no year, so it is never in service. For no end, leave it empty": (
            plants["end_year"] < _YEARS[0]
        ),
        "start_year of {} is no year, so it is never in service": plants["start_year"] > _YEARS[1],
    }
    if "initial_level" in plants.frame:
        has_level = ~np.isin(plants["initial_level"], (0, 0.5)) | (plants["final_level"] > 0)
        has_level |= plants["cyclic"] == 1
        found["the level of {} has no effect, as it has no reservoir"] = has_level & ~has_reservoir
        never_charges = (kind == "storage") & (plants["charge_mw"] == 0) & (plants["inflow"] == "")
        found["storage {} has no charge_mw, so it never charges"] = never_charges & (
            plants["storage_mwh"] > 0
        )
    return found


def _warn_of_sizes(scenario: Scenario) -> None:
    units = scenario.records["units"]
    zone_of = scenario.records["buses"].frame.set_index("bus").zone
    demand = scenario.series["demand"]
    exchange = scenario.series["exchange"]
    loads = (
        pd.Series(scenario.records["loads"]["size_mw"]).groupby(scenario.zones_of("loads")).sum()
    )
    peak = demand.abs().sum(axis=1).max() + exchange.abs().sum(axis=1).max() + loads.sum()
    is_real = ~units.frame.technology.str.contains(_STANDS_FOR_SHEDDING, case=False).to_numpy()
    if peak > 0:
        huge = is_real & (units["capacity_mw"] > _CAPACITY_TO_PEAK * peak)
        message = (
            f"capacity_mw of {{}} is over {_CAPACITY_TO_PEAK} times the peak of all demand, "
            f"{peak:,.4g} MW. Is it in kW, or the demand in GW?"
        )
        for text in units.at(huge, message, "unit"):
            warn(text)
        if huge.any():
            return

    zone_peak = demand.T.groupby(lambda name: zone_of.get(name, name)).sum().max(axis=1)
    zone_peak = zone_peak.add(loads, fill_value=0)
    capacity = pd.Series(units["capacity_mw"] * is_real).groupby(zone_of[units["bus"]].values).sum()
    imports = scenario.records["borders"].frame.groupby("to_zone").ntc_mw.sum()
    for zone, own_peak in zone_peak[zone_peak > 0].items():
        own = capacity.get(zone, 0)
        sizes = f"{demand.attrs['place']}: {zone} peaks at {own_peak:,.4g} MW"
        if own > _CAPACITY_TO_PEAK * own_peak:
            warn(f"{sizes}, beside {own:,.0f} MW of units. Is it in GW, or their capacity in kW?")
        elif own_peak > _PEAK_TO_SUPPLY * (own + imports.get(zone, 0)) > 0:
            warn(f"{sizes}, beside {own:,.4g} MW of units. Is it in kW, or their capacity in GW?")
