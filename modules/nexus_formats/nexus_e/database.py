"""One scenario's rows in a database of ETH's Nexus-e, and what is known of those that go unread."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.messages import listing
from nexus_formats.attributes import Attributes
from nexus_formats.converted import TOO_CHEAP, Converted, unique_names

MARKER = "scenarioconfiguration"
Read = Callable[[str], pd.DataFrame]
_IN_MW = {"kw": 1e-3, "mw": 1.0, "gw": 1e3}
_LONGEST_STEP = 8784  # hours

_CARRIED = """
    id* *Name *_data StartYr EndYr status Country ZoneId baseKV Candidate Ind_HVDC line_type r x b
    rateA rateA2 tapRatio angle length DemandShare hedgeRatio HedgeRatio CandidateUnit Technology
    UnitType Pmax Pmin Emax Emin E_ini VOM_Cost FOM_Cost InvCost InvCost_E InvCost_Charge TotVarCost
    FuelType CO2Type GenEffic CO2Rate eta_dis eta_ch RU RD loss_factor
    StartCost RU_start RD_shutd UT DT Pini Tini
"""
_DESCRIPTIONS = """
    internalBusId SwissgridNodeCode ?_Coord SubRegion FromCountry ToCountry Ind_CrossBord Ind_Agg kV
    GenType LoadType Lifetime CandCost Pd
"""
_ONLY_IN_AC_FLOWS = "Vmax Vmin BusType Qd Gs Bs Qmax Qmin rateB rateC"
COLUMNS = Attributes(
    harmless=f"{_CARRIED} {_DESCRIPTIONS} {_ONLY_IN_AC_FLOWS}",
    effects={
        "angmin angmax": f"Their angles are free here. {TOO_CHEAP}",
        "MVA_*": "rateA holds all year here, so congestion differs",
        "*Error*24h": "Reserves follow our own rule for new wind and PV",
        "WindShare SolarShare": "Units are only where genconfiguration puts them",
    },
    defaults={"*": 0, "angmin": -360, "angmax": 360},
)
TABLES = Attributes(
    harmless="dbinfo *configinfo gentypedata",
    effects={
        "*flex*": "Demand cannot shift here, so the cost may be too high",
        "dist*": "Consumers invest by our own tables tariffs and rooftops",
        "swiss_annual_targets_configuration": "No target holds, unless you set it as an option",
        "genconfiguration_extra": "Hydrogen and methane are neither made nor sold here",
        "marketsconfiguration": "Market design and hedging follow our defaults",
        "projections workforce securityref": "The economy and security use our own reference",
    },
    defaults={},
)


@dataclass(frozen=True)
class Profile:
    """A row of profiledata."""

    values: np.ndarray  # by hour
    is_in_mw: bool  # else they are shares
    kind: str


class Database:
    """The tables, as far as they belong to one scenario."""

    def __init__(self, read: Read, present: list[str], pick: str | None) -> None:
        self._read = cache(read)
        self._present = present
        self._used: set[str] = set()
        self.scenario = self._pick(pick)
        self.year = int(self.scenario.Year)
        self.profiles = self.table("profiledata").set_index("idProfile")

    def has(self, name: str) -> bool:
        """Whether there is such a table."""
        return name in self._present

    def table(self, name: str) -> pd.DataFrame:
        """All its rows."""
        if not self.has(name):
            raise ValueError(f"it has no table {name}")
        self._used.add(name)
        return self._read(name)

    def _pick(self, pick: str | None) -> pd.Series:
        rows = self.table(MARKER)
        is_picked = (rows["name"] == pick) | (rows.idScenario.astype(str) == pick)
        chosen = rows if pick is None else rows[is_picked]
        if len(chosen) != 1:
            known = listing((f"{row.idScenario} ({row.name})" for row in rows.itertuples()), 20)
            raise InputError(f"choose one of the database's scenarios with --pick. It has: {known}")
        return chosen.iloc[0]

    def in_service(self, result: Converted, kind: str, config: str, label: str) -> pd.DataFrame:
        """The rows of this scenario's configuration of a kind, with their fixed data."""
        key = f"id{kind.title()}"
        rows = self.table(f"{kind}configuration")
        frame = rows[rows[config] == self.scenario[config]].merge(
            self.table(f"{kind}data"), on=key, how="left", suffixes=("", "_data"), validate="m:1"
        )
        labels = unique_names(frame[label], f"{kind} " + frame[key].astype(str))
        years = frame.reindex(columns=["StartYr", "EndYr", "status"]).astype(float)
        gone = (years.StartYr > self.year) | (years.EndYr < self.year) | (years.status == 0)
        result.note(f"left out of {kind}data, as not in service in {self.year}", labels[gone])
        unread = [name for name in frame if not COLUMNS.is_harmless(kind, str(name))]
        COLUMNS.report(result, f"{kind}data", frame[unread].set_axis(labels)[~gone.to_numpy()])
        return frame.assign(label=labels)[~gone]

    def profile(self, key: float, in_mw: bool | None = None) -> Profile:
        """`in_mw` overrules what its `unit` says of that."""
        if key not in self.profiles.index:
            raise ValueError(f"profile {key:g} is not in profiledata")
        row = self.profiles.loc[key]
        resolution = int(float(row.resolution)) if pd.notna(row.resolution) else 1
        values, says_mw = hourly(row.timeSeries, "" if in_mw is False else row.unit, resolution)
        return Profile(values, says_mw or bool(in_mw), str(row.get("type")))

    def warn_of_unused_tables(self, result: Converted) -> None:
        """Call it last."""
        for name in self._present:
            if (
                name not in self._used
                and not TABLES.is_harmless("", name)
                and len(self._read(name))
            ):
                TABLES.warn(result, "the database", name, [f"{len(self._read(name)):,} rows"])


def hourly(stored: object, unit: object, resolution: int) -> tuple[np.ndarray, bool]:
    """A profile's hourly values, and whether they are MW. Otherwise they are shares."""
    while isinstance(stored, str | bytes):
        stored = json.loads(stored)
    if not 1 <= resolution <= _LONGEST_STEP:
        raise ValueError(f"a profile has a resolution of {resolution} hours")
    values = np.repeat(np.asarray(stored, float).ravel(), resolution)
    match = re.fullmatch(r"([kmg]w)(h?)(/hr?)?", str(unit).strip().lower())
    if not match:
        return values, False
    is_energy = match[2] and not match[3]
    return values * _IN_MW[match[1]] / (resolution if is_energy else 1), True
