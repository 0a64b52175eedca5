"""A MATPOWER case as scenario tables."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nexus_interfaces.grid import BASE_MVA
from nexus_scenario.formats.converted import Converted, as_text, one_hour, unique_names
from nexus_scenario.formats.costs import POLYNOMIAL_STEPS, add_costs, sampled
from nexus_scenario.formats.matpower_file import Case, read_case

_COLUMNS = {
    "bus": "number type pd qd gs bs area vm va kv",
    "gen": "bus pg qg qmax qmin vg mbase status pmax pmin",
    "branch": "start end r x b rate_a rate_b rate_c tap shift status",
    "dcline": "start end status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1",
}
_USED = {"version", "baseMVA", "areas", "gencost", "gen_name", "gentype", "genfuel", *_COLUMNS}
_ISOLATED = 4
_ASSUMED_KV = 100


def convert(path: Path) -> Converted:
    """Read a case, and turn it into scenario tables."""
    case = read_case(path)
    result = Converted()
    bus = _table(case, "bus").assign(name=lambda frame: as_text(frame.number))
    result.note(
        "isolated buses, left out with all that is at them", bus.name[bus.type == _ISOLATED]
    )
    gone = bus.number[bus.type == _ISOLATED]
    bus = bus[bus.type != _ISOLATED]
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
    _add_links(result, case, gone)
    flexible = _add_units(result, case, gone)
    one_hour(result, pd.concat([(bus.pd + bus.gs).set_axis(bus.name), flexible]))
    result.note(
        "fields that are not used",
        sorted(key for key in case.keys() - _USED if not key.startswith("__")),
    )
    result.notes.append(
        "reactive power, voltage and angle limits, "
        "start-up costs and set points are not carried over"
    )
    return result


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
    branch = _in_service(result, _named_by_ends(_table(case, "branch")), "branches", gone)
    to_base = BASE_MVA / np.asarray(case["baseMVA"], float).item()
    columns = {
        "branch": branch.name,
        "from_bus": as_text(branch.start),
        "to_bus": as_text(branch.end),
    }
    result.tables["branches"] = pd.DataFrame(columns).assign(
        kind=np.where((branch.tap != 0) | (branch["shift"] != 0), "transformer", "line"),
        x_pu=branch.x * to_base,
        r_pu=branch.r * to_base,
        b_pu=branch.b / to_base,
        rating_mw=branch.rate_a.replace(np.inf, 0),
        tap=branch.tap.replace(0, 1),
        shift_deg=branch["shift"],
    )


def _add_links(result: Converted, case: Case, gone: pd.Series) -> None:
    link = _in_service(result, _named_by_ends(_table(case, "dcline")), "DC lines", gone)
    result.note(
        "DC lines whose losses are not carried over",
        link.name[(link.loss0 != 0) | (link.loss1 != 0)],
    )
    result.note(
        "DC lines whose least flow is not carried over",
        link.name[(link.pmin > 0) | (link.pmax < 0)],
    )
    columns = {
        "link": "DC " + link.name,
        "from_bus": as_text(link.start),
        "to_bus": as_text(link.end),
    }
    limits = {"rating_mw": link.pmax.clip(lower=0), "reverse_rating_mw": (-link.pmin).clip(lower=0)}
    result.tables["links"] = pd.DataFrame(columns | limits)


def _texts(case: Case, name: str, column: int, count: int) -> pd.Series:
    rows: Any = case.get(name, [])
    cells = (
        [np.atleast_1d(row) for row in np.atleast_1d(np.asarray(rows, dtype=object))]
        if len(rows)
        else []
    )
    fitting = len(cells) == count and all(len(row) > column for row in cells)
    return pd.Series(
        [str(row[column]) for row in cells] if fitting else "", pd.RangeIndex(1, count + 1), object
    )


def _add_units(result: Converted, case: Case, gone: pd.Series) -> pd.Series:
    """Gives the demand of dispatchable loads, by bus."""
    gen = _table(case, "gen")
    gen["name"] = unique_names(
        _texts(case, "gen_name", 0, len(gen)), "gen " + gen.index.to_series().astype(str)
    )
    sources = [("gen_name", 2), ("genfuel", 0), ("gen_name", 1), ("gentype", 0)]
    described = pd.concat(
        [_texts(case, name, column, len(gen)) for name, column in sources], axis=1
    )
    gen["technology"] = [
        next((text for text in row if text), "Unknown") for row in described.to_numpy()
    ]
    gen = _in_service(result, gen, "generators", gone)
    loads = gen[(gen.pmax <= 0) & (gen.pmin < 0)]
    result.note("dispatchable loads, taken as fixed demand at their largest", loads.name)
    result.note(
        "generators left out, as they have no capacity", gen.name[(gen.pmax <= 0) & (gen.pmin >= 0)]
    )
    gen = gen[gen.pmax > 0]
    result.note("generators whose negative Pmin is taken as 0", gen.name[gen.pmin < 0])
    result.note(
        "generators that must run at Pmin, as in MATPOWER's optimal flow", gen.name[gen.pmin > 0]
    )
    columns = {
        "unit": gen.name,
        "bus": as_text(gen.bus),
        "technology": gen.technology,
        "kind": "thermal",
    }
    result.tables["units"] = pd.DataFrame(
        columns | {"capacity_mw": gen.pmax, "min_mw": gen.pmin.clip(lower=0)}
    )
    _add_costs(result, np.atleast_2d(np.asarray(case.get("gencost", []), float)), gen)
    return -loads.pmin.set_axis(as_text(loads.bus))


def _add_costs(result: Converted, gencost: np.ndarray, gen: pd.DataFrame) -> None:
    curves = {}
    curved = []
    for unit in gen.itertuples() if gencost.size else ():
        model, _, _, count, *terms = gencost[unit.Index - 1]
        if model not in (1, 2) or len(terms) < count * (3 - model):
            raise ValueError(
                f"row {unit.Index} of gencost is neither piecewise linear nor polynomial"
            )
        if model == 1:
            curves[unit.name] = (
                np.array(terms[0 : 2 * int(count) : 2]),
                np.array(terms[1 : 2 * int(count) : 2]),
            )
        else:
            curves[unit.name] = sampled(terms[: int(count)], max(unit.pmin, 0), unit.pmax)
            curved += [unit.name] if len(curves[unit.name][0]) > 2 else []
    result.note(f"polynomial costs that became {POLYNOMIAL_STEPS} steps", curved)
    add_costs(result, curves)
