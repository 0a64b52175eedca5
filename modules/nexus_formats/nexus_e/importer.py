"""A database in the schema of ETH's Nexus-e, as scenario tables."""

import re

import numpy as np
import pandas as pd

from nexus.messages import listing
from nexus_formats.converted import (
    LOSSLESS,
    TOO_CHEAP,
    TOO_DEAR,
    Converted,
    as_text,
    unique_names,
)
from nexus_formats.nexus_e.database import Database, Read, hourly
from nexus_formats.nexus_e.units import Series, add_units
from nexus_interfaces.grid import BASE_MVA

_TIMEZONE = "Europe/Zurich"
# Our FRR is secondary and tertiary reserve together.
_RESERVES = {
    r"(primary|fcr).*": "fcr",
    r"(secondary|tertiary|.?frr).*up": "frr_up",
    r"(secondary|tertiary|.?frr).*(dn|down)": "frr_down",
}


def convert(read: Read, present: list[str], pick: str | None) -> Converted:
    """One scenario of a database, whose tables are `present` and come from `read`."""
    database = Database(read, present, pick)
    result = Converted(settings={"name": str(database.scenario["name"]), "timezone": _TIMEZONE})
    buses = _add_buses(database, result)
    _add_branches(database, result, buses.bus)
    series: Series = {
        "demand": _demand(database, result, buses.bus),
        "profiles": {},
        "fuel_prices": {},
        "reserves": _reserves(database, result, set(buses.zone)),
    }
    hours = min(len(values) for values in series["demand"].values())
    add_units(database, result, buses, series, hours)
    _add_series(result, series, database.year, hours)
    database.warn_of_unused_tables(result)
    result.notes.append("coordinates, reactive power and voltage limits are left out")
    return result


def _add_buses(database: Database, result: Converted) -> pd.DataFrame:
    """Add the table buses, and give it by idBus."""
    rows = database.in_service(result, "bus", "idNetworkConfig", "BusName").set_index("idBus")
    zone = as_text(rows.Country).where(rows.Country.notna(), as_text(rows.ZoneId))
    if "CH" in set(zone):
        result.settings["focus_zone"] = "CH"
    result.tables["buses"] = pd.DataFrame({"bus": rows.label, "zone": zone, "kv": rows.baseKV})
    return result.tables["buses"]


def _add_branches(database: Database, result: Converted, bus: pd.Series) -> None:
    parts = [
        database.in_service(result, kind, "idNetworkConfig", name).assign(kind=kind)
        for kind, name in (("line", "LineName"), ("transformer", "TrafoName"))
    ]
    rows = [row for part in parts for row in part.to_dict("records")]
    frame = pd.DataFrame(rows, columns=parts[0].columns.union(parts[1].columns))
    frame["label"] = unique_names(frame.label, frame.kind)
    result.warn("candidate branches, left out", frame.label[frame.Candidate == 1], TOO_DEAR)
    frame = frame[frame.Candidate != 1]
    frame = frame.assign(
        from_bus=frame.idFromBus.map(bus),
        to_bus=frame.idToBus.map(bus),
        rating_mw=frame.rateA.astype(float),
        reverse_rating_mw=frame.rateA2.astype(float).fillna(frame.rateA.astype(float)).abs(),
    )
    is_loose = frame.from_bus.isna() | frame.to_bus.isna()
    result.note("branches left out, as an end is not in service", frame.label[is_loose])
    frame = frame[~is_loose]

    kind = as_text(frame.line_type).str.upper().replace("", "AC").mask(frame.Ind_HVDC == 1, "DC")
    if len(odd := frame.label[~kind.isin(["AC", "DC", "NTC"])]):
        raise ValueError(f"the line_type of {listing(odd)} is none of AC, DC and NTC")
    columns = ["link", "from_bus", "to_bus", "rating_mw", "reverse_rating_mw"]
    links = frame.rename(columns={"label": "link"})[columns]
    loss = frame.reindex(columns=["loss_factor"]).loss_factor.astype(float).fillna(0)
    is_carried = (kind == "DC") & loss.between(0, 1)
    result.warn("loss_factor of branches", frame.label[(loss != 0) & ~is_carried], LOSSLESS)
    result.note(
        "DC lines whose loss_factor is taken as a share", frame.label[loss * is_carried > 0]
    )
    result.tables["links"] = links.assign(loss=loss * is_carried)[kind == "DC"]
    result.transfer_limits = links[kind == "NTC"]
    _add_ac_branches(database, result, frame[kind == "AC"])


def _add_ac_branches(database: Database, result: Converted, frame: pd.DataFrame) -> None:
    networks = database.table("networkconfiginfo").set_index("idNetworkConfig")
    base_mva = networks.baseMVA[database.scenario.idNetworkConfig]
    to_base = BASE_MVA / base_mva if pd.notna(base_mva) else 1
    has_two = (frame.reverse_rating_mw > 0) & (frame.reverse_rating_mw != frame.rating_mw)
    result.warn(
        "AC branches with rateA and rateA2, of which the lower holds both ways",
        frame.label[has_two],
        TOO_DEAR,
    )
    lower = np.minimum(frame.rating_mw, frame.reverse_rating_mw)
    result.tables["branches"] = pd.DataFrame(
        {
            "branch": frame.label,
            "from_bus": frame.from_bus,
            "to_bus": frame.to_bus,
            "kind": frame.kind,
            "x_pu": frame.x.astype(float) * to_base,
            "r_pu": frame.r.astype(float) * to_base,
            "b_pu": frame.b.astype(float) / to_base,
            "rating_mw": frame.rating_mw.mask(has_two, lower),
            "tap": frame.tapRatio.astype(float),
            "shift_deg": frame.angle.astype(float),
            "length_km": frame.length.astype(float),
        }
    )


def _demand(database: Database, result: Converted, bus: pd.Series) -> dict[str, np.ndarray]:
    """MW by bus. It also sets the buses' hedge ratios."""
    loads = database.in_service(result, "load", "idLoadConfig", "idLoad")
    loads["bus"] = loads.idBus.map(bus)
    result.note("loads left out, as their bus is not in service", loads.label[loads.bus.isna()])
    loads = loads.dropna(subset="bus")
    hedged = loads.hedgeRatio.astype(float).groupby(loads.bus).mean()
    result.tables["buses"]["hedge_ratio"] = bus.map(hedged)

    demand = _nodal_profiles(database, result, set(bus))
    result.note(
        "buses whose demand is that of load_profiles, in place of loadconfiguration's", demand
    )
    for _, load in loads[~loads.bus.isin(list(demand))].iterrows():
        share = load.DemandShare if pd.notna(load.DemandShare) else 1
        for key in load.filter(like="idProfile").dropna():
            demand[load.bus] = demand.get(load.bus, 0) + database.profile(key).values * share
    if not demand:
        raise ValueError("this scenario has no load with a profile")
    result.notes.append("all of a load's profiles are scaled by its DemandShare")
    return demand


def _nodal_profiles(
    database: Database, result: Converted, buses: set[str]
) -> dict[str, np.ndarray]:
    demand: dict[str, np.ndarray] = {}
    if not database.has("load_profiles"):
        return demand
    rows = database.table("load_profiles")
    for row in rows[rows.idLoadConfig == database.scenario.idLoadConfig].itertuples():
        demand[row.BusName] = demand.get(row.BusName, 0) + hourly(row.timeSeries, row.unit, 1)[0]
    outside = {name: demand.pop(name) for name in list(demand) if name not in buses}
    result.note("rows of load_profiles whose bus is not in this network, left out", outside)
    result.warn(
        "demand at buses that are not in this network is left out",
        (name for name, values in outside.items() if values.any()),
        TOO_CHEAP,
    )
    return demand


def _reserves(database: Database, result: Converted, zones: set[str]) -> dict[str, np.ndarray]:
    """The Swiss hourly requirements, by the column of the series reserves."""
    rows = database.profiles.reindex(columns=["name", "type", "year"])
    rows = rows[rows.type == "ReserveReq"]
    if (rows.year == database.year).any():
        rows = rows[(rows.year == database.year) | rows.year.isna()]
    reserves: dict[str, np.ndarray] = {}
    unused = []
    for key, name in rows["name"].items():
        products = [
            own for names, own in _RESERVES.items() if re.fullmatch(names, str(name).lower())
        ]
        if not products or "CH" not in zones or (rows["name"] == name).sum() > 1:
            unused.append(name)
            continue
        values = np.abs(database.profile(key).values)
        column = f"CH:{products[0]}"
        combine = np.maximum if products[0] == "fcr" else np.add  # FCR is the same both ways
        reserves[column] = combine(reserves.get(column, 0), values)
    result.warn(
        "profiles of type ReserveReq that name no one Swiss product of this year",
        unused,
        f"These reserves are not held. {TOO_CHEAP}",
    )
    return reserves


def _add_series(result: Converted, series: Series, year: int, hours: int) -> None:
    start = pd.Timestamp(year, 1, 1, tz=_TIMEZONE).tz_convert("UTC")
    time = pd.date_range(start, periods=hours, freq="h", name="time")
    result.notes.append(
        f"profiles have no times, and are taken to start on 1 January {year}, Swiss time"
    )
    for table, columns in series.items():
        if short := [name for name, values in columns.items() if len(values) < hours]:
            raise ValueError(
                f"the profiles of {listing(short)} are shorter than the demand's {hours} hours"
            )
        longer = [name for name, values in columns.items() if len(values) > hours]
        result.note(f"{table} cut to {hours} hours", longer)
        if columns:
            cut = {name: columns[name][:hours] for name in sorted(columns)}
            result.tables[table] = pd.DataFrame(cut, time).reset_index()
