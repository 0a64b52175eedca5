"""A database in the schema of ETH's Nexus-e, as scenario tables."""

import json
import re
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from nexus import InputError
from nexus.messages import listing
from nexus_interfaces.grid import BASE_MVA
from nexus_scenario.formats.converted import Converted, as_text, unique_names

MARKER = "scenarioconfiguration"
Read = Callable[[str], pd.DataFrame]
_IN_MW = {"kw": 1e-3, "mw": 1.0, "gw": 1e3}


def convert(read: Read, present: list[str], pick: str | None) -> Converted:
    """One scenario of a database, whose tables are `present` and come from `read`."""
    return _Importer(read, present, pick).result


class _Importer:
    def __init__(self, read: Read, present: list[str], pick: str | None) -> None:
        self._used: set[str] = set()
        self._read = cache(read)
        self._present = present
        self._scenario = self._pick(pick)
        self._year = int(self._scenario.Year)
        self.result = Converted(
            settings={"name": str(self._scenario["name"]), "timezone": "Europe/Zurich"}
        )
        self._profiles = self._table("profiledata").set_index("idProfile")
        self._series: dict[str, dict[str, np.ndarray]] = {
            "demand": {},
            "profiles": {},
            "fuel_prices": {},
        }
        self._buses()
        self._branches()
        self._loads()
        self._hours = min(len(values) for values in self._series["demand"].values())
        self._units()
        self._add_series()
        filled = [name for name in present if name not in self._used and len(self._read(name))]
        self.result.note("tables that are not carried over", filled)
        self.result.notes.append(
            "coordinates, ramps, start-ups, seasonal ratings, Emin and losses are not carried over"
        )

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self._present:
            raise ValueError(f"it has no table {name}")
        self._used.add(name)
        return self._read(name)

    def _pick(self, pick: str | None) -> pd.Series:
        rows = self._table(MARKER)
        chosen = (
            rows
            if pick is None
            else rows[(rows["name"] == pick) | (rows.idScenario.astype(str) == pick)]
        )
        if len(chosen) != 1:
            known = listing((f"{row.idScenario} ({row.name})" for row in rows.itertuples()), 20)
            raise InputError(f"choose one of the database's scenarios with --pick. It has: {known}")
        return chosen.iloc[0]

    def _joined(self, kind: str, config: str, key: str, label: str) -> pd.DataFrame:
        """The rows of this scenario's configuration that are in service, with their fixed data."""
        chosen = self._table(f"{kind}configuration").loc[
            lambda frame: frame[config] == self._scenario[config]
        ]
        frame = chosen.merge(
            self._table(f"{kind}data"), on=key, how="left", suffixes=("", "_data"), validate="m:1"
        )
        frame["label"] = unique_names(frame[label], f"{kind} " + frame[key].astype(str))
        years = frame.reindex(columns=["StartYr", "EndYr", "status"]).astype(float)
        gone = (years.StartYr > self._year) | (years.EndYr < self._year) | (years.status == 0)
        self.result.note(
            f"left out of {kind}data, as not in service in {self._year}", frame.label[gone]
        )
        return frame[~gone]

    def _buses(self) -> None:
        buses = self._joined("bus", "idNetworkConfig", "idBus", "BusName")
        self._bus = buses.set_index("idBus").label
        zone = as_text(buses.Country).where(buses.Country.notna(), as_text(buses.ZoneId))
        self.result.tables["buses"] = pd.DataFrame(
            {"bus": buses.label, "zone": zone, "kv": buses.baseKV}
        )
        self.result.settings |= {"focus_zone": "CH"} if "CH" in set(zone) else {}

    def _branches(self) -> None:
        lines = self._joined("line", "idNetworkConfig", "idLine", "LineName").assign(kind="line")
        transformers = self._joined(
            "transformer", "idNetworkConfig", "idTransformer", "TrafoName"
        ).assign(kind="transformer")
        frame = pd.DataFrame(
            [*lines.to_dict("records"), *transformers.to_dict("records")],
            columns=lines.columns.union(transformers.columns),
        )
        frame["label"] = unique_names(frame.label, frame.kind)
        self.result.note("candidate branches, left out", frame.label[frame.Candidate == 1])
        frame = frame[frame.Candidate != 1].assign(
            from_bus=frame.idFromBus.map(self._bus), to_bus=frame.idToBus.map(self._bus)
        )
        self.result.note(
            "branches left out, as an end is not in service",
            frame.label[frame[["from_bus", "to_bus"]].isna().any(axis=1)],
        )
        frame = frame.dropna(subset=["from_bus", "to_bus"])
        kind = (
            as_text(frame.line_type).str.upper().replace("", "AC").mask(frame.Ind_HVDC == 1, "DC")
        )
        if len(odd := frame.label[~kind.isin(["AC", "DC", "NTC"])]):
            raise ValueError(f"the line_type of {listing(odd)} is none of AC, DC and NTC")
        limits = frame.assign(
            rating_mw=frame.rateA.astype(float),
            reverse_rating_mw=frame.rateA2.astype(float).fillna(frame.rateA).abs(),
        )
        columns = ["from_bus", "to_bus", "rating_mw", "reverse_rating_mw"]
        self.result.tables["links"] = limits.loc[kind == "DC", ["label", *columns]].rename(
            columns={"label": "link"}
        )
        self.result.transfer_limits = limits.loc[kind == "NTC", ["label", *columns]].rename(
            columns={"label": "link"}
        )
        self._ac_branches(limits[kind == "AC"])

    def _ac_branches(self, frame: pd.DataFrame) -> None:
        info = (
            self._table("networkconfiginfo")
            .set_index("idNetworkConfig")
            .loc[self._scenario.idNetworkConfig]
        )
        to_base = BASE_MVA / (info.baseMVA if pd.notna(info.baseMVA) else BASE_MVA)
        lower = (frame.reverse_rating_mw > 0) & (frame.reverse_rating_mw != frame.rating_mw)
        self.result.note(
            "AC branches with two ratings, of which the lower holds both ways", frame.label[lower]
        )
        self.result.tables["branches"] = (
            frame[["label", "from_bus", "to_bus", "kind"]]
            .rename(columns={"label": "branch"})
            .assign(
                x_pu=frame.x.astype(float) * to_base,
                r_pu=frame.r.astype(float) * to_base,
                b_pu=frame.b.astype(float) / to_base,
                rating_mw=frame.rating_mw.mask(
                    lower, np.minimum(frame.rating_mw, frame.reverse_rating_mw)
                ),
                tap=frame.tapRatio.astype(float),
                shift_deg=frame.angle.astype(float),
                length_km=frame.length.astype(float),
            )
        )

    def _profile(self, key: float) -> tuple[np.ndarray, bool]:
        if key not in self._profiles.index:
            raise ValueError(f"profile {key:g} is not in profiledata")
        row = self._profiles.loc[key]
        return _hourly(
            row.timeSeries, row.unit, int(float(row.resolution)) if pd.notna(row.resolution) else 1
        )

    def _loads(self) -> None:
        loads = self._joined("load", "idLoadConfig", "idLoad", "idLoad").assign(
            bus=lambda frame: frame.idBus.map(self._bus)
        )
        self.result.note(
            "loads left out, as their bus is not in service", loads.label[loads.bus.isna()]
        )
        loads = loads.dropna(subset="bus")
        demand = self._series["demand"]
        nodal = (
            self._table("load_profiles")
            if "load_profiles" in self._present
            else pd.DataFrame(columns=["idLoadConfig"])
        )
        for row in nodal[nodal.idLoadConfig == self._scenario.idLoadConfig].itertuples():
            demand[row.BusName] = (
                demand.get(row.BusName, 0) + _hourly(row.timeSeries, row.unit, 1)[0]
            )
        self.result.note(
            "buses whose demand is that of load_profiles, in place of loadconfiguration's", demand
        )
        for _, load in loads[~loads.bus.isin(list(demand))].iterrows():
            for key in load.filter(like="idProfile").dropna():
                demand[load.bus] = demand.get(load.bus, 0) + self._profile(key)[0] * (
                    load.DemandShare if pd.notna(load.DemandShare) else 1
                )
        if not demand:
            raise ValueError("this scenario has no load with a profile")
        self.result.notes.append("all of a load's profiles are scaled by its DemandShare")
        buses = self.result.tables["buses"]
        buses["hedge_ratio"] = buses.bus.map(loads.groupby("bus").hedgeRatio.mean())

    def _units(self) -> None:
        gen = self._joined("gen", "idGenConfig", "idGen", "GenName").assign(
            bus=lambda frame: frame.idBus.map(self._bus)
        )
        numbers = [
            "Pmax",
            "Pmin",
            "Emax",
            "E_ini",
            "VOM_Cost",
            "FOM_Cost",
            "InvCost",
            "InvCost_E",
            "TotVarCost",
        ]
        gen = gen.astype(
            dict.fromkeys(
                [*numbers, "HedgeRatio", "GenEffic", "CO2Rate", "eta_dis", "eta_ch", "idProfile"],
                float,
            )
        )
        self.result.note(
            "units left out, for no capacity or no bus in service",
            gen.label[~(gen.Pmax > 0) | gen.bus.isna()],
        )
        gen = gen[(gen.Pmax > 0) & gen.bus.notna()]
        technology = as_text(gen.Technology).replace("", "Unknown")
        stores = (gen.Pmin < 0) | (technology == "Dam")
        follows = gen.UnitType == "NonDispatchable"
        kind = pd.Series(
            np.select([gen.Pmin < 0, stores, follows], ["storage", "dam", "variable"], "thermal"),
            gen.index,
        )
        self.result.note(
            "units whose Pmin holds only while they run, and is not carried over",
            gen.label[gen.Pmin > 0],
        )
        profile = pd.Series(
            [
                self._unit_profile(unit, held)
                for unit, held in zip(gen.itertuples(), stores, strict=True)
            ],
            gen.index,
            object,
        )
        units = pd.DataFrame(
            {"unit": gen.label, "bus": gen.bus, "technology": technology, "kind": kind}
        ).assign(
            capacity_mw=gen.Pmax,
            fixed_cost=gen.FOM_Cost,
            **self._costs(gen),
            availability=profile.mask(stores, ""),
            hedge_ratio=gen.HedgeRatio.where(kind.isin(["thermal", "dam"])),
            storage_mwh=gen.Emax.where(stores),
            initial_level=gen.E_ini.where(stores),
            inflow=profile.where(stores, ""),
            charge_mw=-gen.Pmin.where(gen.Pmin < 0),
            charge_efficiency=gen.eta_ch.where(gen.Pmin < 0),
            discharge_efficiency=gen.eta_dis.where(stores),
        )
        self.result.tables["units"] = units[gen.CandidateUnit != 1]
        self._candidates(units[gen.CandidateUnit == 1], gen)

    def _unit_profile(self, unit: pd.Series, is_inflow: bool) -> str:
        if pd.isna(unit.idProfile):
            return ""
        values, in_mw = self._profile(unit.idProfile)
        values = values / unit.Pmax if in_mw else values
        if not is_inflow and values.max() > 1:
            self.result.notes.append(
                f"the profile of {unit.label} passes its Pmax, and is cut there"
            )
        name = unit.label if in_mw else f"profile {unit.idProfile:g}"
        self._series["profiles"][name] = values if is_inflow else values.clip(max=1)
        return name

    def _costs(self, gen: pd.DataFrame) -> dict[str, pd.Series]:
        prices = (
            self._table("fuelprices").loc[lambda frame: frame.year == self._year].set_index("fuel")
        )
        burns = gen.FuelType.isin(prices.index)
        emits = gen.CO2Type.isin(prices.index)
        itemised = (
            (burns | gen.FuelType.isna()) & (emits | gen.CO2Type.isna()) & gen.VOM_Cost.notna()
        )
        self.result.note(
            f"units that cost their TotVarCost, as a part has no price in {self._year}",
            gen.label[~itemised],
        )
        burns = burns & itemised
        emits = emits & itemised
        main = gen.CO2Type[emits].mode().iloc[0] if emits.any() else None
        for name, fuel in {fuel: fuel for fuel in gen.FuelType[burns]}.items() | (
            {("co2", main)} if main else set()
        ):
            key = prices.price_mult_idProfile[fuel] if "price_mult_idProfile" in prices else np.nan
            self._series["fuel_prices"][name] = prices.price[fuel] * (
                self._profile(key)[0] if pd.notna(key) else np.ones(self._hours)
            )
        other = emits & (gen.CO2Type != main)
        self.result.note("units whose own CO2 price is part of their cost", gen.label[other])
        carbon = (gen.CO2Type.map(prices.price) * gen.CO2Rate).where(other).fillna(0)
        return {
            "cost": (gen.VOM_Cost + carbon).where(itemised, gen.TotVarCost),
            "fuel": gen.FuelType.where(burns, ""),
            "efficiency": gen.GenEffic.where(burns),
            "co2_t_per_mwh": gen.CO2Rate.where(emits & ~other),
        }

    def _candidates(self, units: pd.DataFrame, gen: pd.DataFrame) -> None:
        fed = (units.kind == "dam") | (units.inflow != "")
        self.result.note("candidates with an inflow, left out", units.unit[fed])
        units = units[~fed].rename(columns={"unit": "candidate", "capacity_mw": "potential_mw"})
        hours = units.storage_mwh / units.potential_mw
        self.result.tables["candidates"] = units.drop(
            columns=["storage_mwh", "initial_level", "inflow", "charge_mw"]
        ).assign(
            storage_hours=hours,
            annual_cost=gen.InvCost[units.index] + (gen.InvCost_E[units.index] * hours).fillna(0),
        )

    def _add_series(self) -> None:
        start = pd.Timestamp(self._year, 1, 1, tz="Europe/Zurich").tz_convert("UTC")
        time = pd.date_range(start, periods=self._hours, freq="h", name="time")
        self.result.notes.append(
            f"profiles have no times, and are taken to start on 1 January {self._year}, Swiss time"
        )
        for table, series in self._series.items():
            if short := [name for name, values in series.items() if len(values) < self._hours]:
                raise ValueError(
                    f"the profiles of {listing(short)} are "
                    f"shorter than the demand's {self._hours} hours"
                )
            self.result.note(
                f"{table} cut to {self._hours} hours",
                (name for name, values in series.items() if len(values) > self._hours),
            )
            if series:
                cut = {name: series[name][: self._hours] for name in sorted(series)}
                self.result.tables[table] = pd.DataFrame(cut, time).reset_index()


def _hourly(stored: object, unit: object, resolution: int) -> tuple[np.ndarray, bool]:
    """A profile's hourly values, and whether they are MW. Otherwise they are shares."""
    while isinstance(stored, str | bytes):
        stored = json.loads(stored)
    if not 1 <= resolution <= 8784:
        raise ValueError(f"a profile has a resolution of {resolution} hours")
    values = np.repeat(np.asarray(stored, float).ravel(), resolution)
    if match := re.fullmatch(r"([kmg]w)(h?)(/hr?)?", str(unit).strip().lower()):
        return values * _IN_MW[match[1]] / (resolution if match[2] and not match[3] else 1), True
    return values, False
