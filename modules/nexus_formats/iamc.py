"""A study in the table of the Integrated Assessment Modeling Consortium (IAMC)."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from nexus import InputError, Run, warn
from nexus.messages import listing
from nexus_interfaces.sector_data import ELECTRICITY
from nexus_kit.study import Case, cases_of, table_of

_MODEL = "nexus-coupling"
_EJ_PER_GWH = 3.6e-6
_STORAGE = "Storage"
_OTHER = "Other"
_POWER_PLANTS = "Energy|Supply|Electricity"
_LOSSES = ("Surplus", "Rooftop curtailment and losses")
# The first pattern that fits a technology's name and fuel wins.
_SOURCES = {
    "hydrogen": "Hydrogen",
    "nucl|uran|reactor": "Nuclear",
    "bio|wood|waste": "Biomass",
    "lign|coal": "Coal",
    r"gas|ccgt|ocgt|methane|\bng\b": "Gas",
    r"oil|diesel": "Oil",
    "geotherm": "Geothermal",
    "offshore|offwind|wind.?off": "Wind|Offshore",
    "wind": "Wind|Onshore",
    "pv|solar": "Solar|PV",
    r"\bror\b|river|hydro|\bdam\b": "Hydro",
}
Rows = Iterator[tuple[str, str, str, float]]  # each a zone, a variable, its unit and its value


def iamc_table(runs: Sequence[Run]) -> pd.DataFrame:
    """A run is a scenario, and a zone a region. The parts of a variable add up to it."""
    rows = []
    for case in cases_of(runs):
        if "generation_mix" not in case.run.names:
            raise InputError(f"{case.run.path} has no market's results to put in an IAMC table")
        rows += [(_MODEL, case.name, *row, case.year) for row in _of_case(case)]
    keys = ["Model", "Scenario", "Region", "Variable", "Unit"]
    table = pd.DataFrame(rows, columns=[*keys, "value", "year"])
    wide = table.pivot_table("value", keys, "year", aggfunc="sum")
    studied = table.groupby(["Scenario", "year"]).size().unstack().notna()
    is_studied = studied.loc[wide.index.get_level_values("Scenario")].to_numpy()
    return wide.fillna(0).where(is_studied).rename_axis(columns=None).reset_index()


def _rows_of(name: str, case: Case) -> Iterator[tuple]:
    """Of one of the study's tables, for electricity."""
    table = table_of(name, [case])
    if "Carrier" in table:
        table = table[table.Carrier == ELECTRICITY].drop(columns="Carrier")
    return table.drop(columns=["Run", "Year"]).itertuples(index=False)


def _of_case(case: Case) -> Rows:
    sources = _sources(case)
    converters = set(case.run.typed("investments").sector_table("converter").technology)
    yield from _supply(case, sources)
    for zone, sector, gwh in _rows_of("Demand", case):
        if sector not in {*converters, *_LOSSES} and sources.get(sector) != _STORAGE:
            yield zone, "Final Energy|Electricity", "EJ/yr", gwh * _EJ_PER_GWH
    for zone, _, _, net_imports, _ in _rows_of("Trade", case):
        yield zone, "Trade|Secondary Energy|Electricity|Volume", "EJ/yr", -net_imports * _EJ_PER_GWH

    costs = case.derived("system_cost").total
    currency = costs.units.removesuffix("/year")
    for zone, mean, *_ in _rows_of("Prices", case):
        yield zone, "Price|Secondary Energy|Electricity", f"{currency}/MWh", mean
        yield (
            zone,
            "Total Energy System Cost",
            f"billion {currency}/yr",
            costs.loc[zone].item() / 1e9,
        )
        yield from _with_sums(zone, "Emissions|CO2", _POWER_PLANTS, "Mt CO2/yr", 0)
    for zone, technology, tonnes in _rows_of("Emissions", case):
        part = _POWER_PLANTS
        if technology in converters and technology not in sources:
            part = "Other Capture and Removal" if tonnes < 0 else "Energy|Supply|Other"
        yield from _with_sums(zone, "Emissions|CO2", part, "Mt CO2/yr", tonnes / 1e6)


def _supply(case: Case, sources: dict[str, str]) -> Rows:
    """Storage is no source, so it is kept out of these sums."""
    for zone, technology, gwh in _rows_of("Generation", case):
        if (source := sources.get(technology, _OTHER)) != _STORAGE:
            energy = gwh * _EJ_PER_GWH
            yield from _with_sums(zone, "Secondary Energy|Electricity", source, "EJ/yr", energy)
    for zone, technology, mw, mwh in _rows_of("Capacity", case):
        if (source := sources.get(technology, _OTHER)) != _STORAGE:
            yield from _with_sums(zone, "Capacity|Electricity", source, "GW", mw / 1e3)
        else:
            yield zone, "Capacity|Storage|Electricity", "GW", mw / 1e3
            yield zone, "Maximum Storage|Electricity", "GWh", mwh / 1e3


def _with_sums(zone: str, total: str, part: str, unit: str, value: float) -> Rows:
    """The value, for its own variable and for each above it up to the `total`."""
    steps = part.split("|")
    for depth in range(len(steps) + 1):
        yield zone, "|".join([total, *steps[:depth]]), unit, value


def _sources(case: Case) -> dict[str, str]:
    """By the technologies that give electricity: the IAMC's name for their source."""
    fleet = case.run.typed("investments")
    fuel = fleet.unit_fuel.values.astype(object)
    if "unit_balance" in fleet:
        fuel = fuel + " " + fleet.unit_balance.values
    converters = fleet.sector_table("converter")
    converters = converters[converters.output == ELECTRICITY]
    described = [
        *zip(fleet.technology.values, fuel, fleet.kind.values, strict=True),
        *zip(converters.technology, converters.input, converters.output, strict=True),
    ]
    found = {"Rooftop PV": "Solar|PV", "Home batteries": _STORAGE}
    for technology, own_fuel, kind in sorted(set(described)):
        fitting = [
            source
            for words in (own_fuel, technology)  # the fuel is the surer sign
            for pattern, source in _SOURCES.items()
            if re.search(pattern, words, re.IGNORECASE)
        ]
        by_kind = {"storage": _STORAGE, "dam": "Hydro"}
        found[str(technology)] = by_kind.get(kind) or [*fitting, _OTHER][0]
    if unknown := sorted(name for name, source in found.items() if source == _OTHER):
        warn(f"no name or fuel tells their source, so these are Other: {listing(unknown, 30)}")
    return found
