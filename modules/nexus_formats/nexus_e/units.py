"""The generators of ETH's Nexus-e as units and candidates, with the meaning that ETH gives them."""

import re

import numpy as np
import pandas as pd

from nexus_formats.converted import (
    CANNOT_CONSUME,
    NO_FORESIGHT,
    ONLY_IN_COMMITMENT,
    TOO_CHEAP,
    Converted,
    as_text,
    ramp_columns,
)
from nexus_formats.nexus_e.database import Database

Series = dict[str, dict[str, np.ndarray]]  # by table and column
_NUMBERS = """
    Pmax Pmin Emax Emin E_ini VOM_Cost FOM_Cost InvCost InvCost_E InvCost_Charge TotVarCost
    HedgeRatio GenEffic CO2Rate eta_dis eta_ch idProfile RU RD
    StartCost RU_start RD_shutd UT DT Pini Tini
"""
_WATER = "(?i)water"
_WIND_AND_SUN = "(?i)wind|solar|^pv"


def add_units(
    database: Database, result: Converted, buses: pd.DataFrame, series: Series, hours: int
) -> None:
    """Add the tables units and candidates, and to `series` what they refer to."""
    gen = _generators(database, result, buses)
    stores = gen.kind.isin(["dam", "storage"])
    charges = gen.kind == "storage"
    profile = pd.Series(
        [_unit_profile(database, result, unit, series) for _, unit in gen.iterrows()],
        gen.index,
        object,
    )
    is_dark = (gen.kind == "variable") & (profile == "")
    result.note("NonDispatchable units without a profile, which give nothing", gen.label[is_dark])
    if is_dark.any():
        series["profiles"]["no output"] = np.zeros(hours)

    must_run = (gen.Pmin > 0) & (gen.bus.map(buses.set_index("bus").zone) != "CH")
    result.note("units outside Switzerland, which must run at Pmin", gen.label[must_run])
    floor = gen.Emin.fillna(0)
    usable = gen.Emax - floor
    initial = (gen.E_ini * gen.Emax - floor) / usable
    result.warn(
        "storage whose E_ini lies below its Emin",
        gen.label[stores & (initial < 0)],
        "It starts at Emin here, with more energy",
    )
    units = pd.DataFrame(
        {
            "unit": gen.label,
            "bus": gen.bus,
            "technology": gen.technology,
            "kind": gen.kind,
            "capacity_mw": gen.Pmax,
            "min_mw": gen.Pmin.where(must_run),
            **_ramps(result, gen),
            "fixed_cost": gen.FOM_Cost,
            **_costs(database, result, gen, series, hours),
            "availability": profile.mask(stores, "").mask(is_dark, "no output"),
            "hedge_ratio": gen.HedgeRatio.where(gen.kind.isin(["thermal", "dam"])),
            "storage_mwh": usable.where(stores),
            "initial_level": initial.clip(lower=0).where(stores),
            "inflow": profile.where(stores, ""),
            "charge_mw": -gen.Pmin.where(charges),
            "charge_efficiency": gen.eta_ch.where(charges),
            "discharge_efficiency": gen.eta_dis.where(stores),
        }
    )
    existing = units.join(_commitment(result, gen, must_run))
    result.tables["units"] = existing[gen.CandidateUnit != 1]
    _add_candidates(result, units[gen.CandidateUnit == 1], gen)


def _generators(database: Database, result: Converted, buses: pd.DataFrame) -> pd.DataFrame:
    gen = database.in_service(result, "gen", "idGenConfig", "GenName")
    gen[_NUMBERS.split()] = gen.reindex(columns=_NUMBERS.split()).astype(float)
    gen["bus"] = gen.idBus.map(buses.bus)
    gen["technology"] = as_text(gen.Technology).replace("", "Unknown")
    result.note("units left out, as their bus is not in service", gen.label[gen.bus.isna()])
    gen = gen[gen.bus.notna()]

    consumes = (gen.Pmin < 0) & ~((gen.Emax > 0) & (gen.Pmax > 0)) | (gen.technology == "DAC")
    result.warn("consumers such as DAC, which are left out", gen.label[consumes], CANNOT_CONSUME)
    result.note("units left out, as they have no capacity", gen.label[~(gen.Pmax > 0) & ~consumes])
    gen = gen[(gen.Pmax > 0) & ~consumes]
    kinds = {
        "storage": gen.Pmin < 0,
        "dam": gen.technology == "Dam",
        "variable": gen.UnitType == "NonDispatchable",
    }
    return gen.assign(kind=np.select(list(kinds.values()), list(kinds), "thermal"))


def _unit_profile(database: Database, result: Converted, unit: pd.Series, series: Series) -> str:
    """Whatever its `unit` says, water is a share of Pmax, and wind and sun are MW."""
    if pd.isna(unit.idProfile):
        return ""
    profile = database.profile(unit.idProfile)
    if re.search(_WIND_AND_SUN, profile.kind) or re.search(_WIND_AND_SUN, unit.technology):
        profile = database.profile(unit.idProfile, in_mw=True)
    elif re.search(_WATER, profile.kind):
        profile = database.profile(unit.idProfile, in_mw=False)
    shares = profile.values / unit.Pmax if profile.is_in_mw else profile.values
    if unit.kind not in ("dam", "storage") and shares.max() > 1:
        result.warn("a profile passes Pmax, and is cut there", [unit.label], "Output is too low")
        shares = shares.clip(max=1)
        name = unit.label
    else:
        name = unit.label if profile.is_in_mw else f"profile {unit.idProfile:g}"
    series["profiles"][name] = shares
    return name


def _is_thermal(gen: pd.DataFrame) -> pd.Series:
    return (gen.kind == "thermal") & (gen.CandidateUnit != 1)


def _ramps(result: Converted, gen: pd.DataFrame) -> dict[str, pd.Series]:
    """MW an hour, where a limit can bind."""
    columns = ramp_columns(gen.RU.where(gen.RU > 0), gen.RD.where(gen.RD > 0), gen.Pmax)
    binds = pd.DataFrame(columns).notna().any(axis=1)
    result.warn("units with RU or RD", gen.label[binds & _is_thermal(gen)], NO_FORESIGHT)
    result.warn(
        "RU and RD are carried over only for thermal units that exist",
        gen.label[binds & ~_is_thermal(gen)],
        TOO_CHEAP,
    )
    return {name: own.where(_is_thermal(gen)) for name, own in columns.items()}


def _commitment(result: Converted, gen: pd.DataFrame, must_run: pd.Series) -> pd.DataFrame:
    """Columns of the table units. A Swiss unit's Pmin holds only while it runs."""
    stable = gen.Pmin.where((gen.Pmin > 0) & ~must_run)
    limits = gen[["RU_start", "RD_shutd"]].where(lambda mw: mw.gt(0) & mw.lt(gen.Pmax, axis=0))
    has_data = stable.notna() | (gen.StartCost > 0) | (gen.UT > 1) | (gen.DT > 1)
    has_data |= limits.notna().any(axis=1)
    result.warn(
        "a Swiss Pmin, StartCost, UT, DT, RU_start and RD_shutd are carried over only for thermal "
        "units that exist",
        gen.label[has_data & ~_is_thermal(gen)],
        TOO_CHEAP,
    )
    has_data &= _is_thermal(gen)
    if not has_data.any():
        return pd.DataFrame()
    result.market = "commitment"
    result.warn(
        "units with a Swiss Pmin, StartCost, UT, DT, RU_start or RD_shutd",
        gen.label[has_data],
        ONLY_IN_COMMITMENT,
    )
    result.note(
        "units whose RU_start or RD_shutd is raised to their Pmin",
        gen.label[has_data & (limits.min(axis=1) < stable)],
    )
    limits = limits.clip(lower=stable, axis=0).where(limits.notna())
    columns = {
        "stable_mw": stable,
        "start_cost": gen.StartCost * gen.Pmax,  # it is for each MW
        "min_up_h": gen.UT,
        "min_down_h": gen.DT,
        "initial_h": gen.Tini.round().where(lambda hours: hours != 0),
        "initial_mw": gen.Pini.where(gen.Pini > 0),
        "start_mw": limits.RU_start,
        "stop_mw": limits.RD_shutd,
    }
    return pd.DataFrame(columns)[has_data]


def _costs(
    database: Database, result: Converted, gen: pd.DataFrame, series: Series, hours: int
) -> dict[str, pd.Series]:
    """Columns of the table units. The commonest kind of CO2 gives the scenario's price of it."""
    prices = database.table("fuelprices")
    prices = prices[prices.year == database.year].set_index("fuel")
    burns = gen.FuelType.isin(prices.index)
    emits = gen.CO2Type.isin(prices.index)
    itemised = (burns | gen.FuelType.isna()) & (emits | gen.CO2Type.isna()) & gen.VOM_Cost.notna()
    result.note(
        f"units that cost their TotVarCost, as a part has no price in {database.year}",
        gen.label[~itemised],
    )
    burns &= itemised
    emits &= itemised
    fuels = {fuel: fuel for fuel in gen.FuelType[burns]}
    if emits.any():
        fuels["co2"] = gen.CO2Type[emits].mode().iloc[0]
    for name, fuel in fuels.items():
        key = prices.loc[fuel].get("price_mult_idProfile", np.nan)
        factor = database.profile(key).values if pd.notna(key) else np.ones(hours)
        series["fuel_prices"][name] = prices.price[fuel] * factor

    has_own_co2 = emits & (gen.CO2Type != fuels.get("co2"))
    result.note("units whose own CO2 price is part of their cost", gen.label[has_own_co2])
    carbon = (gen.CO2Type.map(prices.price) * gen.CO2Rate).where(has_own_co2).fillna(0)
    return {
        "cost": (gen.VOM_Cost + carbon).where(itemised, gen.TotVarCost),
        "fuel": gen.FuelType.where(burns, ""),
        "efficiency": gen.GenEffic.where(burns),
        "co2_t_per_mwh": gen.CO2Rate.where(emits & ~has_own_co2),
    }


def _add_candidates(result: Converted, units: pd.DataFrame, gen: pd.DataFrame) -> None:
    is_fed = (units.kind == "dam") | (units.inflow != "")
    result.warn(
        "candidates with an inflow are left out", units.unit[is_fed], "They are never built"
    )
    units = units[~is_fed]
    gen = gen.loc[units.index]
    hours = units.storage_mwh / units.capacity_mw
    charging = units.charge_mw / units.capacity_mw  # MW for each MW of output
    result.warn(
        "candidates whose Pmin is not the negative of their Pmax",
        units.unit[(charging.notna() & ~np.isclose(charging, 1)) | (units.min_mw > 0)],
        "Storage charges at Pmax here, and nothing must run, so they are worth more or less",
    )
    of_parts = (gen.InvCost_E * hours).fillna(0) + (gen.InvCost_Charge * charging).fillna(0)
    of_units = ["min_mw", "storage_mwh", "initial_level", "inflow", "charge_mw"]
    of_units += ["ramp_mw", "ramp_down_mw"]
    candidates = units.rename(columns={"unit": "candidate", "capacity_mw": "potential_mw"})
    result.tables["candidates"] = candidates.drop(columns=of_units).assign(
        storage_hours=hours, annual_cost=gen.InvCost + of_parts
    )
