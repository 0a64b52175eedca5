"""A MATPOWER case as scenario tables."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nexus_formats.attributes import Attributes
from nexus_formats.converted import (
    CANNOT_CONSUME,
    GAINS_BACKWARD,
    LOSSLESS,
    TOO_CHEAP,
    TOO_DEAR,
    UNLIMITED_MW,
    Converted,
    as_text,
    one_hour,
    unique_names,
)
from nexus_formats.costs import Curve, add_costs, sampled
from nexus_formats.matpower.file import Case, read_case
from nexus_formats.reactive import with_reactive_data
from nexus_formats.zoning import warn_of_slacks
from nexus_interfaces.grid import BASE_MVA

_COLUMNS = {
    "bus": "number type pd qd gs bs area vm va kv",
    "gen": "bus pg qg qmax qmin vg mbase status pmax pmin",
    "branch": "start end r x b rate_a rate_b rate_c tap shift status",
    "dcline": "start end status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1",
}
_ANGLE_COLUMNS = slice(11, 13)  # of branch, if it has them
_VMIN_COLUMN = slice(12, 13)  # of bus, likewise
_WIDEST = {"bus": 17, "gen": 25, "branch": 21, "dcline": 23}  # with the columns of a solution
_USED = {"version", "baseMVA", "gencost", "gen_name", "gentype", "genfuel", *_COLUMNS}
FIELDS = Attributes(
    harmless="""
        __* *_name areas success et f iterations order raw x mu var lin nle nli qdc cost om
        gen_reserves focus_area flow_type
    """,
    effects={
        "A l u if if.* reserves reserves.* userfcn": f"Its limits do not hold here. {TOO_CHEAP}",
        "N H Cw fparm z0 zl zu dclinecost": "Its costs are missing, so dispatch and cost differ",
        "softlims softlims.*": f"Limits are hard here. {TOO_DEAR}",
    },
    defaults={},
)
_PQ = 1
_REFERENCE = 3
_ISOLATED = 4
_ASSUMED_KV = 100


def convert(path: Path) -> Converted:
    """Read a case, and turn it into scenario tables."""
    case = read_case(path)
    result = Converted()
    bus = _table(case, "bus").assign(name=lambda frame: as_text(frame.number))
    is_isolated = bus.type == _ISOLATED
    result.note("isolated buses, left out with all that is at them", bus.name[is_isolated])
    gone = bus.number[is_isolated]
    bus = bus[~is_isolated]
    result.note(
        f"buses without a voltage, which are taken to have {_ASSUMED_KV} kV", bus.name[bus.kv <= 0]
    )
    result.note(
        "buses whose shunt conductance counts as demand, as in MATPOWER's DC flow",
        bus.name[bus.gs != 0],
    )
    kv = bus.kv.where(bus.kv > 0, _ASSUMED_KV)
    result.tables["buses"] = pd.DataFrame({"bus": bus.name, "zone": as_text(bus.area), "kv": kv})
    _add_branches(result, case, gone)
    warn_of_slacks(result, bus.name[bus.type == _REFERENCE])

    gen = _in_service(result, _generators(case), "generators", gone)
    loads = gen[(gen.pmax <= 0) & (gen.pmin < 0)]
    result.warn(
        "dispatchable loads, which are taken as fixed demand at their largest",
        loads.name[loads.pmin < loads.pmax],
        f"Their benefit is left out. {TOO_DEAR}",
    )
    at_buses = (bus.pd + bus.gs).set_axis(bus.name)
    demand = pd.concat([at_buses, -loads.pmin.set_axis(as_text(loads.bus))])
    one_hour(result, demand)
    _add_reactive_data(result, case, bus, gen, demand)
    all_demand = demand.clip(lower=0).sum()
    _add_links(result, case, gone)
    _add_units(result, gen, all_demand)
    _add_costs(result, case, gen, all_demand)
    _warn_of_the_rest(result, case)
    return result


def _add_reactive_data(
    result: Converted, case: Case, bus: pd.DataFrame, gen: pd.DataFrame, demand: pd.Series
) -> None:
    """A generator at a bus of the type PQ holds no voltage, and gives its QG."""
    lowest = np.atleast_2d(np.asarray(case["bus"], float))[bus.index - 1, _VMIN_COLUMN]
    at_buses = {
        "load": bus.qd,
        "shunt": bus.bs,
        "min_voltage": lowest[:, 0] if lowest.size else np.nan,
    }
    holds = gen.bus.isin(bus.number[bus.type != _PQ])
    regulators = {
        "voltage": gen.vg.where(holds),
        "least": gen.qmin.where(holds, gen.qg),
        "most": gen.qmax.where(holds, gen.qg),
    }
    result.tables["buses"] = with_reactive_data(
        result.tables["buses"],
        demand,
        pd.DataFrame(at_buses).set_axis(bus.name),
        pd.DataFrame(regulators).set_axis(as_text(gen.bus)),
    )


def _warn_of_the_rest(result: Converted, case: Case) -> None:
    unread = sorted(name for name in case.keys() - _USED if np.size(np.array(case[name], object)))
    harmless = [name for name in unread if FIELDS.is_harmless("mpc", name)]
    result.note("fields that do not matter here", (n for n in harmless if not n.startswith("__")))
    for name in unread:
        if name not in harmless:
            FIELDS.warn(result, "the case", name, [f"mpc.{name}"])
    for name, widest in _WIDEST.items():
        more = np.atleast_2d(np.asarray(case.get(name, []), float))[:, widest:]
        FIELDS.warn(result, name, f"a column past {widest}", np.flatnonzero(more.any(axis=1)) + 1)
    result.notes.append(
        "MATPOWER's DC optimal flow does not use these, and they are left out: set points of "
        "active power, the highest voltages, ramp rates, and the ratings B and C"
    )


def _table(case: Case, name: str) -> pd.DataFrame:
    columns = _COLUMNS[name].split()
    values = np.atleast_2d(np.asarray(case.get(name, []), float))
    if values.size and values.shape[1] < len(columns):
        raise ValueError(f"{name} has {values.shape[1]} columns, and needs at least {len(columns)}")
    values = values[:, : len(columns)] if values.size else np.zeros((0, len(columns)))
    return pd.DataFrame(values, pd.RangeIndex(1, len(values) + 1), columns)


def _in_service(result: Converted, frame: pd.DataFrame, what: str, gone: pd.Series) -> pd.DataFrame:
    ends = frame[frame.columns.intersection(["bus", "start", "end"])]
    live = (frame.status > 0) & ~ends.isin(list(gone)).any(axis=1)
    result.note(f"{what} left out, as out of service", frame.name[~live])
    return frame[live]


def _named_by_ends(frame: pd.DataFrame) -> pd.DataFrame:
    """As `101-102`, and `101-102 #2` for the second in parallel."""
    names = pd.Series(
        [f"{a:.0f}-{b:.0f}" for a, b in zip(frame.start, frame.end, strict=True)],
        frame.index,
        object,
    )
    count = names.groupby(names).cumcount() + 1
    return frame.assign(name=names.where(count == 1, names + " #" + count.astype(str)))


def _add_branches(result: Converted, case: Case, gone: pd.Series) -> None:
    branch = _named_by_ends(_table(case, "branch"))
    angles = np.atleast_2d(np.asarray(case["branch"], float))[:, _ANGLE_COLUMNS]
    branch[["angmin", "angmax"]] = angles if angles.shape == (len(branch), 2) else 0.0
    branch = _in_service(result, branch, "branches", gone)
    base_mva = np.asarray(case["baseMVA"], float).item()
    to_base = BASE_MVA / base_mva
    result.tables["branches"] = pd.DataFrame(
        {
            "branch": branch.name,
            "from_bus": as_text(branch.start),
            "to_bus": as_text(branch.end),
            "kind": np.where((branch.tap != 0) | (branch["shift"] != 0), "transformer", "line"),
            "x_pu": branch.x * to_base,
            "r_pu": branch.r * to_base,
            "b_pu": branch.b / to_base,
            "rating_mw": _ratings(result, branch, base_mva),
            "tap": branch.tap.replace(0, 1),
            "shift_deg": branch["shift"],
        }
    )


def _ratings(result: Converted, branch: pd.DataFrame, base_mva: float) -> pd.Series:
    """In a DC flow, a limit on the angle across a branch is one on its flow."""
    rating = branch.rate_a.replace(0, np.inf)
    mw_per_degree = np.deg2rad(base_mva) / (branch.x * branch.tap.replace(0, 1)).abs()
    is_limited = (branch.angmin != 0) | (branch.angmax != 0)
    highest = branch.angmax.where(is_limited & (branch.angmax < 360), np.inf)
    lowest = branch.angmin.where(is_limited & (branch.angmin > -360), -np.inf)
    there = np.minimum(rating, (highest - branch["shift"]) * mw_per_degree)
    back = np.minimum(rating, (branch["shift"] - lowest) * mw_per_degree)
    is_even = np.isclose(there, back)
    result.note(
        "branches whose rating is what ANGMIN and ANGMAX allow",
        branch.name[is_even & (there < rating)],
    )
    result.warn(
        "branches whose ANGMIN and ANGMAX allow more one way, of which the wider holds both ways",
        branch.name[~is_even],
        TOO_CHEAP,
    )
    return np.maximum(there, back).replace(np.inf, 0)


def _add_links(result: Converted, case: Case, gone: pd.Series) -> None:
    link = _in_service(result, _named_by_ends(_table(case, "dcline")), "DC lines", gone)
    loss = link.loss1.where(link.loss1.between(0, 1), 0)
    result.warn("LOSS1 of DC lines is not a share", link.name[loss != link.loss1], LOSSLESS)
    goes_back = (loss > 0) & (link.pmin < 0)
    result.warn("LOSS1 of DC lines with PMIN < 0", link.name[goes_back], GAINS_BACKWARD)
    result.note("DC lines whose LOSS0 is a fixed exchange at their end", link.name[link.loss0 != 0])
    start = as_text(link.start)
    end = as_text(link.end)
    forced = link.pmin.clip(lower=0) + link.pmax.clip(upper=0)
    result.note(
        "DC lines whose least flow is a fixed exchange at their ends", link.name[forced != 0]
    )
    if forced.any() or link.loss0.any():
        at_the_end = link.loss0 - forced * (1 - loss)
        one_hour(result, pd.concat([forced.set_axis(start), at_the_end.set_axis(end)]), "exchange")
    result.tables["links"] = pd.DataFrame(
        {
            "link": "DC " + link.name,
            "from_bus": start,
            "to_bus": end,
            "rating_mw": (link.pmax - forced).clip(upper=UNLIMITED_MW),
            "reverse_rating_mw": (forced - link.pmin).clip(upper=UNLIMITED_MW),
            "loss": loss,
        }
    )


def _texts(case: Case, name: str, column: int, count: int) -> pd.Series:
    """A column of a cell array with a row for each generator, or else empty texts."""
    given: Any = case.get(name, [])
    rows = [np.atleast_1d(row) for row in np.atleast_1d(np.asarray(given, dtype=object))]
    fits = len(rows) == count and all(len(row) > column for row in rows)
    texts = [str(row[column]) for row in rows] if fits else ""
    return pd.Series(texts, pd.RangeIndex(1, count + 1), object)


def _generators(case: Case) -> pd.DataFrame:
    gen = _table(case, "gen")
    numbered = "gen " + gen.index.to_series().astype(str)
    gen["name"] = unique_names(_texts(case, "gen_name", 0, len(gen)), numbered)
    gen["technology"] = "Unknown"
    for name, column in [("gentype", 0), ("gen_name", 1), ("genfuel", 0), ("gen_name", 2)]:
        texts = _texts(case, name, column, len(gen))
        gen["technology"] = texts.where(texts != "", gen.technology)  # the last is the best
    return gen


def _add_units(result: Converted, gen: pd.DataFrame, all_demand: float) -> None:
    is_idle = (gen.pmax <= 0) & (gen.pmin >= 0)
    result.note("generators left out, as they have no capacity", gen.name[is_idle])
    gen = gen[gen.pmax > 0]
    result.warn("generators with a negative PMIN", gen.name[gen.pmin < 0], CANNOT_CONSUME)
    result.note(
        "generators that must run at PMIN, as in MATPOWER's optimal flow", gen.name[gen.pmin > 0]
    )
    is_endless = np.isinf(gen.pmax)
    result.note(
        "generators with an infinite PMAX, which get twice all demand", gen.name[is_endless]
    )
    least = gen.pmin.clip(lower=0)
    result.tables["units"] = pd.DataFrame(
        {
            "unit": gen.name,
            "bus": as_text(gen.bus),
            "technology": gen.technology,
            "kind": "thermal",
            # With room to spare, so that it sets the price.
            "capacity_mw": gen.pmax.mask(is_endless, least + 2 * all_demand),
            "min_mw": least,
        }
    )


def _add_costs(result: Converted, case: Case, gen: pd.DataFrame, all_demand: float) -> None:
    gencost = np.atleast_2d(np.asarray(case.get("gencost", []), float))
    capacity = result.tables["units"].capacity_mw
    if not gencost.size:
        result.warn("generators without a gencost", gen.name[capacity.index], "They cost 0 here")
        add_costs(result, {})
        return
    curves = {}
    constants = {}
    for row, unit in gen.iterrows():
        model, _, _, count, *terms = gencost[row - 1]
        if model not in (1, 2) or len(terms) < count * (3 - model):
            raise ValueError(f"row {row} of gencost is neither piecewise linear nor polynomial")
        given = np.array(terms[: int(count * (3 - model))])
        if row in capacity.index and capacity[row] > 0:
            is_piecewise = model == 1
            curves[unit["name"]] = (
                Curve(given[::2], given[1::2])
                if is_piecewise
                else sampled(given, capacity[row], all_demand)
            )
        elif unit.pmin == unit.pmax and model == 1:
            constants[unit["name"]] = np.interp(unit.pmin, given[::2], given[1::2])
        elif unit.pmin == unit.pmax:
            constants[unit["name"]] = np.polyval(given, unit.pmin)
    add_costs(result, curves, constants)
    _add_start_costs(result, gencost)


def _add_start_costs(result: Converted, gencost: np.ndarray) -> None:
    """As in MATPOWER's optimal flow, every unit stays on, until the user frees it."""
    units = result.tables["units"]
    start_cost, stop_cost = gencost[units.index - 1, 1:3].T
    has_data = (start_cost != 0) | (stop_cost != 0) | (units.get("commitment", "") == "fixed")
    if not has_data.any():
        return
    result.tables["units"] = units.assign(
        commitment=np.where(has_data, "fixed", ""),
        stable_mw=units.min_mw * has_data,
        start_cost=start_cost,
        stop_cost=stop_cost,
    )
    result.note(
        "generators with costs of starts, stops or no load, which are always on. To let the market "
        "commitment switch them, clear their commitment and min_mw",
        units.unit[has_data],
    )
